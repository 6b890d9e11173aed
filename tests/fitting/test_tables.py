"""Which column is which, lifetimes, spells of work, and the tables of PM and of units."""

import json
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import leasepm
from leasepm_core import InputError

LOGS = Path(__file__).with_name("logs")


def frame(text):
    header, *rows = (line.replace("~", " ").split(",") for line in text.split())
    return pd.DataFrame(rows, columns=header)


def values(log, **options):
    fit = leasepm.fit(frame(log) if isinstance(log, str) else log, **options)
    return [estimate.estimate for estimate in fit.estimates.values()]


def same_as(log, **options):
    return pytest.approx(values(log, **options), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "flags", "question", "answer", "beta"),
    [
        ("two_unit_columns", "", "--column unit=machine or", "--column unit=machine", 1.56568),
        ("minus_one", "--event failure=-1", "'1' is not a known", "--event pm=1", 1.46645),
        ("one_row_per_unit", "--time-unit years", "add --lifetimes", "--lifetimes", 3.51979),
    ],
)
def test_a_question_is_settled_by_its_answer(cli, name, flags, question, answer, beta):
    command = ["fit", LOGS / f"{name}.csv", *flags.split(), "--json"]
    code, _, err = cli(*command)
    assert code == 2
    assert question in err
    result = json.loads(cli(*command, *answer.split()).out)
    assert result["estimates"]["beta"]["estimate"] == pytest.approx(beta, rel=5e-6)


AGES = "unit,age~(years),event A,1,F A,2.5,F A,3,end B,1.5,F B,4,end"


def with_column(title, cells, log=AGES):
    return frame(log).assign(**{title: cells.split()})


@pytest.mark.parametrize(
    ("log", "role"),
    [
        (with_column("Serial No.", "7 8 8 7 7"), "unit"),
        (with_column("system", "x y x y x"), "unit"),
        (with_column("miles", "5 9 12 4 20"), "time"),
        (with_column("hours", "5 9 12 4 20"), "time"),
        (with_column("status", "1 0 0 1 0"), "event"),
        (with_column("work", "corrective preventive - corrective -"), "event"),
    ],
)
def test_two_columns_for_one_role_are_asked_about(log, role):
    extra = log.columns[-1]
    with pytest.raises(InputError, match=f"could each be the {role}"):
        leasepm.fit(log)
    assert values(log, ignore=extra) == same_as(AGES)
    own = next(title for title in log.columns if title.startswith(role.replace("time", "age")))
    assert values(log, column={role: own}) == same_as(AGES)


@pytest.mark.parametrize(
    "log",
    [
        with_column("serial", "7 7 7 8 8"),
        with_column("id", "1 2 3 4 5"),
        with_column("type", "pump pump pump fan fan"),
        with_column("machine type", "x y x y x"),
        with_column("action", "repaired replaced - repaired -"),
    ],
)
def test_a_column_that_would_change_nothing_is_not_asked_about(log):
    assert values(log) == same_as(AGES)


@pytest.mark.parametrize("header", ["years", "Years", "(years)", "yrs"])
def test_a_header_that_is_only_a_unit_is_the_time(header):
    assert values(AGES.replace("age~(years)", header)) == same_as(AGES)


@pytest.mark.parametrize("mapping", [{"failure": -1}, {"pm": "2"}, {"end": "C"}])
def test_once_a_code_is_mapped_no_other_is_guessed(mapping):
    with pytest.raises(InputError) as error:
        leasepm.fit(frame("unit,years,event A,1,1 A,2,F A,2.5,repair A,3,0"), event=mapping)
    assert re.findall(r"'(\w+)' is not a known", str(error.value)) == ["1", "F", "0"]


def test_an_unknown_word_is_listed_once_with_its_count():
    log = pd.DataFrame({"years": np.arange(1, 501), "event": ["Swap"] * 480 + ["Oil"] * 20})
    with pytest.raises(InputError) as error:
        leasepm.fit(log)
    _, swap, oil = str(error.value).splitlines()
    assert re.search("'Swap'.* 480 rows", swap)
    assert re.search("'Oil'.* 20 rows", oil)


