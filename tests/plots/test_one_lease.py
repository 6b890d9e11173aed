import numpy as np
import pytest
from numpy.testing import assert_allclose

import leasepm
from leasepm.plots import cost_breakdown, cost_curve, schedules
from leasepm.plots.style import blank
from leasepm_core import InputError, Lease, schedule, solve
from tests.plots.reading import caption, legend


@pytest.fixture(scope="module")
def ds():
    return leasepm.sweep({"C_t": [0, 300]})


@pytest.mark.parametrize("solver", ["exact", "published"])
def test_the_breakdown_is_the_stores(solver):
    ds = leasepm.sweep({"C_n": 40}, solver=solver)
    ax = cost_breakdown(ds, ax=blank())
    parts = np.array([bars.datavalues for bars in ax.containers])
    assert_allclose(parts[:, :3], ds[["cost_pm", "cost_repair", "cost_penalty"]].to_dataarray())
    assert parts[:, 3].sum() == pytest.approx(ds["J_no_pm"].item())
    assert caption(ax) == "At Cₙ = 40, the rest nominal."


def test_the_mark_is_the_lowest_point_of_each_cost_curve(ds):
    _, *lines = cost_curve(ds, at={"C_t": 0}, ax=blank()).lines
    for policy, curve, mark in zip((2, 3), lines[::2], lines[1::2], strict=True):
        best = ds.sel(policy=policy, C_t=0)
        assert_allclose(mark.get_xydata(), [[best["T"], best["J"]]])
        assert curve.get_ydata().min() == pytest.approx(best["J"].item(), rel=1e-9)


def test_each_schedule_drops_at_its_actions_and_encloses_its_failures(ds):
    panels = schedules(ds, ax=blank()).child_axes
    for policy, panel in zip((1, 2, 3), panels, strict=True):
        ages, intensity = panel.lines[-1].get_data()
        assert_allclose(ages[1:][np.diff(intensity) < 0], schedule(Lease(), policy).times)
        failures = ds["failures"].sel(policy=policy, C_t=300).item()
        assert np.trapezoid(intensity, ages) == pytest.approx(failures, rel=1e-4)


def test_a_lease_without_pm_or_without_policy_3_is_explained(ds):
    ax = cost_curve(ds, at={"b": 5000, "L1": 6}, ax=blank())
    assert legend(ax) == ["Policy 1: $27,725", "Policy 2: $27,725 with no PM"]
    assert "Policy 3 has no value here" in caption(ax)
    with pytest.raises(InputError, match="beyond the solver's limits"):
        schedules(ds, at={"a": 1e-12}, ax=blank())


IN_SERVICE = {"age": 2, "since_pm": 0.5, "base_rate": 1.5, "repair_q": 0, "pm_efficiency": 0.9}


def test_a_schedule_in_service_drops_at_the_start_and_encloses_its_failures(ds):
    lease = Lease(**IN_SERVICE)
    panels = schedules(ds, at=IN_SERVICE, ax=blank()).child_axes
    for policy, panel in zip((1, 2, 3), panels, strict=True):
        times, intensity = panel.lines[-1].get_data()
        drops = times[1:][np.diff(intensity) < 0]
        assert drops[0] == 0
        assert_allclose(drops, schedule(lease, policy).times)
        best = solve(lease, policy)
        assert np.trapezoid(intensity, times) == pytest.approx(best.failures, rel=1e-4)
        assert f"{best.k} actions, one at the start" in panel.get_title("left")
    assert "age" not in panels[-1].get_xlabel().lower()


def test_the_bar_without_pm_has_no_opening_action(ds):
    ax = cost_breakdown(ds, at={"age": 2, "C_t": 0}, ax=blank())
    pm, repairs, penalties = (bars.datavalues for bars in ax.containers)
    assert (pm[-1], penalties[-1]) == (0, 0)
    assert repairs[-1] == pytest.approx(100 * (7**3 - 2**3))
    assert pm[0] + repairs[0] == pytest.approx(solve(Lease(age=2, C_t=0), 1).J)


def test_the_cost_curve_names_the_opening_action(ds):
    assert legend(cost_curve(ds, at={"age": 2}, ax=blank()))[1].endswith("with PM at the start")
    only = legend(cost_curve(ds, at={"age": 20, "a": 200_000}, ax=blank()))
    assert only[1].endswith("with PM at the start only")
