import csv
import io
import math
import sys

import pyarrow as pa
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from leasepm.tables.table_output import table_bytes, write_table
from tests.tables.csv_readers import READERS


def rows_of(columns):
    text = table_bytes(columns, ".csv").decode("utf-8-sig")
    return list(csv.reader(io.StringIO(text, newline="")))[1:]


@pytest.mark.parametrize("read", READERS)
def test_a_float_column_reads_as_floats_however_it_starts(tmp_path, read):
    starts = {"whole": 2.0, "mixed": 2, "huge": 1e22, "zero": -0.0, "infinite": math.inf}
    columns = {name: [start] * 30_000 + [2.5] for name, start in starts.items()}
    columns |= {"constant": [3.0] * 30_001, "k": [3] * 30_001, "text": ["a,b"] * 30_001}
    write_table(list(columns.items()), tmp_path / "t.csv")
    table = read(tmp_path / "t.csv")
    assert table.to_pydict() == columns
    assert table.schema.types[:-1] == [pa.float64()] * 6 + [pa.int64()]


@given(st.lists(st.floats(allow_nan=False), min_size=1), st.integers(1, 3))
@example([0.0, -0.0], 3)
def test_floats_keep_every_bit_and_never_look_like_integers(values, repeats):
    values = [value for value in values for _ in range(repeats)]
    texts = [text for [text] in rows_of([("x", values)])]
    assert [float(text).hex() for text in texts] == [value.hex() for value in values]
    assert not any(text.lstrip("-").isdigit() for text in texts)


@given(st.lists(st.text(st.characters(codec="utf-8", exclude_characters="\0=@+-")), min_size=1))
def test_any_text_comes_back(texts):
    assert rows_of([("x", texts)]) == [[text] for text in texts]
    assert rows_of([("x", texts), ("y", pa.array(texts))]) == [[text, text] for text in texts]


def test_no_value_is_an_empty_cell_even_in_a_lone_column():
    assert rows_of([("x", [1.5, None, math.nan, 2.0])]) == [["1.5"], [""], [""], ["2.0"]]
    assert rows_of([("x", [None] * 3)]) == [[""]] * 3
    assert rows_of([("x", [None] * 3), ("y", [2.0] * 3)]) == [["", "2.0"]] * 3


def test_formulas_are_marked_and_counted(tmp_path):
    [note] = write_table([("=x", ["=1", "=1", "-5"]), ("y", [1, "@a", None])], tmp_path / "t.csv")
    assert "(4 of the cells)" in note
    assert (tmp_path / "t.csv").read_bytes() == b"'=x,y\n'=1,1\n'=1,'@a\n-5,\n"


def test_piped_data_is_utf8_under_any_encoding(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", "backslashreplace", newline="\r\n")
    monkeypatch.setattr(sys, "stdout", pipe)
    write_table([("β", ["Łódź"])], None)
    assert pipe.buffer.getvalue() == "β\nŁódź\n".encode()
