import json
import math
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
import yaml

import leasepm
from leasepm.fitting.figure import fit_figure

EXAMPLES = Path(__file__).parents[2] / "examples"
FAILURES, REPAIRS = EXAMPLES / "simulated_failures.csv", EXAMPLES / "simulated_repairs.csv"
MAKER = runpy.run_path(str(EXAMPLES / "make_examples.py"))


def write_log(times, end=None):
    rows = [f"{time},failure" for time in times] + ([f"{end},end"] if end else [])
    Path("log.csv").write_text("\n".join(["time (years),event", *rows]))
    return "log.csv"


def test_the_examples_are_what_their_script_makes(tmp_path):
    MAKER["main"](tmp_path)
    made = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert made == {path.name: path.read_text() for path in EXAMPLES.glob("simulated_*.csv")}


def test_the_example_intervals_hold_the_true_values(cli):
    result = json.loads(cli("fit", FAILURES, "--repairs", REPAIRS, "--json").out)
    assert list(result["estimates"]) == ["beta", "alpha", "m", "phi"]
    for name, interval in result["estimates"].items():
        assert interval["low"] < MAKER[name.upper()] < interval["high"]
    assert result["wear_out"]
    assert result["units"] == 16
    assert result["units_without_failure"] > 0


def test_a_last_failure_that_ends_the_log_is_no_evidence_of_a_trend(cli):
    result = json.loads(cli("fit", write_log([1, 2, 4]), "--json").out)
    assert result["estimates"]["beta"]["estimate"] == pytest.approx(3 / math.log(8))
    assert result["trend_test"]["degrees_of_freedom"] == 4
    assert result["trend_test"]["statistic"] == pytest.approx(2 * math.log(8))
    assert result["units_without_end"] == 1


def test_the_text_gives_the_figures_and_the_assumptions(cli):
    beta = json.loads(cli("fit", FAILURES, "--json").out)["estimates"]["beta"]
    text = " ".join(cli("fit", FAILURES).out.split())
    assert f"beta {beta['estimate']:.5g} {beta['low']:.5g} {beta['high']:.5g}" in text
    for phrase in ("Trend test", "equipment without PM", "are correlated"):
        assert phrase in text


def test_the_study_spans_the_intervals_and_runs_as_it_is(cli):
    fitted = cli("fit", FAILURES, "--repairs", REPAIRS, "-o", "study.yaml", "--json")
    assert cli("sweep", "study.yaml", "output=s.zarr").code == 0
    store = xr.open_zarr("s.zarr")
    for name, interval in json.loads(fitted.out)["estimates"].items():
        expected = [interval["low"], interval["estimate"], interval["high"]]
        assert store[name].values[::2] == pytest.approx(expected, rel=5e-4)
    assert (store["status"] == 1).all()


def test_an_interval_just_above_one_is_not_rounded_onto_it(cli):
    log, low, high = write_log([2, 5, 6, 7, 8, 9], end=10), 0.5, 0.999
    for _ in range(18):
        level = (low + high) / 2
        result = json.loads(cli("fit", log, "--confidence", level, "--json").out)
        low, high = (level, high) if result["wear_out"] else (low, level)
    assert cli("fit", log, "--confidence", low, "-o", "s.yaml").code == 0
    assert 1 < yaml.safe_load(Path("s.yaml").read_text())["grid"]["beta"][0] < 1.0001


@pytest.mark.parametrize(
    ("times", "verdict"), [([0.1, 0.3, 1, 2], "no wear-out"), ([3, 6, 8], "no clear wear-out")]
)
def test_without_wear_out_there_are_estimates_but_no_study(cli, times, verdict):
    assert cli("fit", write_log(times, end=10)).code == 0
    code, out, err = cli("fit", "log.csv", "-o", "study.yaml")
    text = " ".join(out.split())
    assert f"beta {len(times) / sum(math.log(10 / t) for t in times):.5g}" in text
    assert f"shows {verdict}" in text
    assert "can't recommend PM" in text
    assert (code, Path("study.yaml").exists()) == (1, False)
    assert "study.yaml was not written" in err


def test_an_edited_study_is_kept(cli):
    assert [cli("fit", FAILURES, "-o", "s.yaml").code for _ in range(2)] == [0, 0]
    Path("s.yaml").write_text("edited")
    assert "--overwrite" in cli("fit", FAILURES, "-o", "s.yaml").err
    assert Path("s.yaml").read_text() == "edited"
    assert cli("fit", FAILURES, "-o", "s.yaml", "--overwrite").code == 0
    assert "grid:" in Path("s.yaml").read_text()


@pytest.mark.parametrize(("times", "end"), [([3], 10), ([1e-6], 10), ([1, 2], None)])
def test_even_the_shortest_log_is_drawn(cli, times, end):
    assert cli("fit", write_log(times, end), "--plot", "fit.png").code == 0
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


def test_the_figure_shows_the_observed_and_the_fitted_counts():
    fit = leasepm.fit(FAILURES)
    observed, fitted = fit_figure({"": fit}).axes[0].lines
    assert set(fit.log.times) <= set(observed.get_xdata())
    ages, counts = fitted.get_data()
    assert counts == pytest.approx((ages / fit.process.scale) ** fit.process.shape)


def test_times_that_would_overflow_are_refused(cli):
    assert "from 1e-300 to 1e+300" in cli("fit", write_log([1e-300], end=1e300)).err


def test_the_bad_cells_of_both_files_come_in_one_go(cli):
    Path("r.csv").write_text("duration (h)\n1\nsoon\n")
    code, _, err = cli("fit", write_log([1, "two", 3]), "--repairs", "r.csv")
    assert code == 2
    assert "'two' is not a number" in err
    assert "'soon' is not a number" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "log.csv"], "would overwrite an input"),
        (["--plot", "fit.jpg"], "must end in .png"),
        (["--confidence", "95"], "as 0.9 or 90%"),
        (["--repair-unit", "h"], "Add --repairs"),
        (["--column", "tmie=x"], "Did you mean 'time'"),
        (["--column", "time"], "NAME=HEADER"),
        (["--repairs", "none.csv"], "cannot read none.csv"),
        ([], "beta cannot be estimated"),
    ],
)
def test_mistakes_are_named(cli, arguments, message):
    code, out, err = cli("fit", write_log([4]), *arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_the_other_commands_load_none_of_the_readers():
    script = (
        "import sys, leasepm.api, leasepm.commands.sweep, leasepm.commands.solve;"
        "readers = 'leasepm.fitting', 'leasepm_core.estimation', 'python_calamine';"
        "print([name for name in sys.modules if name.startswith(readers)])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
