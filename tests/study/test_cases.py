import math

import pandas as pd
import pytest

from leasepm.study.cases import collect_contracts, read_contracts
from leasepm.study.solver import Solver
from leasepm.tables.dates import read_dates
from leasepm.tables.options import ReadOptions
from leasepm.text.options import options_as
from leasepm_core import InputError
from leasepm_core.lease import NOMINAL


@pytest.fixture(autouse=True)
def flags_in_messages():
    with options_as("flag"):
        yield


@pytest.fixture
def read(tmp_path):
    def read_text(text, given=None, **columns):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_contracts(tmp_path / "t.csv", ReadOptions(columns), given or {})

    return read_text


def test_a_column_comes_before_the_command_line_and_that_before_the_nominal(read):
    contracts = read("β,τ\n2,inf\n", {"beta": 4, "L": 7})
    assert contracts.values == {**NOMINAL, "beta": [2], "tau": [math.inf], "L": 7}
    assert "beta=4 was not used" in contracts.sheet.notes[0]


def test_units_in_headers_are_honoured(read):
    contracts = read("Term (months),tau_hours,C_t (€ per day),a [EUR]\n54,36,1,2\n", L="term")
    assert [contracts.values[name][0] for name in ("L", "tau", "C_t", "a")] == [4.5, 1.5, 1, 2]
    assert contracts.written["L"] == [54]


@pytest.mark.parametrize(
    ("header", "name", "value"),
    [
        *[(text, "L", 4) for text in ("L/months", "L in months", "L （months）", "L_mo")],
        *[(text, "C_t", 48) for text in ("C_t/day", "C_t $/day", "C_t per day", "C_t in EUR")],
        ("C F (Eur)", "C_f", 48),
        ("tau/h", "tau", 2),
        ("C_f ($ per failure)", "C_f", 48),
        ("m (shape)", "m", 48),
    ],
)
def test_a_unit_needs_no_brackets(read, header, name, value):
    assert read(f"beta,{header}\n2,48\n").values[name] == [value]


@pytest.mark.parametrize(
    "header",
    [
        *("C_t ($/hour)", "C_t/h", "L (Monate)", "a (k$)", "a k$", "C_f ($'000)", "L (m)"),
        *("L1 (%)", "L ($)", "M USD"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused(read, header):
    with pytest.raises(InputError, match="states the unit"):
        read(f"beta,{header}\n2,3\n")


@pytest.mark.parametrize(
    ("name", "header"),
    [("L", "Laufzeit (Monate)"), ("L", "TermMonths"), ("L", "Months on hire"), ("a", "PM (k$)")],
)
def test_mapping_a_column_does_not_override_its_unit(read, name, header):
    with pytest.raises(InputError, match="states the unit"):
        read(f"{header}\n48\n", **{name: header})


def test_a_mapped_column_without_a_unit_is_told_the_models(read):
    contracts = read("Term\n4\n", L="Term")
    assert contracts.values["L"] == [4]
    assert contracts.sheet.notes == [
        "The column 'Term' states no unit, so the model's holds: year."
    ]


@pytest.mark.parametrize(
    ("header", "name"),
    [
        *[(text, "beta") for text in ("bta", "Betta", "beta_hat", "Weibull beta", "ß")],
        *[
            ("alfa", "alpha"),
            ("b.", "b"),
            ("Cost_f", "C_f"),
            ("Cost t", "C_t"),
            ("tua", "tau"),
            ("C_tt", "C_t"),
            ("C_fail", "C_f"),
            ("L_1x", "L1"),
        ],
    ],
)
def test_a_misspelt_header_is_pointed_out(read, header, name):
    (note,) = read(f"a,{header}\n1,2\n").sheet.notes
    assert f"'{header}' looks like {name}," in note


def test_ordinary_headers_are_not(read):
    header = "a,id,status,date,name,customer,phone,cost,lessee,start,contract,model,total,no"
    assert read(f"{header}\n1\n").sheet.notes == []


def test_invalid_values_and_bad_cells_come_together(read):
    with pytest.raises(InputError) as error:
        read("beta,a\n0,x\n2,-5\n")
    lines = str(error.value).splitlines()
    assert "row 2, column 'beta'" in lines[1]
    assert "greater than 0" in lines[1]
    assert "row 2, column 'a': 'x' is not a number" in lines[2]
    assert "row 3, column 'a': a = -5 is not valid" in lines[3]


def test_a_table_without_any_parameter_is_refused(read):
    with pytest.raises(InputError, match=r"no column named as a parameter.*looks like beta"):
        read("id,bta\nx,2\n")


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("age", "4", "age", 4),
        ("Age (months)", "48", "age", 4),
        ("age_days", "1461", "age", 4),
        ("since PM [months]", "6", "since_pm", 0.5),
        ("since_pm", "", "since_pm", math.inf),
        ("since_pm (days)", " Never", "since_pm", math.inf),
        ("base_rate", "1.5", "base_rate", 1.5),
        ("base_rate (1/year)", "1.5", "base_rate", 1.5),
        ("base rate (failures per month)", "0.5", "base_rate", 6),
        ("base_rate_per_month", "0.5", "base_rate", 6),
        ("base_rate 1/month", "0.5", "base_rate", 6),
        ("base_rate (per 1000 hours)", "1", "base_rate", 8.766),
        ("repair_q", "0", "repair_q", 0),
    ],
)
def test_equipment_in_service_is_read_in_the_unit_of_its_header(read, header, cell, name, value):
    contracts = read(f"beta,{header}\n2,{cell}\n")
    assert contracts.values[name] == pytest.approx([value])
    assert any(f"'{header}' is used as the" in note for note in contracts.sheet.notes)


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        (
            "age",
            ["old", "new"],
            "2 cells, starting with row 2, column 'age': 'old' is not a number",
        ),
        ("age", ["2", ""], "row 3, column 'age': the cell is empty"),
        ("age", ["2", "-1"], "age = -1 is not valid"),
        ("age", ["2,5", "3,5"], "decimal"),
        ("age (km)", ["2", "3"], "states the unit 'km'"),
        ("age;Age", ["2;2", "3;3"], "each stand for age"),
        ("since_pm", ["2024-01-31", ""], "is not a number"),
        ("base_rate", ["4%", "5%"], "is not a number"),
        ("base_rate (months)", ["4", "5"], "states the unit 'months'"),
        ("base_rate ($/month)", ["4", "5"], "states the unit '$/month'"),
        ("repair_q", ["yes", "no"], "is not a number"),
    ],
)
def test_a_column_that_only_has_a_new_parameters_name_is_passed_through(read, header, cells, cause):
    contracts = read(f"beta;{header}\n2.5;{cells[0]}\n3;{cells[1]}\n")
    assert contracts.values.keys() == NOMINAL.keys()
    assert contracts.values["beta"].tolist() == [2.5, 3]
    assert list(contracts.labels) == header.split(";")
    [note] = contracts.sheet.notes
    assert "passed through and NOT used" in note
    assert cause in note