def test_only_the_durations_of_failures_are_repairs():
    log = pd.read_csv(LOGS / "pm_durations.csv")
    renamed = log.replace({"pm": "Service", "failure": -1})
    for fit in (
        leasepm.fit(log, repairs=log),
        leasepm.fit(renamed, repairs=renamed, event={"pm": "Service", "failure": -1}),
    ):
        assert fit.repairs == 6
        # These solve the Weibull's likelihood equations for 30, 52, 18, 41, 66 and 25 hours.
        shape_and_scale = [fit.estimates[name].estimate for name in ("m", "phi")]
        assert shape_and_scale == pytest.approx([2.568661, 1.822831], rel=1e-6)


def test_a_lone_column_of_hours_is_the_repair_time():
    fit = leasepm.fit(frame(AGES), repairs=frame("hours 6 12 48"))
    assert fit.repair_log.durations.tolist() == [0.25, 0.5, 2]


LIFETIMES = "unit,years,event A,2,1 B,2,1 C,3,0 D,3,0 E,3,0 F,5,1"


@pytest.mark.parametrize(
    "log",
    [
        LIFETIMES,
        "years,event 2,1 2,1 3,0 3,0 3,0 5,1",
        "years,event,count 2,1,2 3,0,3 5,1,1 9,0,0",
        "unit,years,event A,2,1 A,2,1 A,3,0 B,3,0 B,3,0 B,5,1",
    ],
)
def test_the_spellings_of_lifetimes_agree(log):
    fit = leasepm.fit(frame(log), lifetimes=True)
    assert (fit.as_dict()["units"], fit.as_dict()["units_without_end"]) == (6, 0)
    assert [estimate.estimate for estimate in fit.estimates.values()] == same_as(LIFETIMES)


@pytest.mark.parametrize("log", ["years,event 1,0 2,1", "years,event 1,1 2,0 3,0", "years 5 3 4 1"])
def test_rows_that_cannot_be_of_one_unit_ask_for_lifetimes(log):
    with pytest.raises(InputError, match="--lifetimes"):
        leasepm.fit(frame(log))


@pytest.mark.parametrize(
    "log",
    [
        pd.read_csv(LOGS / "start_stop.csv"),
        frame("unit,tstart,tstop~(years),status A,2.1,4,0 A,0,1,1 A,1.1,2,1"),
        frame("unit,entry,years,status A,0,1,1 A,1.1,2,1 A,2.1,3,0 A,3,4,0"),
    ],
)
def test_spells_of_work_leave_out_the_downtime(log):
    beta, _ = values(log)
    assert beta == pytest.approx(0.96330, rel=1e-5)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("A,0,2,1 A,1,3,1", "begins before"), ("A,1,1.1,1 A,3,3.2,1", "may be repairs")],
)
def test_doubtful_spells_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        leasepm.fit(frame(f"unit,start,stop~(years),event {rows}"))


def test_a_table_of_pm_gives_the_fit_of_the_merged_log():
    log = pd.read_csv(LOGS / "with_pm.csv")
    unit, time, event = log.columns
    is_pm = log[event] == "pm"
    actions = pd.DataFrame({"Asset": log[unit], "age (months)": 12 * log[time]})[is_pm]
    fit = leasepm.fit(log[~is_pm], pm=pd.concat([actions, actions[:3]]))
    assert [estimate.estimate for estimate in fit.estimates.values()] == same_as(log)
    assert fit.log.pm_times.size == is_pm.sum()


ORDERS = "asset,date X,2021-03-04 X,2021-09-12 Y,2022-01-20 X,2022-05-02 Y,2022-08-15 X,2022-11-01"
RECORDS = {"entry": "2021-01-01", "end": "2023-01-01"}
DATES = {"new": "2018-06-01", **RECORDS}


