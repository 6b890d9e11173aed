"""The checks, the draws and the groups, from the log to the plan."""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import leasepm
from benchmarks.simulated_fleets import FLEETS, Fleet
from leasepm.fitting.figure import fit_figure
from leasepm_core import InputError, Lease

EXAMPLES = Path(__file__).parents[2] / "examples"
MODELS = EXAMPLES / "simulated_models.csv"


def log_of(fleet, seed=0):
    return fleet.log(np.random.default_rng(seed))


def words(text):
    return " ".join(text.split())


def test_a_fleet_with_a_base_rate_is_quoted_at_its_true_cost():
    fleet = FLEETS["base rate"]
    fit = leasepm.fit(log_of(fleet))
    assert fit.failed_checks == ["base_rate"]
    for name in ("beta", "alpha", "base_rate"):
        assert fit.wider_estimates[name].low < getattr(fleet, name) < fit.wider_estimates[name].high
    plan = leasepm.plan(fit.draws()).sel(policy=1)
    low, high = plan["cost_percentiles"].sel(percent=[5, 95]).values
    assert low < fleet.cost(plan["times"].values[: int(plan["k"])]) < high < 1.5 * low
    assert "random failures" in plan.attrs["notes"]


def test_a_failed_check_comes_first_and_leads_to_the_draws(cli):
    log_of(FLEETS["bathtub"]).to_csv("log.csv", index=False)
    text = words(cli("fit", "log.csv", "-o", "study.yaml").out)
    assert text.startswith("These estimates must not be priced alone.")
    assert "lack_of_fit: FAILED" in text
    assert "The wider model" in text
    assert text.endswith("leasepm plan draws.csv L=5 a=100")
    assert "leasepm sweep" not in text
    result = json.loads(cli("fit", "log.csv", "--json").out)
    assert list(result["checks"]) == ["base_rate", "unlike_units", "lack_of_fit"]
    assert result["notes"][0].startswith("These estimates must not be priced alone.")
    assert "Do not price from them" in words(cli("plan", "study.yaml").out)


def test_the_figure_shows_the_misfit():
    _, rates, _ = fit_figure({"": leasepm.fit(log_of(FLEETS["bathtub"]))}).axes
    observed = rates.containers[0].lines[0].get_ydata()
    power_law, wider = (patch.get_data().values for patch in rates.patches)
    assert observed[0] > 2 * max(power_law[0], wider[0])
    assert observed[3:6].mean() < 0.8 * min(power_law[3:6].mean(), wider[3:6].mean())


def test_the_draws_are_seeded_parameters_and_nothing_else():
    fit = leasepm.fit(EXAMPLES / "simulated_fleet.csv", repairs=EXAMPLES / "simulated_repairs.csv")
    draws = fit.draws(50, seed=3)
    assert list(draws) == ["beta", "alpha", "pm_efficiency", "m", "phi", "base_rate", "repair_q"]
    assert Lease(**draws).shape == (50,)
    assert draws.equals(fit.draws(50, seed=3))
    assert not draws.equals(fit.draws(50, seed=4))


@pytest.mark.parametrize("name", ["draws.csv", "draws.xlsx"])
def test_a_short_log_is_still_known_as_short_in_the_plan(cli, name):
    log = log_of(Fleet(variance=0.5))
    log.rename(columns={"age (years)": "age (months)"}).to_csv("log.csv", index=False)
    command = ["fit", "log.csv", "--draws", name, "--draw-count", "50"]
    assert [cli(*command).code for _ in range(2)] == [0, 0]
    beyond, within = (words(cli("plan", name, f"L={years}", "a=1e4").out) for years in (1, 0.5))
    assert "the failure log ends at 0.417 years" in beyond
    assert "the failure log ends" not in within
    assert "units differ from each other" in within


def test_the_text_says_which_shape_the_repair_times_favour():
    times = pd.DataFrame({"hours": np.random.default_rng(0).lognormal(1, 1, 300)})
    fit = leasepm.fit(EXAMPLES / "simulated_failures.csv", repairs=times)
    assert "The repair times favour the lognormal" in words(str(fit))
    assert fit.as_dict()["repair_shape"] == "lognormal"
    assert fit.draws(200)["repair_q"].median() == 0


