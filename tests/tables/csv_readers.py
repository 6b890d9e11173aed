"""Three readers that guess the types of a CSV file's columns. Each gives an Arrow table."""

import pandas as pd
import pyarrow as pa
import pytest


def with_pandas(path):
    return pa.table(pd.read_csv(path))


def with_polars(path):
    import polars as pl

    return pl.read_csv(path).to_arrow()


def with_duckdb(path):
    import duckdb

    return pa.table(duckdb.read_csv(str(path)))


READERS = [
    with_pandas,
    pytest.param(with_polars, marks=pytest.mark.posix),
    pytest.param(with_duckdb, marks=pytest.mark.posix),
]
