import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_array_equal

import leasepm
from leasepm.report import explorer, survey, write_report
from leasepm.report.answers import first_screen
from leasepm.sources import read_source
from leasepm_core import InputError
from tests.report.reading import Page, unpacked

MAX_POINTS = 12_000


@pytest.fixture(scope="module")
def ds():
    axes = {"beta": np.linspace(2, 4, 41), "L1": [1, 2, 3], "a": np.linspace(50, 249, 200)}
    return leasepm.sweep(axes)


@pytest.fixture(scope="module")
def path(ds, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(explorer, "MAX_POINTS", MAX_POINTS)
        return write_report(ds, tmp_path_factory.mktemp("page") / "grid.html")


@pytest.fixture(scope="module")
def page(path):
    return Page(path)


def test_the_findings_come_from_the_data(ds, page):
    lowest, wins = ds["J"].sel(policy=1), (ds["ratio_32"] < 1 - 1e-9).mean()
    assert f"from ${lowest.min():,.0f} to ${lowest.max():,.0f}" in page.findings[0]
    assert f"Policy 3 beats Policy 2 at {wins:.1%} of the 24,600 points" in page.findings[1]
    y = ds["J"].sel(policy=3)
    share = y.var("beta").mean() / y.var()
    assert f"depends most on β, which takes part in {share:.1%}" in page.findings[3]


def test_every_figure_is_there_and_nothing_is_fetched(page):
    assert len(set(page.figures)) == 13
    links = [attrs[key] for _, attrs in page.tags for key in ("src", "href") if key in attrs]
    assert {link[0] if link[0] == "#" else link[:5] for link in links} == {"#", "data:"}


def test_the_explorer_is_thinned_to_the_limit_and_keeps_every_bit(ds, page):
    assert 0.95 * MAX_POINTS < len(unpacked(page.explorer["arrays"]["J1"])) <= MAX_POINTS
    kept = {p["name"]: unpacked(p["values"]) for p in page.explorer["parameters"]}
    assert f"{len(kept['a'])} of the 200 values of a" in page.by_id["thinning"]
    assert {50, 100, 249} <= set(kept["a"])
    for name, variable, policy in (("J2", "J", 2), ("T_3", "T", 3), ("k_1", "k", 1)):
        stored = ds[variable].sel(policy=policy, **kept).values.ravel()
        assert_array_equal(unpacked(page.explorer["arrays"][name]), stored)


def test_a_sample_is_reported_with_intervals(tmp_path):
    ds = leasepm.sweep({"beta": [2, 4], "b": [10, 90]}, design={"name": "sobol", "n": 1024})
    page = Page(write_report(ds, tmp_path / "sample.html"))
    found = leasepm.sensitivity(ds).sel(output="J3", parameter="beta")
    assert f"{found['ST']:.1%} ± {found['ST_conf']:.1%}" in " ".join(page.findings)
    assert f"{found['S1']:.3f} ±{found['S1_conf']:.3f}" in [c for row in page.rows for c in row]
    assert "3,000 of 6,144 cases" in page.by_id["thinning"]


def test_a_single_point_without_policy_3_is_explained(tmp_path):
    point = leasepm.sweep({"L1": [2, 6]}).sel(L1=6).assign_attrs(complete=False)
    page = Page(write_report(point, tmp_path / "point.html"))
    assert page.findings == [
        "The cheapest possible schedule (Policy 1) costs $7,010. Policy 2 costs 3.3% more.",
        "A cost to compare is missing (L₁ > L, or beyond the solver's limits).",
    ]
    assert "The sweep is unfinished" in page.text
    assert "this is a single point" in page.text
    assert "made in Python" in page.text
    assert "data" not in page.by_id


def test_what_is_no_sweep_is_refused(ds, tmp_path):
    for arguments, cause in [
        ((ds,), "needs a path"),
        ((ds["J"], tmp_path / "r.html"), "not DataArray"),
        ((ds.drop_attrs(), tmp_path / "r.html"), "lost its attribute 'design'"),
    ]:
        with pytest.raises(InputError, match=cause):
            write_report(*arguments)


def test_leases_too_unlike_for_one_plan_are_told_so_first(page):
    before, _, after = page.first_screen.partition("Is one monthly plan enough? No.")
    assert "?" not in before
    assert "most worth knowing is the Weibull shape of failures (β)" in after
    assert [row[0] for row in page.rows[1:4]] == ["β = 2", "β = 3", "β = 4"]
    assert "What goes in the calendar?" not in after


def test_parameters_are_spelt_as_in_the_figures(page):
    assert not re.search(r"\b(beta|alpha|tau|L1|C_t|J3)\b", page.text.partition("Reproduce")[0])
    assert not [cell for row in page.rows for cell in row if re.search(r"beta|L1\b", cell)]
    assert [parameter["symbol"] for parameter in page.explorer["parameters"]] == ["β", "L₁", "a"]


def test_a_study_too_large_for_memory_has_the_same_answers(ds, monkeypatch):
    in_memory = first_screen(survey.survey(ds, None, 0.01), ())
    monkeypatch.setattr(survey, "MAX_IN_MEMORY", 10)
    assert first_screen(survey.survey(ds.chunk(beta=11), None, 0.01), ()) == in_memory


def test_equipment_in_service_in_euros_under_a_dark_style(tmp_path):
    grid = {"age": [1, 3], "a": [50, 100], "since_pm": 0.5, "base_rate": 1.5, "repair_q": 0}
    with pyplot.style.context("dark_background"):
        page = Page(write_report(leasepm.sweep(grid), tmp_path / "used.html", currency="EUR"))
    assert "at the start, and at the end of months" in page.first_screen
    assert "equipment is new" not in page.first_screen
    assert "new equipment only" in page.first_screen
    assert "No regime chart: the chart holds for new equipment only" in page.text
    words = page.text + page.by_id["data"] + "".join(page.pictures)
    assert "€" in page.first_screen
    assert "$" not in words
    assert all("fill: #ffffff" in svg.partition("axes_1")[0] for svg in page.pictures)
    assert unpacked(page.explorer["arrays"]["opening_1"]).tolist() == [1, 1, 1, 1]


def test_a_report_of_draws_repeats_the_fits_doubts(tmp_path):
    draws = pd.DataFrame({"beta": [2.9, 3.1], "fit_oldest_age": 2.0, "fit_doubts": "one_unit"})
    page = Page(write_report(read_source(draws).dataset, tmp_path / "draws.html"))
    warnings = page.first_screen.partition("Which policy")[0]
    assert "The log is of one unit" in warnings
    assert "runs to an age of 5 years, but the failure log ends at 2 years" in warnings
    assert "fit_doubts" not in page.text


def test_masked_leases_are_left_out_and_counted(tmp_path):
    ds = leasepm.sweep({"beta": [2.9, 3, 3.1]})
    page = Page(write_report(ds.where(ds["beta"] > 2.95), tmp_path / "masked.html"))
    assert "plan for the 2 leases that have a cost" in page.first_screen
    assert "For the 2 leases with a cost, solved exactly" in page.first_screen
    assert "That leaves out 1 lease without a cost" in page.first_screen


def test_results_that_belong_to_other_coordinates_are_refused(tmp_path):
    ds = leasepm.sweep({"beta": [2, 3, 4]}).interp(beta=[2.5, 3.5])
    with pytest.raises(InputError, match="do not belong to its coordinates"):
        write_report(ds, tmp_path / "r.html")
    assert list(tmp_path.iterdir()) == []


def test_the_base_point_may_have_an_age_that_the_study_lacks(tmp_path):
    page = Page(write_report(leasepm.sweep({"a": 100}), tmp_path / "r.html", at={"age": 2}))
    assert "φ = 0.5, age = 2." in page.text
    assert "one at the start" in "".join(page.pictures)


def test_a_refused_plan_names_no_option_that_the_report_lacks():
    table = pd.DataFrame({"beta": [2, 4], "probability": ["likely", "rare"]})
    screen = first_screen(survey.survey(read_source(table).dataset, None, 0.01), ())
    text = screen.others[0].text
    assert text.startswith("There is no monthly plan. The column 'probability'")
    assert "weights=" not in text
