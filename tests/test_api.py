"""Whatever a command does, Python does too, and its errors speak of arguments."""

import json
import re
import sys
from pathlib import Path

import hydra
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from omegaconf import OmegaConf

import leasepm
from leasepm.analysis.outputs import fields
from leasepm_core import InputError, Lease, solve
from tests.processes import finish

EXAMPLES = Path(__file__).parents[1] / "examples"
GRID = {"beta": [2, 3], "L1": [1, 2], "a": [50, 100]}


@pytest.fixture(scope="module")
def ds():
    return leasepm.sweep(GRID)


def test_a_study_file_a_preset_and_a_config_give_what_the_command_gives(cli, ds):
    Path("study.yaml").write_text(f"grid: {GRID}")
    stored = leasepm.open_sweep(json.loads(cli("sweep", "study.yaml", "--json").out)["store"])
    config = OmegaConf.create({"grid": GRID, "solver": {"name": "exact"}})
    for source in ("study.yaml", Path("study.yaml"), config, config.grid):
        xr.testing.assert_equal(leasepm.sweep(source), stored)
    assert leasepm.sweep("paper").J.sel(policy=3).values == pytest.approx([5482.44, 7103.96], 1e-6)
    with pytest.raises(InputError, match="Did you mean 'standard'"):
        leasepm.sweep("standrad")
    with pytest.raises(InputError, match=r"cannot read absent\.yaml"):
        leasepm.sweep("absent.yaml")


def test_a_study_file_names_its_store_unless_an_argument_does(cli):
    Path("study.yaml").write_text("grid: paper\nsolver: published\noutput: theirs.zarr")
    assert leasepm.sweep("study.yaml").solver == "published"
    assert leasepm.sweep("study.yaml", "mine.zarr", solver="exact").solver == "exact"
    assert leasepm.verify("theirs.zarr") == json.loads(
        cli("info", "theirs.zarr", "--verify", "--json").out
    )


def test_a_preset_can_be_swept_inside_a_hydra_application(tmp_path):
    (tmp_path / "mine.yaml").write_text("size: 3")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert leasepm.sweep("paper").sizes["C_t"] == 2
        assert hydra.compose("mine").size == 3


def test_a_table_is_solved_from_a_file_or_a_frame(cli):
    frame = pd.DataFrame(
        {"L (months)": [60, 36], "a": [100.0, 80.0]}, pd.Index(["x", "y"], name="id")
    )
    frame.to_csv("contracts.csv")
    expected = solve(Lease(beta=2.3, L=[5, 3], a=[100, 80])).J
    for table, output in ((frame, None), ("contracts.csv", "out.zarr"), (frame, "out.xlsx")):
        ds = leasepm.solve_table(table, output, beta=2.3)
        np.testing.assert_array_equal(ds.J.sel(policy=3), expected)
        assert ds.id.values.tolist() == ["x", "y"]
        assert "converted to years" in ds.attrs["notes"]
    np.testing.assert_array_equal(pd.read_excel("out.xlsx", engine="openpyxl").J_3, expected)


@pytest.mark.parametrize("column", [[True, False], pd.to_datetime(["2020"] * 2), [1, None]])
def test_a_frame_column_that_holds_no_numbers_is_refused(column):
    with pytest.raises(InputError, match=r"row \d, column 'tau'"):
        leasepm.solve_table(pd.DataFrame({"tau": column, "a": 100}))


def test_a_log_is_fitted_from_a_file_or_a_frame(cli):
    log = EXAMPLES / "simulated_failures.csv"
    printed = json.loads(cli("fit", log, "--json").out)["estimates"]
    dated = pd.read_csv(log, parse_dates=["time"])
    for source in (log, pd.read_csv(log), dated):
        assert leasepm.fit(source).as_dict()["estimates"] == printed
    text, next_command = cli("fit", log).out.rsplit("\n\n", maxsplit=1)
    assert str(leasepm.fit(log)) == text.replace("--pm FILE", "pm='FILE'")
    assert "leasepm plan draws.csv" in next_command


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: leasepm.fit(pd.DataFrame({"time": [1, 2]})), "time_unit="),
        (lambda: leasepm.fit(pd.DataFrame({"when": [1, 2]})), "column={'time': 'HEADER'"),
        (lambda: leasepm.fit("log.csv", confidence=95), "confidence=95"),
        (lambda: leasepm.solve_table(pd.DataFrame({"a": ["1,500"]})), "decimal='point'"),
        (lambda: leasepm.solve_table(pd.DataFrame({"a": [1]}), "taken.csv"), "overwrite=True"),
        (lambda: leasepm.solve_table(pd.DataFrame({"a": [1]}), betta=2), "Did you mean 'beta'"),
        (lambda: leasepm.export(leasepm.sweep({}), "taken.csv"), "overwrite=True"),
    ],
)
def test_errors_speak_of_arguments(cli, call, remedy):
    Path("taken.csv").touch()
    with pytest.raises(InputError, match=re.escape(remedy)) as raised:
        call()
    assert "--" not in str(raised.value)


def test_export_is_a_function_and_a_module(tmp_path):
    code = "import leasepm; leasepm.export.export; from leasepm.export import export as e"
    assert (
        finish(
            [sys.executable, "-c", f"{code}; assert callable(leasepm.export)"], tmp_path
        ).returncode
        == 0
    )


def test_sensitivity_takes_any_variable_and_logarithms(ds):
    own = ds.assign(mine=np.log(ds.J.sel(policy=2, drop=True)), price=ds.a * 1.0)
    found = leasepm.sensitivity(own, of=["k", "mine", "price"])
    assert found.output.values.tolist() == ["k_1", "k_2", "k_3", "mine", "price"]
    logarithmic = leasepm.sensitivity(ds, log=True).ST.sel(output="J2")
    np.testing.assert_allclose(found.ST.sel(output="mine"), logarithmic, atol=1e-12)
    assert found.S1.sel(output="price").values.tolist() == pytest.approx([0, 0, 1])
    with pytest.raises(InputError, match="Did you mean 'cost_pm'"):
        leasepm.sensitivity(ds, of="cost_p")
    free = leasepm.sweep({"beta": [2, 3], "C_t": [0, 300]})
    assert "no logarithm" in leasepm.sensitivity(free, "cost_penalty", log=True).note[0].item()


def test_the_command_takes_of_and_log(cli, ds):
    leasepm.sweep(GRID, "s.zarr")
    printed = json.loads(cli("sensitivity", "s.zarr", "--of", "k,cost_pm", "--log", "--json").out)
    expected = leasepm.sensitivity(ds, ["k", "cost_pm"], log=True).ST
    assert printed["ST"]["cost_pm_3"]["a"] == expected.sel(output="cost_pm_3", parameter="a")


def test_no_meaning_is_read_out_of_a_name(ds):
    np.testing.assert_array_equal(fields(ds, ["k1"]).k1, ds.k1)


def test_the_win_rate_has_one_definition(cli):
    swept = cli("sweep", "grid=nominal", "grid.beta=2,3", "grid.L1=2,6", "output=s.zarr").out
    assert "Policy 3 beats Policy 2 at 25.0%" in swept
    shares = json.loads(cli("regimes", "s.zarr", "--json").out)["regimes"]
    assert shares["policy_3_cheaper"]["share"] == leasepm.verify("s.zarr")["win_rate"] == 0.25
