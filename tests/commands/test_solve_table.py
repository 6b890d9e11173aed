import csv
import datetime
import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xarray as xr

from leasepm_core import Lease, schedule, solve

TABLE = "id,β,L (months),note\n007,2.5,48,Müller\n008,3,60,=1+1\n009,2,12,-5\n"
LEASES = Lease(beta=[2.5, 3, 2], L=[4, 5, 1], C_t=0)


@pytest.fixture
def solve_table(cli):
    def run(*arguments, table=TABLE):
        Path("in.csv").write_text(table, encoding="utf-8")
        return cli("solve", "--table", "in.csv", "C_t=0", *arguments)

    return run


def columns_of(text):
    header, *rows = csv.reader(io.StringIO(text))
    return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))


def floats(cells):
    return [float(cell or "nan") for cell in cells]


def test_each_row_gets_the_optima_of_its_own_lease(solve_table):
    assert solve_table("-o", "out.csv").code == 0
    columns = columns_of(Path("out.csv").read_text(encoding="utf-8-sig"))
    best = {policy: solve(LEASES, policy) for policy in (1, 2, 3)}
    for policy in best:
        np.testing.assert_equal(floats(columns[f"J_{policy}"]), best[policy].J)
        np.testing.assert_equal(floats(columns[f"failures_{policy}"]), best[policy].failures)
    np.testing.assert_equal(floats(columns["T_3"]), best[3].T)
    np.testing.assert_equal(floats(columns["ratio_32"]), best[3].J / best[2].J)
    assert columns["k_3"] == [*map(str, best[3].k[:2]), ""]
    assert columns["status"] == ["solved", "solved", "policy_3_undefined"]


def test_other_columns_pass_through_and_formulas_stay_text(solve_table):
    _, out, err = solve_table()
    columns = columns_of(out)
    assert list(columns)[:4] == ["id", "β", "L (months)", "note"]
    assert columns["id"] == ["007", "008", "009"]
    assert columns["note"] == ["Müller", "'=1+1", "-5"]
    assert (columns["L (months)"], columns["C_f"]) == (["48.0", "60.0", "12.0"], ["100.0"] * 3)
    assert "apostrophe" in err


def test_the_output_says_where_each_parameter_came_from(solve_table):
    text = " ".join(solve_table("-o", "out.csv").out.split())
    assert "From columns: beta ('β'), L ('L (months)')" in text
    assert "From the command line: C_t=0 Nominal values: alpha=1, L1=2," in text
    assert "L1 exceeds L, in 1 row: 4." in text


def test_json_holds_the_rows_and_the_sources(solve_table):
    result = json.loads(solve_table("--json").out)
    assert [row["J_3"] for row in result["results"]] == [*solve(LEASES, 3).J[:2], None]
    assert result["results"][1]["note"] == "=1+1"
    assert result["parameters"]["C_t"] == {"source": "command line", "value": 0}
    assert result["flagged_rows"] == {"policy_3_undefined": [4], "beyond_limits": []}


def test_schedules_on_request(solve_table):
    columns = columns_of(solve_table("--schedules").out)
    for policy in (1, 2, 3):
        plan = schedule(Lease(beta=2.5, L=4, C_t=0), policy)
        assert floats(columns[f"times_{policy}"][0].split()) == pytest.approx(plan.times, rel=1e-7)
        assert floats(columns[f"deltas_{policy}"][0].split()) == pytest.approx(
            plan.deltas, rel=1e-7
        )
    assert columns["times_3"][2] == ""


def test_an_existing_file_is_replaced_only_on_request(solve_table):
    Path("out.csv").write_text("mine")
    code, _, err = solve_table("-o", "out.csv")
    assert (code, Path("out.csv").read_text()) == (2, "mine")
    assert "--overwrite" in err
    assert solve_table("-o", "out.csv", "--overwrite").code == 0
    assert columns_of(Path("out.csv").read_text("utf-8-sig"))["id"] == ["007", "008", "009"]


def test_a_workbook_keeps_its_cell_types(cli):
    book, day = openpyxl.Workbook(), datetime.datetime(2024, 1, 31)
    book.active.append(["id", "from", "size", "beta"])
    book.active.append(["007", day, 1.5, "2,5"])
    book.save("in.xlsx")
    assert cli("solve", "--table", "in.xlsx", "-o", "out.xlsx").code == 0
    header, row = openpyxl.load_workbook("out.xlsx").active.values
    assert row[:4] == ("007", day, 1.5, 2.5)
    assert row[header.index("J_3")] == solve(Lease(beta=2.5), 3).J


def test_a_result_never_replaces_a_column_of_the_same_name(solve_table):
    columns = columns_of(solve_table(table="beta,Status\n2,signed\n").out)
    assert (columns["Status"], columns["result_status"]) == (["signed"], ["solved"])


def test_a_store_holds_the_same_results_and_the_labels(solve_table):
    assert solve_table("-o", "out.zarr").code == 0
    store = xr.open_zarr("out.zarr")
    assert store.attrs["design"] == "table"
    np.testing.assert_equal(store["J"].sel(policy=3).values, solve(LEASES, 3).J)
    assert store["note"].values.tolist() == ["Müller", "=1+1", "-5"]
    assert store["L"].values.tolist() == [4, 5, 1]


def test_a_store_takes_awkward_headers_and_is_replaced_only_on_request(solve_table):
    table = "beta,status,in/out,,x,x\n2,signed,in,1,2,3\n"
    assert solve_table("-o", "out.zarr").code == 0
    assert "--overwrite" in solve_table("-o", "out.zarr", table=table).err
    replaced = solve_table("-o", "out.zarr", "--overwrite", table=table)
    assert "The column 'status' is called 'status_in' in the store." in replaced.out
    store = xr.open_zarr("out.zarr")
    names = ["status_in", "in_out", "column_4", "x_5", "x_6"]
    assert [store[name].values[0] for name in names] == ["signed", "in", "1", "2", "3"]


def test_the_published_solver_can_be_chosen(solve_table):
    columns = columns_of(solve_table("solver=published", table="beta\n3\n").out)
    assert floats(columns["J_3"]) == [solve(Lease(C_t=0), 3, solver="published").J]


def test_one_lease_beyond_the_limits_is_flagged_and_the_rest_are_solved(solve_table):
    columns = columns_of(solve_table(table="alpha\n1e-9\n1\n").out)
    assert columns["status"] == ["beyond_limits", "solved"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "./in.csv"], "would overwrite an input"),
        (["--sheet", "North", "--sheet", "South"], "a table is one sheet"),
        (["-o", "out.txt"], "must end in .csv, .xlsx or .zarr"),
        (["-o", "out.zarr", "--schedules"], "a store holds no schedules"),
        (["-o", "out.csv", "--column", "a=note"], "'Müller' is not a number"),
    ],
)
def test_a_refusal_writes_nothing(solve_table, arguments, message):
    code, _, err = solve_table(*arguments)
    assert code == 2
    assert message in err
    assert {path.name: path.read_text("utf-8") for path in Path().iterdir()} == {"in.csv": TABLE}
