import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from SALib.analyze import sobol as salib

import leasepm
from leasepm.analysis.sobol import sample as sample_indices
from leasepm_core import InputError
from tests.analysis.known import ISHIGAMI, ishigami

RANGES = {"beta": (2, 3.5), "a": (20, 300), "b": (10, 100)}


def sample(ranges, n, seed=0):
    grid = {name: {"start": low, "stop": high} for name, (low, high) in ranges.items()}
    return leasepm.sweep(grid, design={"name": "sobol", "n": n, "seed": seed})


@pytest.fixture(scope="module")
def ds():
    return sample(RANGES, 2048)


@pytest.fixture(scope="module")
def found(ds):
    return leasepm.sensitivity(ds)


def test_the_estimates_are_salibs_and_the_intervals_no_wider(ds, found):
    problem = {"num_vars": 3, "names": list(RANGES)}
    for output, y in (("J3", ds["J"].sel(policy=3)), ("ratio_32", ds["ratio_32"])):
        expected = salib.analyze(problem, y.values, num_resamples=30, seed=1)
        one, upper = found.sel(output=output), np.triu_indices(3, 1)
        assert_allclose(one["S1"], expected["S1"], atol=1e-12)
        assert_allclose(one["ST"], expected["ST"], atol=1e-12)
        assert_allclose(one["S2"].values[upper], expected["S2"][upper], atol=1e-12)
        assert one["ST_conf"].sum() <= expected["ST_conf"].sum()


def test_the_intervals_hold_the_indices_of_a_fine_grid(found):
    middles = (np.arange(48) + 0.5) / 48
    grid = {name: low + (high - low) * middles for name, (low, high) in RANGES.items()}
    exact = leasepm.sensitivity(leasepm.sweep(grid))
    for name in ("S1", "ST", "S2"):
        outside = abs(found[name] - exact[name]) > found[f"{name}_conf"]
        assert outside.mean() <= 0.05


def test_the_intervals_cover_the_analytic_indices():
    covered = []
    for seed in range(30):
        ds = sample(dict.fromkeys("abm", (1, 2)), 256, seed).sel(policy=[1])[["J"]]
        ds["J"].values[0] = ishigami(ds["a"] - 1, ds["b"] - 1, ds["m"] - 1)
        found = leasepm.sensitivity(ds).sel(output="J1")
        for name, truth in ISHIGAMI.items():
            inside = abs(found[name].values - truth) <= found[f"{name}_conf"].values
            covered += inside[~np.isnan(truth)].tolist()
    assert np.mean(covered) >= 0.95


def test_blocks_that_cut_through_rows_change_nothing(ds, found, monkeypatch):
    monkeypatch.setattr(sample_indices, "BLOCK_POINTS", 3001)
    xr.testing.assert_allclose(leasepm.sensitivity(ds.chunk(case=1999)), found, atol=1e-12)


def test_a_parameter_without_effect_gets_zero_and_a_constant_a_note():
    found = leasepm.sensitivity(sample({"beta": (2, 2), "L1": (1, 3), "a": (50, 150)}, 64))
    assert found["ST"].sel(output="J1", parameter="L1") == 0
    assert "Constant" in found["note"].sel(output="ratio_21").item()


def test_flagged_cases_are_explained():
    found = leasepm.sensitivity(sample({"L1": (1, 6), "a": (50, 150)}, 32)).sel(output="J3")
    assert found["ST"].isnull().all()
    assert "Sweep with L1 up to 5" in found["note"].item()


def test_a_design_that_the_estimator_does_not_fit_is_refused(ds):
    for unfit, cause in [
        (ds.isel(case=slice(8000)), "needs all 16,384 cases"),
        (ds.sortby("beta"), "in order"),
        (ds.isel(case=slice(60)).assign_attrs(design="table"), "at least 64 cases"),
        (sample(RANGES, 8), "too small"),
    ]:
        with pytest.raises(InputError, match=cause):
            leasepm.sensitivity(unfit)


def test_a_small_sample_of_a_skewed_cost_gets_a_note(found):
    small = leasepm.sensitivity(sample({"beta": (1.5, 5), "alpha": (0.5, 2)}, 32), "J1")
    assert small["ST"].notnull().all()
    assert "Raise design.n" in small["note"].item()
    assert (found["note"] == "").all()
