"""A dataset that xarray has reshaped gives the right answer, or an InputError with a remedy."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import leasepm
from leasepm import analysis, plots
from leasepm.plots import style
from leasepm_core import InputError, Lease, solve

G = {"beta": [1.5, 2, 3], "L1": [1, 3, 6], "a": [50, 100]}
WHOLE = leasepm.sweep(G)


def counts(points):
    """Count the regimes of some (beta, L1, a) by solving each again."""
    found = [0] * 5
    for point in points:
        J2, J3 = (solve(Lease(**dict(zip(G, point, strict=True))), p).J for p in (2, 3))
        found[4 if np.isnan(J3) else 1 if abs(J3 / J2 - 1) < 1e-9 else 0 if J3 < J2 else 2] += 1
    return found


def points_of(kept):
    return kept.to_series()[lambda it: it].index


EVERYWHERE = xr.ones_like(WHOLE.status, bool).reset_coords(drop=True)
MASKS = st.lists(st.booleans(), min_size=18, max_size=18).map(
    lambda flags: EVERYWHERE.copy(data=np.reshape(flags, EVERYWHERE.shape))
)
TWO_AXES = st.permutations([*G]).map(lambda names: names[:2])


def masked(mask, axis, other):
    """Give datasets with gaps by name, each with the points that it still holds."""
    corner = (WHOLE[axis] == G[axis][0]) | (WHOLE[other] == G[other][0])
    parts = [WHOLE.isel({name: [0]}) for name in (axis, other)]
    return {
        "where": (WHOLE.where(mask), mask),
        "costs only": (WHOLE.assign(J=WHOLE.J.where(mask)), mask | (WHOLE.status != 1)),
        "merged": (xr.merge(parts, join="outer", compat="no_conflicts"), EVERYWHERE & corner),
        "padded": (WHOLE.reindex({axis: [*G[axis][::-1], 4.5]}), EVERYWHERE),
    }


def check_regimes(ds, kept):
    expected = counts(points_of(kept.transpose(*G)))
    assert analysis.regime_summary(ds).points.values.tolist() == expected
    codes = analysis.regimes(ds).regime.values
    assert np.bincount(codes[codes >= 0], minlength=5).tolist() == expected


def check_indices(ds):
    indices, cost = leasepm.sensitivity(ds, "J1").sel(output="J1"), ds.J.sel(policy=1)
    assert {*indices.parameter.values} == {*cost.dims}
    for name in cost.dims:
        share = cost.mean([dim for dim in cost.dims if dim != name]).var() / cost.var()
        assert indices.S1.sel(parameter=name).item() == pytest.approx(share.item(), abs=1e-9)


@settings(max_examples=5)
@given(MASKS.filter(lambda mask: not (mask | (WHOLE.status != 1)).all()), TWO_AXES)
def test_masked_points_are_left_out_of_the_regimes_and_withhold_the_indices(mask, axes):
    for name, (ds, kept) in masked(mask, *axes).items():
        check_regimes(ds, kept)
        indices = leasepm.sensitivity(ds, "J1")
        assert indices.ST.isnull().all(), name
        assert "masked" in indices.note.item(), name


@pytest.mark.parametrize("axis", G)
def test_a_rearranged_or_averaged_dataset_has_its_own_indices(axis):
    rearranged = WHOLE.rename(failures="n").transpose(axis, ...)
    check_regimes(rearranged, EVERYWHERE)
    check_indices(rearranged)
    check_indices(WHOLE.mean(axis))
    with pytest.raises(InputError, match="average"):
        analysis.regime_summary(WHOLE.mean(axis))


def test_all_axes_stacked_are_a_table():
    stacked = WHOLE.stack(case=[*G])
    check_regimes(stacked, EVERYWHERE)
    with pytest.raises(InputError, match="a table of at least 64 cases"):
        leasepm.sensitivity(stacked)
    larger = leasepm.sweep({"beta": np.linspace(2, 3, 8), "a": np.linspace(50, 900, 8)})
    exact, estimate = (
        leasepm.sensitivity(ds, "J1") for ds in (larger, larger.stack(case=["beta", "a"]))
    )
    assert (abs(estimate.S1 - exact.S1) <= estimate.S1_conf).all()


@pytest.mark.parametrize(("axis", "other"), [("beta", "a"), ("L1", "beta"), ("a", "L1")])
def test_what_is_no_longer_a_sweep_is_refused_with_its_cause(axis, other):
    for ds, cause in [
        (WHOLE.where(WHOLE.J > 6000), "has gained the dimension policy"),
        (xr.concat([WHOLE, WHOLE.isel({axis: [0]})], axis), "appears twice"),
        (WHOLE.stack(z=[axis, other]), "'z' is no parameter"),
        (WHOLE.stack(case=[axis, other]), "along both case and"),
        (WHOLE.rename({axis: "x"}), "'x' is no parameter"),
        (WHOLE.rename({axis: other, other: axis}), "Rename it back"),
        (WHOLE.rename(J="T", T="J"), "Rename it back"),
    ]:
        for analyse in (analysis.regime_summary, leasepm.sensitivity):
            with pytest.raises(InputError, match=cause):
                analyse(ds)


def test_a_masked_point_is_not_called_flagged():
    ds = WHOLE.sel(L1=[1, 3]).where(WHOLE.beta > 1.5)
    assert "masked" in leasepm.sensitivity(ds).note.sel(output="J3").item()
    legend = plots.regime_map(ds, ax=style.blank()).get_legend()
    assert "no comparison" not in [text.get_text() for text in legend.get_texts()]


def test_a_repeated_value_and_a_swapped_sample_name_the_remedy():
    twice = xr.concat([leasepm.sweep({"beta": it}) for it in ([2, 3], [3, 4])], "beta")
    with pytest.raises(InputError, match=r"beta = 3\.0 appears twice.*drop_duplicates"):
        leasepm.sensitivity(twice)
    once = leasepm.sensitivity(twice.drop_duplicates("beta"))
    xr.testing.assert_equal(once, leasepm.sensitivity(leasepm.sweep({"beta": [2, 3, 4]})))
    sample = leasepm.sweep({"beta": [2, 3], "a": [50, 99]}, design={"name": "sobol", "n": 32})
    swapped = sample.swap_dims(case="a")
    for ds in (swapped, swapped.drop_duplicates("a")):
        with pytest.raises(InputError, match=r"appears twice|swap_dims"):
            leasepm.sensitivity(ds)


def test_minus_one_is_never_taken_for_a_count(tmp_path):
    grid = {"L1": [2, 6], "a": [100, 100.001]}
    ds = leasepm.sweep(grid, tmp_path / "s.zarr")
    assert ds.k.sel(policy=3, L1=6).values.tolist() == [-1, -1]
    for masked in (
        leasepm.sweep(grid, mask_counts=True),
        leasepm.open_sweep(tmp_path / "s.zarr", mask_counts=True),
    ):
        assert masked.k.sel(policy=3).mean() == 18
        assert analysis.regime_summary(masked).points.sel(regime="undefined") == 2
    assert "L1 > L" in leasepm.sensitivity(ds, "k").note.sel(output="k_3").item()
    assert analysis.main_effects(ds, "k_3")["a"]["mean"].values.tolist() == [[18, 18]]
    assert plots.heatmap(ds, "k_3", ax=style.blank()).collections[0].get_array().min() == 18
    leasepm.export(ds.where(ds.a == 100), tmp_path / "k.csv", ["k", "k1"])
    assert pd.read_csv(tmp_path / "k.csv")[["k", "k1"]].min().min() > 0
    with pytest.raises(InputError, match="average"):
        leasepm.sensitivity(ds.mean("L1"), "k")


DAYS = np.array([1, 2], "timedelta64[D]")


@pytest.mark.parametrize(
    "tau",
    [
        DAYS.astype("timedelta64[ns]"),
        DAYS[0].astype("timedelta64[ns]"),
        [*DAYS.astype("timedelta64[ns]")],
        np.array([*DAYS], object),
        pd.to_timedelta(DAYS),
        pd.Timedelta(days=1),
        xr.DataArray(DAYS.astype("timedelta64[ns]")),
        np.array(["2020-01-01"], "datetime64[ns]"),
        pd.Series(pd.to_datetime(["2020-01-01"], utc=True)),
        np.array([True, False]),
        [1, True],
        np.ma.masked_equal([1, 2], 2),
        [np.ma.masked_equal([1, 2], 2)],
        [1, np.ma.masked],
    ],
)
def test_what_only_converts_to_numbers_is_refused(tau):
    for call in (
        lambda: leasepm.sweep({"tau": tau}),
        lambda: leasepm.sweep({"tau": {"start": tau, "stop": 3, "num": 2}}),
        lambda: Lease(tau=tau),
        lambda: analysis.tornado(WHOLE, at={"tau": tau}),
    ):
        with pytest.raises(InputError, match="not a number"):
            call()