def test_each_group_is_fitted_as_if_alone(cli):
    log = pd.read_csv(MODELS)
    fit = leasepm.fit(log, by="model")
    draws = fit.draws(20)
    for name, rows in log.groupby("model"):
        alone = leasepm.fit(rows)
        assert fit.estimates[name] == alone.estimates
        own = draws[draws["model"] == name].drop(columns="model")
        assert np.array_equal(own, alone.draws(20))
    assert fit.checks["base_rate"] == 2 * fit.groups["compact"].checks["base_rate"]
    for name, has_doubt in (("compact", True), ("heavy", False)):
        notes = leasepm.plan(draws[draws["model"] == name]).attrs["notes"]
        assert ("random failures" in notes) == has_doubt
    result = json.loads(cli("fit", MODELS, "--by", "model", "--draws", "d.csv", "--json").out)
    assert list(result["groups"]) == ["compact", "heavy"]
    assert pd.read_csv("d.csv")["model"].value_counts().tolist() == [1000, 1000]


def test_groups_may_come_from_the_table_of_units_and_split_the_repairs():
    log = pd.read_csv(MODELS)
    units = log[["unit", "model"]].drop_duplicates()
    repairs = pd.DataFrame({"unit": ["SIM-C01"] * 2 + ["SIM-H01"] * 3, "duration": range(1, 6)})
    fit = leasepm.fit(
        log.drop(columns="model"), units=units, by="Model", repairs=repairs, repair_unit="days"
    )
    durations = {name: own.repair_log.durations.tolist() for name, own in fit.groups.items()}
    assert durations == {"compact": [1, 2], "heavy": [3, 4, 5]}


def test_a_group_without_failures_is_named_and_left_out():
    log = pd.read_csv(MODELS)
    log.loc[len(log)] = ["N1", "new", 0.5, "end"]
    fit = leasepm.fit(log, by="model")
    assert list(fit.groups) == ["compact", "heavy"]
    assert "model 'new' was not fitted" in str(fit)


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ("x y z", {}, "can be in only one group"),
        ("x x -", {}, "1 unit had no 'model'"),
        ("x x y", {"by": "modle"}, "Did you mean 'model'"),
        ("x x y", {"output": "study.yaml"}, "a study file holds one fit"),
    ],
)
def test_doubtful_groups_are_refused(models, options, message):
    log = pd.DataFrame({"unit": list("AAB"), "years": [1, 2, 4], "event": "failure"})
    log["model"] = [model.strip("-") for model in models.split()]
    with pytest.raises(InputError, match=message):
        leasepm.fit(log, **{"by": "model"} | options)


def test_the_help_describes_every_argument():
    described = [
        line.split(" : ")[0] for line in inspect.getdoc(leasepm.fit).splitlines() if " : " in line
    ]
    assert described == list(inspect.signature(leasepm.fit).parameters)


def test_old_units_watched_briefly_are_fitted_though_alpha_underflows(tmp_path):
    ages = [10, 10.01, 10.02, 10.03, 10.05, 10.08, 10.25]
    log = pd.DataFrame({"years": ages, "event": ["entry", *["failure"] * 5, "end"]})
    fit = leasepm.fit(log, plot=tmp_path / "fit.png")
    assert fit.estimates["alpha"].estimate == 0
    assert "no wear-out" in str(fit)
    draws = fit.draws(200)
    rates = draws.base_rate + draws.beta / draws.alpha * (10.1 / draws.alpha) ** (draws.beta - 1)
    assert rates.median() == pytest.approx(5 / 0.25, rel=0.2)


def test_the_record_survives_a_spreadsheet(tmp_path):
    (tmp_path / "d.csv").write_text("BETA;Fit Oldest Age;FIT_DOUBTS\n2,5;0,75;one_unit\n3;0,5;none")
    notes = leasepm.plan(tmp_path / "d.csv").attrs["notes"]
    assert "ends at 0.5 years" in notes
    assert "The log is of one unit" in notes
