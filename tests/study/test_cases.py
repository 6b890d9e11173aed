import math

import pytest

from leasepm.study.cases import read_contracts
from leasepm.tables.sheet import ReadOptions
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