def test_each_such_column_is_judged_on_its_own(read):
    contracts = read("age,since_pm,base_rate\n2,-1,1\n", {"since_pm": 0.5})
    assert [contracts.values[name] for name in ("age", "since_pm", "base_rate")] == [2, 0.5, 1]
    assert "every row has since_pm = 0.5" in contracts.study(Solver()).notes[0]
    assert read("id,age\nx,old\n").values == NOMINAL


def test_the_user_may_insist_on_an_age_or_set_it_aside(read):
    with pytest.raises(InputError, match="row 2, column 'age': 'old' is not a number"):
        read("beta,age\n2,old\n", age="age")
    aside = read("beta,age\n2,5\n", age="")
    assert ("age" in aside.values, aside.sheet.notes) == (False, [])
    assert "age" not in read("age\n5\n", L="age").values


def test_a_last_pm_without_an_age_is_said_to_change_nothing(read):
    assert "since_pm changes nothing" in read("since_pm\n1\n").sheet.notes[-1]


def test_a_solver_that_refuses_an_age_tells_how_to_set_it_aside(read):
    with pytest.raises(InputError, match=r"published solver needs age = 0.*--column age="):
        read("age\n2\n").study(Solver("published"))


def test_a_file_of_draws_needs_no_note(read):
    assert read("beta,base_rate,fit_oldest_age,fit_doubts\n2,1,5,none\n").sheet.notes == []


def test_durations_need_no_unit_and_ignore_that_of_their_header():
    days = pd.to_timedelta([730.5, 365.25], "D")
    frame = pd.DataFrame(
        {"age": days, "L (months)": days, "tau": days, "since_pm": [days[1], None]}
    )
    contracts = read_contracts(frame, ReadOptions(), {})
    values = [contracts.values[name].tolist() for name in ("age", "L", "tau", "since_pm")]
    assert values == [[2, 1], [2, 1], [730.5, 365.25], [1, math.inf]]
    assert contracts.written["L"].tolist() == [24, 12]


def test_the_tables_currency_reaches_its_study(read):
    assert read("a (€),b\n1,2\n").study(Solver()).currency.name == "EUR"
    assert read("a,b\n1,2\n").study(Solver()).currency is None


def test_bad_cells_of_extra_columns_are_named_with_the_others():
    frame = pd.DataFrame({"start": ["2024-01-31", "soon"], "L": [None, 4], "age": ["old", 2]})
    contracts = collect_contracts(frame, ReadOptions(), {}, {"start": ["start"]}, ["L"])
    read_dates(contracts.sheet, "start", None)
    assert math.isnan(contracts.values["L"][0])
    with pytest.raises(InputError) as error:
        contracts.sheet.raise_problems()
    assert str(error.value).splitlines()[1:] == [
        "  row 0, column 'age': 'old' is not a number.",
        "  row 1, column 'start': 'soon' is not a date like 2024-01-31.",
    ]
