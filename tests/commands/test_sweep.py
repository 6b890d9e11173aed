import json
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import leasepm
from tests.processes import LEASEPM, SLOW_STUDY, finish, running


def plan(cli, *words):
    code, out, err = cli("sweep", *words, "dry_run=true", "--json")
    assert code == 0, err
    return json.loads(out)


def test_the_default_sweep_sums_up_its_store(cli):
    result = json.loads(cli("sweep", "--json").out)
    assert re.fullmatch(r"outputs/default-[0-9a-f]{12}\.zarr", result["store"])
    ds = leasepm.open_sweep(result["store"]).load()
    paper = ds.J.sel(beta=3, L1=2, C_t=[0, 300], tau=2, a=100, b=50, policy=3)
    np.testing.assert_allclose(paper, [5482.44, 7103.96], atol=0.005)
    J2 = ds.J.sel(policy=2)
    assert result["J2"] == {"min": J2.min(), "mean": pytest.approx(J2.mean()), "max": J2.max()}
    assert result["policy_3_against_2"]["wins"] == (ds.ratio_32 < 1 - 1e-9).sum()
    assert sum(result["policy_3_against_2"].values()) == ds.status.size == result["points"]

    text = cli("sweep").out
    assert f"beats Policy 2 at {(ds.ratio_32 < 1 - 1e-9).mean().item():.1%}" in text
    assert f"leasepm report {result['store']}" in text


def test_flagged_points_are_counted(cli):
    out = cli("sweep", "grid=nominal", "grid.L1=2,6,7", "grid.a=1e-12,100").out
    assert "2 points with L1 > L" in out
    assert "3 points beyond the solver's limits" in out


@pytest.mark.parametrize(
    ("preset", "points"),
    [("paper", 2), ("used", 22_176), ("standard", 10**6), ("large", 22**6), ("nominal", 1)],
)
def test_a_dry_run_writes_nothing(cli, preset, points):
    assert f"Dry run: {points:,} points" in cli("sweep", f"grid={preset}", "dry_run=true").out
    assert os.listdir() == []


@pytest.mark.parametrize(
    "axis",
    [
        "2,3,4",
        "[2,3,4]",
        "[4, 3, 2]",
        "2, 3.0, 4e0",
        "linspace(2,4,3)",
        "range(2,5,1)",
        "{start:2,stop:4,step:1}",
        "{start: 2, stop: 4, num: 3}",
    ],
)
def test_an_override_replaces_an_axis_whole(cli, axis):
    assert plan(cli, f"grid.beta={axis}")["parameters"]["beta"] == {
        "count": 3,
        "first": 2,
        "last": 4,
    }


@pytest.mark.parametrize(
    ("value", "number"), [("1e3", 1000), (".5", 0.5), ("inf", "inf"), ('"300"', 300)]
)
def test_values_come_as_people_type_them(cli, value, number):
    assert plan(cli, f"grid.tau={value}")["parameters"]["tau"] == number


def test_a_study_file_replaces_axes_and_overrides_beat_it(cli):
    Path("s.yaml").write_text("defaults:\n- grid: standard\ngrid:\n  beta: [2, 3]\n  a: 1\n")
    result = plan(cli, "s.yaml", "grid.a={start:1,stop:4,step:1}")
    assert result["points"] == 2 * 4 * 10**4
    assert result["store"].startswith("outputs/s-")


@pytest.mark.parametrize(
    "folder", ["my studies", "études (été)", "run [1]", "a,b=c{d}'", "100%#", "${x}"]
)
def test_any_folder_holds_a_study_and_its_output(cli, folder):
    Path(folder).mkdir()
    Path(folder, "s.yaml").write_text("grid:\r\n  beta: [2, 3]\r\n", encoding="utf-16")
    code, _, err = cli("sweep", f"{folder}/s.yaml", f"output={folder}/out.zarr")
    assert code == 0, err
    assert leasepm.open_sweep(f"{folder}/out.zarr").sizes == {"policy": 3, "beta": 2}


def test_a_store_gives_back_its_study(cli):
    first = cli("sweep", "grid=paper", "grid.tau=1,inf", "design=grid", "output=s.zarr", "--json")
    Path("again.yaml").write_text(cli("info", "s.zarr", "--study").out)
    again = json.loads(cli("sweep", "again.yaml", "output=s.zarr", "--json").out)
    assert (json.loads(first.out)["blocks_solved"], again["blocks_solved"]) == (1, 0)


