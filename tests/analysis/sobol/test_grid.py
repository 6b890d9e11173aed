import itertools

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sampling

import leasepm
from leasepm.analysis.blockwise import run
from leasepm.analysis.sobol import grid as grid_indices
from leasepm_core import InputError, Lease, solve
from tests.analysis.known import ISHIGAMI, grid_of, ishigami


def by_definition(y):
    def closed(*kept):
        return y.mean(axis=tuple(set(range(y.ndim)) - set(kept))).var() / y.var()

    axes = range(y.ndim)
    pairs = np.full((y.ndim, y.ndim), np.nan)
    for i, j in itertools.permutations(axes, 2):
        pairs[i, j] = closed(i, j) - closed(i) - closed(j)
    total = [y.var(axis=i).mean() / y.var() for i in axes]
    return {"S1": [closed(i) for i in axes], "ST": total, "S2": pairs}


def test_ishigami_has_its_analytic_indices():
    middles = (np.arange(100) + 0.5) / 100
    found = leasepm.sensitivity(grid_of(ishigami, a=middles, b=middles, m=middles))
    assert list(found["output"].values) == ["J1", "J2", "J3"]
    for name, expected in ISHIGAMI.items():
        assert_allclose(found[name].sel(output="J2"), expected, atol=5e-4)


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e8, 1), (0, 1e250), (0, 1e-250)])
def test_a_sum_is_shared_exactly_at_any_offset_and_scale(offset, scale):
    ds = grid_of(lambda a, b, m: offset + scale * (a + 2 * b), a=[1, 2], b=[1, 2], m=[1, 2, 3])
    found = leasepm.sensitivity(ds.chunk(a=1)).sel(output="J1")
    assert_allclose(found["S1"], [0.2, 0.8, 0], rtol=1e-12)
    assert_allclose(found["ST"], [0.2, 0.8, 0], rtol=1e-12)
    assert found["S2"].max() == 0
    assert found["std"] == pytest.approx(scale * 1.25**0.5, rel=1e-12, abs=0)


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.integers(2, 4), st.integers(2, 4)), min_size=1, max_size=5),
    st.sampled_from([0, 10, 100, 10**6]),
)
def test_any_blocks_and_any_memory_limit_give_the_definition(axes, limit):
    shape, chunks = zip(*axes, strict=True)
    y = np.random.default_rng(0).lognormal(size=shape)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grid_indices, "MAX_OPEN_SUMS", limit)
        array = xr.DataArray(y)
        found = run(
            grid_indices.grid_indices(array.chunk(dict(zip(array.dims, chunks, strict=True))))
        )
    for name, expected in by_definition(y).items():
        assert_allclose(found.indices[name], expected, atol=1e-12)


def test_the_model_agrees_with_salib_drawing_from_the_same_values():
    grid = {"beta": np.linspace(2, 3, 6), "a": np.linspace(20, 300, 5), "b": np.linspace(0, 90, 4)}
    problem = {"num_vars": 3, "names": list(grid), "bounds": [[0, len(v)] for v in grid.values()]}
    draws = salib_sampling.sample(problem, 2**13, seed=1).astype(int)
    lease = Lease(**{name: values[draws[:, i]] for i, (name, values) in enumerate(grid.items())})
    expected = salib_analysis.analyze(problem, solve(lease, 3).J, num_resamples=2, seed=1)
    found = leasepm.sensitivity(leasepm.sweep(grid)).sel(output="J3")
    assert_allclose(found["S1"], expected["S1"], atol=0.005)
    assert_allclose(found["ST"], expected["ST"], atol=0.005)
    upper = np.triu_indices(3, 1)
    assert_allclose(found["S2"].values[upper], expected["S2"][upper], atol=0.005)


def test_each_block_is_read_once():
    reads = []

    def counted(block):
        reads.append(block.shape)
        return block

    ds = grid_of(ishigami, **dict.fromkeys("abm", np.linspace(0, 1, 6))).sel(policy=[1])
    lazy = ds.chunk(2)["J"].data.map_blocks(counted, meta=np.empty((0,) * 4))
    with dask.config.set(scheduler="synchronous"):
        leasepm.sensitivity(ds.copy(data={"J": lazy}))
    assert len(reads) == 27


def test_a_selection_of_a_store_is_a_smaller_sweep(tmp_path):
    stored = leasepm.sweep({"beta": [2, 3, 4], "L1": [1, 2], "a": [50, 90]}, tmp_path / "s.zarr")
    expected = leasepm.sensitivity(leasepm.sweep({"beta": [2, 4], "L1": 1, "a": [50, 90]}))
    for part in (stored.sel(beta=[4, 2], L1=1), stored.sel(beta=[2, 4], L1=[1]).transpose()):
        xr.testing.assert_allclose(leasepm.sensitivity(part), expected)
    one_policy = leasepm.sensitivity(stored[["J"]].sel(policy=3))
    assert list(one_policy["output"].values) == ["J3"]


def test_rounding_noise_gets_a_note_and_no_indices():
    found = leasepm.sensitivity(leasepm.sweep({"beta": 2, "a": [30, 70, 110], "L1": [1, 2]}))
    constant = found.sel(output="ratio_21")
    assert constant[["S1", "ST", "S2"]].to_dataarray().isnull().all()
    assert "Constant at 1" in constant["note"].item()
    assert found["ST"].sel(output="J1").values.tolist() == [0, 1]


@pytest.mark.parametrize("chunks", [-1, 1])
def test_flagged_points_spoil_only_their_outputs(chunks):
    ds = leasepm.sweep({"L1": [1, 2, 6], "a": [50, 100]}).chunk(chunks)
    found = leasepm.sensitivity(ds)
    assert found["ST"].notnull().all("parameter").values.tolist() == [1, 1, 0, 1, 0, 0]
    note = found["note"].sel(output="J3").item()
    assert "2 of 6 points" in note
    assert "Select L1 up to 5" in note
    assert leasepm.sensitivity(ds.sel(L1=slice(5)))["ST"].notnull().all()


def test_points_beyond_the_limits_are_explained():
    found = leasepm.sensitivity(leasepm.sweep({"a": [1e-12, 100]}))
    assert all("beyond the solver's limits" in note for note in found["note"].values)


def test_a_single_axis_explains_everything():
    found = leasepm.sensitivity(leasepm.sweep({"beta": [2.5, 3, 4]}))
    assert (found["S1"] == 1).all()
    assert (found["ST"] == 1).all()


def test_what_is_no_grid_is_refused():
    ds = leasepm.sweep({"beta": [2, 3]})
    for unfit, cause in [
        (ds.sel(beta=2), "single point"),
        (ds.sel(beta=slice(5, 6)), "no point"),
        (ds["J"], "not DataArray"),
        (ds[["k"]], "needs J1"),
        (ds.rename(beta="shape"), "'shape' is no parameter"),
    ]:
        with pytest.raises(InputError, match=cause):
            leasepm.sensitivity(unfit)


def test_a_missing_cost_of_policy_1_is_not_blamed_on_l1():
    notes = leasepm.sensitivity(leasepm.sweep({"L1": [2, 6], "a": [1e-12, 100]})).note
    assert "limits" in notes.sel(output="J1").item()
    assert "L1 > L" in notes.sel(output="J3").item()
