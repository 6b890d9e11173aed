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
AXES = st.sampled_from([*G])


def counts(points):
    """Count the regimes of some (beta, L1, a) by solving each again."""
    found = [0] * 5
    for point in points:
        J2, J3 = (solve(Lease(**dict(zip(G, point, strict=True))), p).J for p in (2, 3))
        found[4 if np.isnan(J3) else 1 if abs(J3 / J2 - 1) < 1e-9 else 0 if J3 < J2 else 2] += 1
    return found


def points_of(kept):
    return kept.to_series()[lambda it: it].index


@st.composite
def reshaped(draw):
    """Give a reshaped dataset, and which points it still holds, or None if it must be refused."""
    axis, other = draw(st.permutations([*G]))[:2]
    everywhere = xr.ones_like(WHOLE.status, bool).reset_coords(drop=True)
    flags = draw(st.lists(st.booleans(), min_size=18, max_size=18))
    mask = everywhere.copy(data=np.reshape(flags, everywhere.shape))
    corner = (WHOLE[axis] == G[axis][0]) | (WHOLE[other] == G[other][0])
    parts = [WHOLE.isel({name: [0]}) for name in (axis, other)]
    return draw(
        st.sampled_from(
            [
                lambda: (WHOLE.where(mask), mask),
                lambda: (WHOLE.assign(J=WHOLE.J.where(mask)), mask | (WHOLE.status != 1)),
                lambda: (WHOLE.where(WHOLE.J > 6000), None),
                lambda: (xr.merge(parts, join="outer", compat="no_conflicts"), everywhere & corner),
                lambda: (WHOLE.reindex({axis: [*G[axis][::-1], 4.5]}), everywhere),
                lambda: (xr.concat([WHOLE, parts[0]], axis), None),
                lambda: (WHOLE.mean(axis), None),
                lambda: (WHOLE.stack(z=[axis, other]), None),
                lambda: (WHOLE.stack(case=[axis, other]), None),
                lambda: (WHOLE.stack(case=[*G]), everywhere),
                lambda: (WHOLE.rename({axis: "x"}), None),
                lambda: (WHOLE.rename({axis: other, other: axis}), None),
                lambda: (WHOLE.rename(J="T", T="J"), None),
                lambda: (WHOLE.rename(failures="n").transpose(other, ...), everywhere),
            ]
        )
    )()


@settings(max_examples=60)
@given(reshaped())
def test_the_regimes_are_right_or_refused(case):
    ds, kept = case
    if kept is None:
        with pytest.raises(InputError):
            analysis.regime_summary(ds)
        return
    expected = counts(points_of(kept.transpose(*G)))
    assert analysis.regime_summary(ds).points.values.tolist() == expected
    codes = analysis.regimes(ds).regime.values
    assert np.bincount(codes[codes >= 0], minlength=5).tolist() == expected


@settings(max_examples=40)
@given(reshaped())
def test_the_indices_are_right_or_withheld(case):
    ds, _ = case
    try:
        found = leasepm.sensitivity(ds, "J1").sel(output="J1")
    except InputError:
        return
    cost = ds.J.sel(policy=1)
    if cost.isnull().any():
        assert found.ST.isnull().all()
        assert "masked" in found.note.item() or "L1 > L" not in found.note.item()
    elif "case" not in ds.dims:
        for name in found.parameter.values:
            share = cost.mean([dim for dim in cost.dims if dim != name]).var() / cost.var()
            assert found.S1.sel(parameter=name).item() == pytest.approx(share.item(), abs=1e-9)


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