def test_hydras_own_options_work(cli):
    Path("mine/grid").mkdir(parents=True)
    Path("mine/grid/tiny.yaml").write_text("beta: [2, 3, 4]\n")
    assert plan(cli, "--config-dir", "mine", "grid=tiny")["points"] == 3
    shown = cli("sweep", "--cfg", "job", "grid=paper", "grid.a=5").out
    assert "grid:\n  C_t:\n  - 0\n  - 300\n  a: 5\n" in shown

    assert "grid/default" in finish([*LEASEPM, "sweep", "--info", "defaults"], ".").stdout

    jobs = json.loads(cli("sweep", "-m", "grid=paper", "grid.beta=2,3", "--json").out)
    assert [leasepm.open_sweep(job["store"]).beta.item() for job in jobs] == [2, 3]
    assert sorted(os.listdir()) == ["mine", "outputs"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("grid.beta=0", "greater than 0"),
        ("grid.b=-1,2", "grid.b = -1"),
        ("grid.a=nan", "grid.a = nan"),
        ("grid.a=[]", "empty axis"),
        ("grid.a=range(1,2,0)", "never leads"),
        ("grid.a=010", "octal"),
        ("grid.a=[5,010]", "octal"),
        ("grid.a={start:010,stop:20,num:2}", "octal"),
        ("grid.a=10:10:50", "base 60"),
        ("grid.a=1,000", "ambiguous"),
        ("grid.a=1 grid.a=2", "given twice"),
        ("grid.a={start:1,stop:5,step:1,step:2}", "grid.a.step is given twice"),
        ("grid.a=2, 3", "a space splits"),
        ("grid.beta.step=0.5", "Give the whole axis"),
        ("grid={beta:[2,3]}", "takes a name"),
        ("--dry-run", "dry_run=true"),
        ("--output s.zarr", "output=PATH"),
        ("--resolve", "Add --cfg job"),
        ("--cfg job --json", "as YAML"),
        ("hydra.job.chdir=true", "does not change folders"),
        ("hydra.mode=MULTIRUN grid.beta=2,3 output=s.zarr", "several sweeps would write"),
        ("grid.bta=2", "Did you mean 'beta'"),
        ("beta=2", "write 'grid.beta'"),
        ("ouptut=x", "Did you mean 'output'"),
        ("grid=standrad", "Did you mean 'standard'"),
        ("solver.step=0.01", "solver=published"),
        ("solver=exact,published", "--multirun"),
        ("overwrite=perhaps", "true or false"),
        ("cluster.workers=0", "at least 1"),
        ("cluster=remote", "needs cluster.address"),
        ("cluster.address=tcp://127.0.0.1:1", "cluster=remote"),
        ("cluster._target_=nowhere.Cluster", "cannot import"),
        ("grid=large grid.L=linspace(5,9,1000)", "limit is 1e+11"),
        ("grid=large grid.L=linspace(5,9,800)", "check_disk=false"),
        ("absent.yaml", "cannot read absent.yaml"),
        ("output=gs://bucket/s.zarr", "is a URL"),
        pytest.param("output=/dev/null/s.zarr", "is a file, not a folder", marks=pytest.mark.posix),
        ("cluster.name=slrum", "Did you mean 'slurm'"),
        ("output=${x}.zarr", "stands for the value of another key"),
        ("currency=euros", "names no currency"),
        ("solver=published grid.age=0,1", "needs age = 0"),
        ("solver=published design=sobol grid.base_rate=0,1", "needs base_rate = 0"),
        ("grid.L1=best grid.age=2", "only for new equipment"),
        ("design=sobol grid.age=2 grid.since_pm=1,inf", "reaches inf"),
        pytest.param("+cluster.x=" + "[" * 3000, "cannot read", id="deep brackets"),
        ("-m grid.beta=2,0", "greater than 0"),
        ("-m grid.beta=2,3 output=s.zarr", "several sweeps would write"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, words, cause):
    code, out, err = cli("sweep", *words.split())
    assert (code, out) == (2, "")
    assert err.startswith("leasepm: error: ")
    assert cause in err
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 010", "YAML reads 010 as 8"),
        ("a: 0x10", "as 16"),
        ("a: 10:10:50", "36650"),
        ("a: 1\na: 2", "duplicate key"),
        ("a: [1,5, 2,5]", "one number or two"),
    ],
)
def test_yamls_traps_do_not_pass_in_a_users_preset(cli, text, cause):
    Path("mine/grid").mkdir(parents=True)
    Path("mine/grid/trap.yaml").write_text(text)
    code, _, err = cli("sweep", "--config-dir", "mine", "grid=trap")
    assert code == 2
    assert cause in err


def test_a_preset_that_ours_would_hide_is_refused(cli):
    Path("mine/grid").mkdir(parents=True)
    Path("mine/grid/standard.yaml").write_text("beta: [2, 3]")
    assert "Rename it" in cli("sweep", "--config-dir", "mine", "grid=standard").err
    assert plan(cli, "--config-dir", "mine", "grid=paper")["points"] == 2


def test_decimal_commas_in_an_override_are_refused(cli):
    assert "'0,5' can be one number or two" in cli("sweep", "grid.L1=[0,5, 1,5]").err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("grid:\n  beta:2", "needs a space after the colon"),
        ("solver.step: 0.01", "Indent 'step' below 'solver:'"),
        ("grid: {beta: linspace(2,4,3)}", "Put the call in quotes"),
    ],
)
def test_a_slip_in_a_study_file_gets_its_remedy(cli, text, cause):
    Path("s.yaml").write_text(text)
    assert cause in cli("sweep", "s.yaml").err


@pytest.mark.posix
def test_a_terminal_gets_a_bar_with_rate_and_time_left(tmp_path):
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    shown = b""
    command = [*LEASEPM, "sweep", *SLOW_STUDY, "cluster.workers=1"]
    with running(command, tmp_path, stderr=theirs):
        os.close(theirs)
        with suppress(OSError):
            while text := os.read(ours, 4096):
                shown += text
    os.close(ours)
    assert re.search(rb"\rsolving: +\d+%.*<\d\d:\d\d, +[\d.]+[kM]? points/s", shown)


@pytest.mark.parametrize(
    ("words", "unloaded"),
    [
        ("--help", "numpy|numba|dask|xarray|zarr|hydra"),
        ("sweep --help", "numba|dask|xarray|zarr"),
        ("sweep grid=paper", r"leasepm_core\.(estimation|in_service)|matplotlib|distributed"),
        ("sweep grid=nominal grid.beta=2,3", r"xarray|pandas|dask\.array|matplotlib"),
    ],
)
def test_a_command_loads_only_what_it_needs(tmp_path, words, unloaded):
    command = [sys.executable, "-v", *LEASEPM[1:], *words.split()]
    loaded = re.findall(r"^import '(.*)' #", finish(command, tmp_path, check=True).stderr, re.M)
    assert "leasepm.commands.main" in loaded
    assert list(filter(re.compile(f"({unloaded})$").match, loaded)) == []
