import datetime
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from leasepm.tables.dates import holds_dates, holds_serial_dates, parse_date, read_dates
from leasepm.tables.options import ReadOptions
from leasepm.tables.sheet import Sheet
from leasepm_core import InputError


def column(cells):
    numbers = list(range(2, len(cells) + 2))
    return Sheet("log", ReadOptions(), ",", ["time"], [cells], numbers, {"time": 0}, [])


def read(*cells, order=None, **options):
    sheet = column(cells)
    seconds = read_dates(sheet, "time", order, **options)
    sheet.raise_problems()
    return [str(datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=s)) for s in seconds]


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-01-31", "2024/1/31", "20240131", "31/01/2024", "1/31/2024", "31.1.2024"),
        *("31 Jan 2024", "31-JAN-24", "January 31st, 2024", "Wed, 31. January 2024", "1/31/24"),
        "2024年1月31日",
        datetime.date(2024, 1, 31),
    ],
)
def test_each_spelling_gives_the_day(cell):
    assert holds_dates(column([cell]), "time")
    assert read(cell) == ["2024-01-31 00:00:00"]


@pytest.mark.parametrize(
    "cell",
    ["2024-01-31 00:30", "2024-01-31T00:30:00Z", "1/31/2024 12:30 AM", "2024-01-30T19:30-05:00"],
)
def test_times_of_day_and_zones_count(cell):
    assert read(cell) == ["2024-01-31 00:30:00"]


@given(
    st.datetimes(datetime.datetime(1969, 1, 1), datetime.datetime(2068, 12, 31)),
    st.sampled_from([("%d/%m/%y", "dmy"), ("%m-%d-%Y", "mdy"), ("%y.%m.%d", "ymd")]),
)
def test_a_stated_order_reads_any_moment_back(moment, form):
    text = moment.strftime(f"{form[0]} %I:%M:%S %p")
    assert read(text, order=form[1]) == [str(moment.replace(microsecond=0))]


def test_an_open_order_needs_the_option():
    with pytest.raises(InputError, match=r"03 April 2020 or 04 March 2020.*--dates dmy or --dates"):
        read("01/01/2020", "03/04/2020")
    assert read("03/04/2020", order="mdy") == ["2020-03-04 00:00:00"]


def test_one_date_settles_the_order_of_all():
    assert read("03/04/2020", "13/04/2020")[0] == "2020-04-03 00:00:00"
    assert read("03/04/2020", "04/13/2020")[0] == "2020-03-04 00:00:00"


def test_a_column_that_a_spreadsheet_half_converted_is_refused():
    with pytest.raises(InputError, match=r"row 3.*swapped their day and month"):
        read("13/03/2020", datetime.date(2021, 11, 4))
    assert read("13/03/2020", datetime.date(2021, 11, 24))[1] == "2021-11-24 00:00:00"
    assert read("2020-03-13", datetime.date(2021, 11, 4))[1] == "2021-11-04 00:00:00"


def test_unreadable_dates_do_not_make_a_column_numeric():
    assert holds_dates(column(["5 März 2020", "7 Mai 2020", "7 Sept 2021"]), "time")


def test_a_second_order_and_impossible_dates_are_listed():
    with pytest.raises(InputError) as error:
        read("13/04/2020", "14/04/2020", "04/15/2020", "2020-02-30", "May 2020", "")
    assert str(error.value).splitlines()[1:] == [
        "  row 4, column 'time': '04/15/2020' is not a date in the order dmy (see --dates).",
        "  row 5, column 'time': '2020-02-30' is not a date like 2024-01-31. Likewise in row 6"
        " ('May 2020'): 2 rows in all.",
        "  row 7, column 'time': the cell is empty.",
    ]


@pytest.mark.parametrize("cell", ["12.5", "1.234,56", "1 234 567", "2020", 43861.0])
def test_numbers_are_not_dates(cell):
    assert not holds_dates(column([cell]), "time")


def test_serial_dates_are_read_only_on_request_and_with_a_note():
    cells = ("45292", 45292.5, "45292,25", "2024-01-02")
    days = ["2024-01-01 00:00:00", "2024-01-01 12:00:00", "2024-01-01 06:00:00"]
    assert read(*cells, serial=True) == [*days, "2024-01-02 00:00:00"]
    with pytest.raises(InputError, match="'45292' is not a date"):
        read(*cells)
    with pytest.raises(InputError, match="'2024' is not a date"):
        read("2024", serial=True)
    sheet = column(["45292", ""])
    assert holds_serial_dates(sheet, "time")
    assert not holds_serial_dates(column(["45292", "7"]), "time")
    assert math.isnan(read_dates(sheet, "time", None, optional=True, serial=True)[1])
    assert not sheet.problems
    assert "'45292' is 01 January 2024" in sheet.notes[0]


def test_an_option_is_read_like_a_cell():
    assert (
        parse_date("as_of", datetime.date(1970, 1, 2)) == parse_date("as_of", "2 Jan 70") == 86400
    )
    with pytest.raises(InputError, match=r"--as-of 03/04/2020: .* Use --dates dmy or --dates mdy"):
        parse_date("as_of", "03/04/2020")
