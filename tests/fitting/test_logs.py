import datetime

import openpyxl
import pytest

from leasepm.fitting.logs.failures import read_failures
from leasepm.fitting.logs.layout import Layout
from leasepm.fitting.logs.repairs import read_repairs
from leasepm.tables.options import ReadOptions
from leasepm_core import InputError

HEADER = "unit,time,event\n"


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return tmp_path / "log.csv"

    return write


@pytest.fixture
def read(file):
    def read_text(text, time_unit="years", **columns):
        return read_failures(file(text), ReadOptions(columns), Layout(time_unit=time_unit))

    return read_text


def test_unsorted_rows_idle_units_and_missing_ends(read):
    log = read(HEADER + "B,4,failure\nA,5,END\nC,7,end\nA,3, Failure\nB,1,failure\na,2,failure\n")
    assert log.times.tolist() == [2, 3, 1, 4]
    assert log.unit_of.tolist() == [0, 0, 1, 1]
    assert log.ends.tolist() == [5, 4, 7]
    assert log.has_end.tolist() == [True, False, True]
    assert log.notes[0] == "'a' and 'A' count as one unit."
    assert "1 unit had no 'end' row and ended at the last failure: 'B'" in log.notes[1]


@pytest.mark.parametrize(
    ("header", "unit", "time"),
    [
        ("time", "days", 730.5),
        ("time", "Hours", 17532),
        ("time", "1000 h", 17.532),
        ("Time (months)", None, 24),
        ("age_in_days", "d", 730.5),
    ],
)
def test_times_are_converted_from_the_stated_unit(read, header, unit, time):
    assert read(f"{header},event\n{time},failure\n", unit).times == pytest.approx([2], rel=1e-15)


@pytest.mark.parametrize(
    ("header", "unit", "message"),
    [
        ("time", None, "is not stated. Give --time-unit"),
        ("time (cycles)", None, "is not stated"),
        ("time", "km", "km is no unit of time"),
        ("time (days)", "hours", "contradicts the header"),
        ("time (operating hours)", "days", "contradicts the header"),
    ],
)
def test_a_unit_is_never_guessed(read, header, unit, message):
    with pytest.raises(InputError, match=message):
        read(f"{header}\n5\n", unit)


def test_dates_and_clock_readings_count_from_the_start_row(read):
    dated = read(HEADER + "A,2021-01-01,failure\nA,2020-01-01,start\nA,2024-01-01,end\n", None)
    serial = read(HEADER + "A,44197,failure\nA,43831,start\nA,45292,end\n", "days")
    for log in (dated, serial):
        assert log.times == pytest.approx([366 / 365.25], rel=1e-15)
        assert log.ends == pytest.approx([4], rel=1e-15)


def test_other_headers_are_mapped_and_never_passed_over(read):
    text = "Machine,Hours,event\nA,1,failure\nB,2,failure\n"
    with pytest.raises(InputError, match=r"--column time=HEADER --column unit=HEADER.*--per-year"):
        read(text.replace("Hours", "Distance"), None)
    with pytest.raises(InputError, match="no column for unit"):
        read(text, None, time="hours")
    assert read(text, None, time="hours", unit="machine").ends.size == 2


def test_a_column_can_be_declared_absent(read):
    log = read("time,note\n1,x\n2,y\n", unit="", event="")
    assert (log.times.tolist(), log.ends.tolist()) == ([1, 2], [2])


def test_every_impossible_row_is_listed(read):
    rows = (
        "A,0,failure\nA,9,failure\nA,5,end\nA,6,end\nB,-1,failure\nB,2,Paint\n,3,end\nC,inf,end\n"
    )
    with pytest.raises(InputError) as error:
        read(HEADER + rows)
    causes = [
        "age 0",
        "after the unit's end",
        "'end' in row 4",
        "before",
        "'Paint'",
        "empty",
        "finite",
    ]
    listed = str(error.value).splitlines()[1:]
    for line, number, cause in zip(listed, (2, 3, 5, 6, 7, 8, 9), causes, strict=True):
        assert line.startswith(f"  row {number}, ")
        assert cause in line


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,2020-01-01,failure\n", "unit 'A' has no 'start' row"),
        ("A,1,start\nA,2,failure\nB,3,failure\n", "unit 'B' has no 'start' row"),
        ("A,1,start\nA,2,failure\nB,3,start\n", "row 4.*has a start only"),
        ("A,1,end\n", "has no failures"),
    ],
)
def test_incomplete_logs_are_refused(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(HEADER + rows)


def test_doubtful_rows_are_kept_and_pointed_out(read):
    log = read(HEADER + "P-1,1,failure\nP-1,1,failure\nP-1,2,end\nP1,2,end\n")
    assert (log.times.size, log.ends.size) == (2, 2)
    assert "'P-1' and 'P1' count as two units" in log.notes[0]
    assert "entered twice" in log.notes[1]


def test_repair_times_become_days(file):
    repairs = read_repairs(file("job;Repair time\nx;36\ny;1,5\n"), ReadOptions(), Layout(), "hours")
    assert repairs.durations == pytest.approx([1 / 16, 1.5], rel=1e-15)
    with pytest.raises(InputError, match=r"row 3.*greater than 0"):
        read_repairs(file("duration (days)\n1\n0\n"), ReadOptions(), Layout())


def test_a_unit_in_the_header_that_is_not_understood_is_pointed_out(read):
    log = read("time (thousands of hours),event\n8.7660,failure\n17.532,end\n", "1000 hours")
    assert log.times == pytest.approx([1], rel=1e-15)
    assert "was read in 1000 hours" in log.notes[1]


def test_a_time_of_day_is_not_taken_for_the_time(read):
    with pytest.raises(InputError, match=r"time of day.*--column time="):
        read("unit,date,time,event\nA,2020-01-05,08:00,start\n")


def test_repair_times_in_hours_and_minutes(file, tmp_path):
    book = openpyxl.Workbook()
    for cell in ("duration", datetime.time(1, 30), 6, datetime.timedelta(hours=36)):
        book.active.append([cell])
    book.save(tmp_path / "r.xlsx")
    for path in (file("duration\n1:30\n6\n36:00:00\n"), tmp_path / "r.xlsx"):
        durations = read_repairs(path, ReadOptions(), Layout(), "hours").durations
        assert durations == pytest.approx([1 / 16, 0.25, 1.5], rel=1e-15)
        with pytest.raises(InputError, match="is not a number"):
            read_repairs(path, ReadOptions(), Layout(), "minutes")


def test_the_failure_log_may_hold_the_repair_times(file):
    text = "time,event,duration (days)\n0,start,\n1,failure,3\n2,failure,5\n3,end,\n"
    repairs = read_repairs(file(text), ReadOptions(), Layout())
    assert repairs.durations.tolist() == [3, 5]
    assert "No repair in 2 rows" in repairs.notes[0]
    with pytest.raises(InputError, match=r"1 problem:\s+row 6.*is empty"):
        read_repairs(file(text + "2.5,failure,\n"), ReadOptions(), Layout())