def test_an_export_of_pm_counts_only_what_was_done():
    export = frame(
        "Asset,Due,Completed,Status X,2021-10-01,2021-10-05,Closed Y,2022-02-01,,Cancelled"
        " Z,2022-01-01,2022-01-03,Closed"
    )
    merged = "asset,date,event " + " ".join(f"{row},F" for row in ORDERS.split()[1:])
    merged += " X,2021-10-05,pm Z,2022-01-03,pm"
    assert values(ORDERS, pm=export, **DATES) == same_as(merged, **DATES)


@pytest.mark.parametrize(
    ("log", "pm", "message"),
    [
        (AGES, "unit,date A,2021-01-01", "has dates"),
        (AGES, "unit,years P,1 Q,1", "names none of the units"),
        (AGES, "unit,years ,1 ,2", "column 'unit': the cell is empty"),
        (AGES, "unit,years A,1 Q,1", "'Q': no failure and no end"),
        (AGES, "unit,years A,1 B,-1", "row 1, column 'years': this is before"),
        (AGES, "unit,years,type A,1,Oil B,1,Wash", "--event pm=Oil"),
        (AGES, "unit,when A,1", "--column pm_time=HEADER"),
        ("years 1 2 4", "unit,years A,1 B,2", "PM of several units"),
    ],
)
def test_a_doubtful_table_of_pm_is_refused(log, pm, message):
    with pytest.raises(InputError, match=message):
        leasepm.fit(frame(log), pm=frame(pm))


@pytest.mark.parametrize(
    "units",
    [
        "unit,new X,43252 Y,43252",
        "unit,age~(days),date X,945,2021-01-01 Y,1310,2022-01-01",
        "unit,age~(days),as~of X,945,44197 Y,1310,44562",
        "unit,age~at~entry~(days) X,945 Y,945",
        "unit,new,age~(days),date X,2018-06-01,, Y,,945,2021-01-01",
    ],
)
def test_the_table_of_units_may_give_ages_at_a_date_and_serial_dates(units):
    assert values(ORDERS, units=frame(units), **RECORDS) == same_as(ORDERS, **DATES)


def test_a_log_of_serial_dates_takes_real_dates_for_its_units():
    log = frame(ORDERS)
    log["date"] = (pd.to_datetime(log["date"]) - pd.Timestamp("1899-12-30")).dt.days
    assert values(log, time_unit="days", **DATES) == same_as(ORDERS, **DATES)


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ("unit,age~(years) X,2 Y,3", "at which date"),
        ("unit,age,date X,2,2021-01-01 Y,3,2021-01-01", "unit of the column 'age' is not stated"),
        ("unit,age~(years),date X,2, Y,3,2021-01-01", "date of this age is missing"),
        ("unit,new X,2018 Y,2019", "is not a date"),
        ("unit,new,installed X,43252,43000 Y,43252,43000", "could each be the new"),
    ],
)
def test_a_doubtful_table_of_units_is_refused(units, message):
    with pytest.raises(InputError, match=message):
        leasepm.fit(frame(ORDERS), units=frame(units), **RECORDS)


def test_timedeltas_decimals_and_arrow_tables_are_read():
    log = frame(AGES)
    years = log.pop("age (years)")
    ages = pd.to_timedelta(years.astype(float) * 365.25, unit="D")
    assert values(log.assign(age=ages)) == same_as(AGES)
    assert values(pa.Table.from_pandas(log.assign(age=ages))) == same_as(AGES)
    assert values(log.assign(years=years.map(Decimal))) == same_as(AGES)
    repairs = pd.DataFrame({"duration": pd.to_timedelta([6, 36], unit="h")})
    assert leasepm.fit(frame(AGES), repairs=repairs).repair_log.durations.tolist() == [0.25, 1.5]


@pytest.mark.posix
def test_a_polars_log_is_read():
    import polars

    assert values(polars.DataFrame(frame(AGES).to_dict("list"))) == same_as(AGES)


def test_a_row_of_totals_is_no_repair():
    log = pd.read_csv(LOGS / "pm_durations.csv")
    with_total = pd.concat([log, pd.DataFrame({"duration (hours)": [239]})], ignore_index=True)
    with pytest.raises(InputError, match=r"row 10.*has no 'event'"):
        leasepm.fit(log, repairs=with_total)
