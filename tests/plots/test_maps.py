import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import leasepm
from leasepm.plots import heatmap, regime_map
from leasepm.plots.style import blank
from leasepm_core import InputError, Lease, solve
from tests.analysis.known import grid_of
from tests.plots.reading import caption, labels, legend


@pytest.fixture(scope="module")
def ds():
    return leasepm.sweep(
        {"beta": [2, 3], "L1": [0, 2, 6], "tau": [2, np.inf], "b": [50, 5000], "L": 5.5}
    )


def cells(ax):
    return ax.collections[0].get_array().astype(float).filled(np.nan)


def test_a_heat_map_is_a_plane_of_the_store_and_names_it(ds):
    ax = heatmap(ds.sel(tau=[np.inf, 2]), "J2", "tau", "beta", at={"L1": 0}, ax=blank())
    assert_array_equal(cells(ax), ds["J"].sel(policy=2, L1=0, b=50))
    assert labels(ax.get_xticklabels()) == ["2", "inf"]
    assert ax.get_xlabel() == "τ, repair time limit (day)"
    assert caption(ax) == "Others at L = 5.5, L₁ = 0, b = 50, the rest nominal."


def test_an_average_never_hides_a_missing_value(ds):
    ax = heatmap(ds.sel(b=5000), "J3", "L1", "beta", average=True, ax=blank())
    assert_allclose(cells(ax), ds["J"].sel(policy=3, b=5000).mean("tau", skipna=False))
    assert caption(ax) == (
        "Averaged over τ. Others at L = 5.5, b = 5000, the rest nominal. Grey: no value."
    )


def test_the_colours_of_j3_over_j2_diverge_from_one(ds):
    mesh = heatmap(ds, "ratio_32", ax=blank()).collections[0]
    assert mesh.norm(1.0) == pytest.approx(0.5)
    (red, _, blue, _), (more_red, _, less_blue, _) = mesh.to_rgba(np.array([0.98, 1.02]))
    assert red < blue
    assert more_red > less_blue


def test_a_small_win_beside_a_large_loss_has_a_tick():
    ds = grid_of(lambda a, b: a + b, a=[1, 2], b=[1, 2])
    ds["ratio_32"] = ("a", "b"), [[0.975, 1], [1.1, 1.23]]
    bar = heatmap(ds, "ratio_32", ax=blank()).collections[0].colorbar
    assert_allclose(bar.get_ticks(), [0.98, 1, 1.05, 1.1, 1.15, 1.2])


def test_rounding_is_not_drawn_as_a_pattern(ds):
    ax = heatmap(ds.sel(beta=2), "ratio_21", "tau", "b", ax=blank())
    assert_allclose(ax.collections[0].norm(cells(ax)), 0.5, atol=1e-9)
    assert "Constant at 1.0000" in caption(ax)


def test_the_regime_map_lists_only_what_it_shows(ds):
    ax = regime_map(ds, "L1", "b", ax=blank())
    assert cells(ax).tolist() == [[1, 0, 4], [3, 3, 3]]
    assert "Policy 2 is cheaper" not in legend(ax)
    assert len(legend(ax)) == 4


def test_a_long_axis_is_thinned_and_drawn_to_scale():
    ax = heatmap(grid_of(lambda a, b: a + b, a=np.arange(1, 2001), b=[1, 2]), ax=blank())
    assert cells(ax).shape == (2, 500)
    assert ax.get_xlim() == pytest.approx((1, 2000), abs=2.01)
    assert "500 of the 2,000 values of a" in caption(ax)


def test_cases_are_dots_even_at_infinity():
    ds = leasepm.sweep({"beta": [2, 4], "tau": [1, 3]}, design={"name": "sobol", "n": 4})
    dots = heatmap(ds, "J1", ax=blank()).collections[0]
    assert_array_equal(dots.get_offsets(), np.column_stack([ds["beta"], ds["tau"]]))
    assert_array_equal(dots.get_array(), ds["J"].sel(policy=1))
    unlimited = ds["tau"].values > 2
    ax = heatmap(ds.assign_coords(tau=("case", np.where(unlimited, np.inf, 1))), ax=blank())
    assert_array_equal(ax.collections[0].get_offsets()[:, 1], unlimited)
    assert labels(ax.get_yticklabels()) == ["1", "inf"]


@pytest.mark.parametrize(
    ("selection", "options", "cause"),
    [
        ({}, {"x": "a"}, "several values of a"),
        ({}, {"x": "b", "y": "b"}, "two different axes"),
        ({}, {"at": {"beta": 2}}, "an axis of this map"),
        ({}, {"at": {"b": 50}, "average": True}, "no base point"),
        ({"L1": 6}, {}, "J3 has no value"),
        ({"L1": 2, "tau": 2, "b": 50}, {}, "two parameters that vary"),
    ],
)
def test_a_map_that_cannot_be_drawn_says_why(ds, selection, options, cause):
    with pytest.raises(InputError, match=cause):
        heatmap(ds.sel(selection), ax=blank(), **options)


def test_a_map_is_not_solved_again_under_results_that_belong_elsewhere():
    ds = leasepm.sweep({"beta": [2, 3, 4], "a": [50, 100]}).interp(beta=[2.5, 3.5])
    with pytest.raises(InputError, match="do not belong to its coordinates"):
        heatmap(ds, refine=5, ax=blank())


def test_a_refined_map_takes_and_names_a_parameter_that_the_study_lacks(ds):
    ax = heatmap(ds, "J1", "beta", "b", at={"age": 2}, refine=2, ax=blank())
    assert cells(ax)[0, 1] == pytest.approx(solve(Lease(L=5.5, age=2), 1).J)
    assert "age = 2" in caption(ax)
