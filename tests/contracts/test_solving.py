import numpy as np
import pandas as pd
import pytest

import leasepm
from leasepm.contracts import solving
from leasepm.study.solver import Solver
from leasepm.text import progress
from leasepm_core import InputError, Lease, solve
from tests.tables.csv_readers import READERS

USED = """id,age (months),since_pm,base_rate,repair_q,L1
new,0,,0,1,2
old,24,never,1.5,0,2
serviced,24,0,0,1,6
"""
LEASES = Lease(
    age=[0, 2, 2],
    since_pm=[np.inf, np.inf, 0],
    base_rate=[0, 1.5, 0],
    repair_q=[1, 0, 1],
    L1=[2, 2, 6],
)


@pytest.fixture
def table(tmp_path):
    (tmp_path / "in.csv").write_text(USED)
    return tmp_path / "in.csv"


def test_equipment_in_service_is_priced_with_its_opening_action(table, tmp_path):
    ds = leasepm.solve_table(table, tmp_path / "out.csv", schedules=True)
    written = pd.read_csv(tmp_path / "out.csv", engine="pyarrow")
    for policy in (1, 2, 3):
        np.testing.assert_equal(written[f"J_{policy}"].values, solve(LEASES, policy).J)
        np.testing.assert_equal(ds["J"].sel(policy=policy).values, solve(LEASES, policy).J)
        first_times = [float(times.split()[0]) for times in written[f"times_{policy}"][:2]]
        assert first_times[0] > first_times[1] == 0
    np.testing.assert_equal(written["opening_3"].values, [0, 1, np.nan])
    assert written["opening_2"].tolist() == [0, 1, 0]
    assert "very start of the lease pays under some policy in 1 row (3)" in ds.attrs["notes"]


def test_the_command_and_python_write_the_same_file(cli, table, tmp_path, monkeypatch):
    monkeypatch.setattr(solving, "BATCH_ROWS", 2)
    leasepm.solve_table(table, "python.csv", schedules=True, currency="EUR")
    code, out, _ = cli("solve", "--table", table, "-o", "cli.csv", "--schedules", "--currency", "€")
    assert code == 0
    assert "age ('age (months)'), since_pm, base_rate, repair_q" in out
    assert (tmp_path / "cli.csv").read_bytes() == (tmp_path / "python.csv").read_bytes()


@pytest.mark.parametrize("output", [None, "out.csv", "out.xlsx", "out.zarr"])
def test_each_row_is_solved_once(table, tmp_path, monkeypatch, output):
    solved, solve_all = [], Solver.solve

    def counting(self, lease):
        solved.extend(np.broadcast_to(lease.L1, lease.shape).tolist())
        return solve_all(self, lease)

    monkeypatch.setattr(Solver, "solve", counting)
    leasepm.solve_table(table, output and tmp_path / output)
    assert solved == [2, 2, 6]


@pytest.mark.parametrize("output", ["out.csv", "out.zarr"])
def test_an_age_that_is_none_stays_a_label(tmp_path, output):
    ds = leasepm.solve_table(pd.DataFrame({"beta": [3], "age": ["old"]}), tmp_path / output)
    assert ds["J"].sel(policy=1).values[0] == solve(Lease(beta=3), 1).J
    assert [ds[name].values[0] for name in ds.coords if ds[name].long_name == "age"] == ["old"]
    assert "opening" not in ds
    assert "passed through and NOT used" in ds.attrs["notes"]


@pytest.mark.parametrize("output", ["out.csv", "out.xlsx", "out.zarr"])
def test_the_currency_reaches_every_output_and_is_read_back(tmp_path, output):
    path = tmp_path / output
    ds = leasepm.solve_table(pd.DataFrame({"a": ["€100"]}), path)
    again = leasepm.open_sweep(path) if output == "out.zarr" else leasepm.solve_table(path)
    assert ds["J"].units == again["J"].units == "€"


def test_an_option_that_contradicts_the_table_is_refused(tmp_path):
    with pytest.raises(InputError, match="the table has EUR, and currency has GBP"):
        leasepm.solve_table(pd.DataFrame({"a (€)": [100]}), tmp_path / "out.csv", currency="GBP")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("read", READERS)
def test_columns_keep_their_kind_of_number(tmp_path, read):
    frame = pd.DataFrame({"id": [1, 2], "size": [2.0, None], "beta": [2, 3]})
    leasepm.solve_table(frame, tmp_path / "out.csv")
    schema = read(tmp_path / "out.csv").schema
    kinds = [str(schema.field(name).type) for name in ("id", "k_1", "size", "beta", "L")]
    assert kinds == ["int64", "int64", "double", "double", "double"]


def test_a_workbooks_whole_labels_get_no_decimal_point(tmp_path):
    frame = pd.DataFrame({"id": [1001, None], "size": [2, 2.5], "beta": [2, 3]})
    frame.to_excel(tmp_path / "in.xlsx", index=False, engine="openpyxl")
    leasepm.solve_table(tmp_path / "in.xlsx", tmp_path / "out.csv")
    _, first, second = (tmp_path / "out.csv").read_text().splitlines()
    assert (first[:13], second[:9]) == ("1001,2.0,2.0,", ",2.5,3.0,")


def test_each_long_step_shows_its_progress_to_the_end(cli, table, monkeypatch):
    monkeypatch.setattr(progress, "FIRST_LINE", 0)
    monkeypatch.setattr(solving, "BATCH_ROWS", 2)
    monkeypatch.setattr("leasepm.tables.xlsx.BATCH_ROWS", 2)
    monkeypatch.setattr("leasepm.tables.delimited._LINES_PER_REPORT", 2)
    _, _, err = cli("solve", "--table", table, "-o", "out.xlsx", "--schedules")
    finished = [line.partition(",")[0] for line in err.splitlines() if "100%" in line]
    assert finished == [
        "reading: 100% of 4 lines",
        "checking: 100% of 5 columns",
        "solving: 100% of 3 rows",
        "listing: 100% of 8 schedules",
        "writing: 100% of 3 rows",
    ]


def test_one_bad_cell_among_ages_is_a_doubt_that_stays_with_the_store(tmp_path):
    with pytest.warns(leasepm.LeasepmWarning, match="NOT used.* row 1, column 'age': '3y'"):
        leasepm.solve_table(pd.DataFrame({"age": [2, "3y"]}), tmp_path / "out.zarr")
    assert "NOT used" in leasepm.open_sweep(tmp_path / "out.zarr").attrs["notes"]
