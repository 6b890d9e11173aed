import numpy as np
import pytest
from numpy.testing import assert_allclose

import leasepm
from leasepm.plots import main_effects, sobol_bars, tornado
from leasepm.plots.style import blank
from leasepm_core import InputError
from tests.analysis.known import grid_of
from tests.plots.reading import caption, labels

SUM = grid_of(lambda a, b, m: a + 2 * b, a=[1, 2], b=[1, 2], m=[1, 2]).assign_coords(L=7)


def test_sobol_bars_are_the_indices_in_order():
    for source in (SUM, leasepm.sensitivity(SUM)):
        ax = sobol_bars(source, "J1", ax=blank())
        assert labels(ax.get_yticklabels()) == ["m", "a", "b"]
        assert_allclose([bars.datavalues for bars in ax.containers], [[0, 0.2, 0.8]] * 2)
        assert caption(ax).endswith("counts equally. Others at L = 7, the rest nominal.")


def test_sobol_bars_of_a_sample_show_the_intervals():
    ds = leasepm.sweep({"beta": [2, 4], "b": [10, 90]}, design={"name": "sobol", "n": 64})
    found = leasepm.sensitivity(ds).sel(output="J3", parameter="beta")
    ends = sobol_bars(ds, ax=blank()).collections[0].get_segments()[-1][:, 0]
    assert_allclose(ends, found["ST"].item() + np.array([-1, 1]) * found["ST_conf"].item())


def test_main_effects_show_the_mean_and_the_range():
    ax = main_effects(SUM, "J2", ax=blank())
    along_b = ax.child_axes[1]
    assert along_b.get_xlabel() == r"b (\$ year)"
    assert_allclose(along_b.lines[0].get_xydata(), [[1, 3.5], [2, 5.5]])
    assert set(along_b.collections[0].get_paths()[0].vertices[:, 1]) == {3, 4, 5, 6}
    assert "from the 8 points" in caption(ax)
    alone = main_effects(SUM.sel(a=1, m=2), ax=blank())
    assert caption(alone) == "Others at L = 7, a = 1, m = 2, the rest nominal."


def test_tornado_bars_run_from_the_base_point_to_the_stored_ends():
    ds = leasepm.sweep({"beta": [2, 3, 4], "L1": [1, 2, 6]})
    J = ds["J"].sel(policy=3)
    ax = tornado(ds, ax=blank())
    assert labels(ax.get_yticklabels()) == ["L₁ (year)", "β"]
    low, high = (bars[-1] for bars in ax.containers)
    assert low.get_x() == J.sel(beta=3, L1=2)
    assert_allclose([b.get_x() + b.get_width() for b in (low, high)], J.sel(beta=[2, 4], L1=2))
    assert "6: no value" in labels(ax.texts)


@pytest.mark.parametrize(
    ("draw", "grid", "cause"),
    [
        (sobol_bars, {"b": [5000, 6000]}, "Constant at"),
        (sobol_bars, {"L1": [2, 6]}, "undefined where L1 > L"),
        (main_effects, {"L1": [6, 7]}, "no value at any"),
        (main_effects, {}, "single point"),
        (tornado, {"L1": 6}, "no value at the base point"),
    ],
)
def test_a_figure_that_would_mislead_is_refused(draw, grid, cause):
    with pytest.raises(InputError, match=cause):
        draw(leasepm.sweep(grid), ax=blank())
