import numpy as np
import pytest
from distributed import Client
from numpy.testing import assert_allclose

import leasepm
from leasepm.analysis import main_effects, regime_summary
from leasepm_core import InputError
from tests.analysis.known import grid_of

GRID = {"beta": [1.5, 2, 4, 9], "L1": [1, 3, 6], "tau": [0, 2, np.inf], "a": [50, 100]}


@pytest.mark.parametrize("chunks", [-1, 2])
@pytest.mark.filterwarnings("ignore:Degrees of freedom")
def test_main_effects_are_xarrays_reductions(chunks):
    ds = leasepm.sweep(GRID)
    effects = main_effects(ds.chunk(chunks))
    assert list(effects) == list(GRID)
    assert len(effects) > 1
    for name, effect in effects.items():
        assert effect[name].values.tolist() == GRID[name]
        for output, y in (("J3", ds["J"].sel(policy=3)), ("ratio_21", ds["ratio_21"])):
            for statistic, found in effect.sel(output=output).items():
                expected = getattr(y, statistic)([dim for dim in y.dims if dim != name])
                assert_allclose(found, expected, rtol=1e-9, atol=1e-8, err_msg=statistic)


def test_a_long_axis_is_pooled():
    ds = grid_of(lambda a, b: a + b, a=np.arange(1, 5001), b=[0, 10])
    effects = main_effects(ds.chunk(a=777))
    along_a = effects["a"].sel(output="J1")
    assert (along_a["a"].attrs["pooled"], effects["b"]["b"].attrs["pooled"]) == (1, 0)
    assert (along_a["count"] == 10).all()
    assert_allclose(along_a["mean"], along_a["a"] + 5)


def test_cases_are_grouped_by_their_values():
    ds = leasepm.sweep({"beta": [2, 4], "a": [50, 150]}, design={"name": "sobol", "n": 64})
    effect = main_effects(ds.chunk(case=100))["beta"].sel(output="J2")
    in_order = ds["J"].sel(policy=2).sortby("beta").values
    groups = np.split(in_order, np.cumsum(effect["count"].values)[:-1])
    assert len(groups) == 16
    assert_allclose(effect["mean"], [group.mean() for group in groups])
    assert_allclose(effect["std"], [group.std() for group in groups])
    assert_allclose(effect["max"], [group.max() for group in groups])


def test_a_table_has_no_main_effects():
    ds = leasepm.sweep({"beta": [2, 4]}, design={"name": "sobol", "n": 4})
    with pytest.raises(InputError, match="parameters move together"):
        main_effects(ds.assign_attrs(design="table"))


def test_a_dask_client_gives_the_same_answers(tmp_path):
    ds = leasepm.sweep({"beta": [2, 3], "a": [50, 100]}, tmp_path / "s.zarr")
    expected = leasepm.sensitivity(ds), regime_summary(ds)
    with Client(processes=False, n_workers=1, dashboard_address=None):
        assert leasepm.sensitivity(ds).identical(expected[0])
        assert regime_summary(ds).identical(expected[1])
