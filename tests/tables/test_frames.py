import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from leasepm.tables.durations import holds_durations, read_durations
from leasepm.tables.numbers import read_numbers
from leasepm.tables.options import ReadOptions
from leasepm.tables.sheet import is_table, read_sheet
from leasepm_core import InputError

NAMES = {name: [name] for name in ("a", "beta", "age")}
DAY = datetime.date(2024, 1, 31)
TABLE = pa.table(
    {
        "site": pa.array(["North", None]).dictionary_encode(),
        "a": [Decimal("100.50"), Decimal("7")],
        "beta": pa.array([2.3, np.nan], pa.float32()),
        "age": pa.array([datetime.timedelta(days=2, hours=12), None], pa.duration("ns")),
        "from": [DAY, None],
    }
)


def from_polars(lazy):
    import polars as pl

    return pl.from_arrow(TABLE).lazy() if lazy else pl.from_arrow(TABLE)


def from_duckdb():
    import duckdb

    return duckdb.from_arrow(TABLE)


FRAMES = [
    pytest.param(lambda: TABLE, id="Arrow"),
    pytest.param(lambda: TABLE.to_batches()[0], id="Arrow batch"),
    pytest.param(TABLE.to_pandas, id="pandas"),
    pytest.param(lambda: TABLE.to_pandas(types_mapper=pd.ArrowDtype), id="pandas on Arrow"),
    pytest.param(lambda: TABLE.to_pandas().set_index("site"), id="pandas with an index"),
    pytest.param(lambda: from_polars(False), id="polars", marks=pytest.mark.posix),
    pytest.param(lambda: from_polars(True), id="lazy polars", marks=pytest.mark.posix),
    pytest.param(from_duckdb, id="DuckDB", marks=pytest.mark.posix),
]


@pytest.mark.parametrize("make", FRAMES)
def test_each_kind_of_frame_gives_the_same_values(make):
    frame = make()
    assert is_table(frame)
    sheet = read_sheet(frame, NAMES, ReadOptions())
    assert [sheet.columns[at] for at in sheet.others] == [("North", ""), (DAY, "")]
    numbers = read_numbers(sheet, ["a", "beta"], optional=["beta"])
    np.testing.assert_equal(numbers, {"a": [100.5, 7], "beta": [2.3, np.nan]})
    assert (holds_durations(sheet, "age"), holds_durations(sheet, "a")) == (True, False)
    np.testing.assert_equal(read_durations(sheet, "age", optional=True), [60 * 3600, np.nan])
    assert not sheet.problems


def test_a_bare_number_among_durations_is_refused():
    ages = pd.DataFrame({"age": [np.timedelta64(10**9, "ns"), 5]}, dtype=object)
    sheet = read_sheet(ages, NAMES, ReadOptions())
    assert read_durations(sheet, "age")[0] == 1
    with pytest.raises(InputError, match="row 1, column 'age': '5' is not a duration"):
        sheet.raise_problems()


@pytest.mark.parametrize("source", [pd.Series([2]), pa.chunked_array([[2]]), {"beta": [2]}, None])
def test_anything_else_is_refused(source):
    assert not is_table(source)
    with pytest.raises(InputError, match="expected the path of a file, a pandas or polars"):
        read_sheet(source, NAMES, ReadOptions())
