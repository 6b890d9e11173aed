import numpy as np
import pytest
from numpy.testing import assert_array_equal

import leasepm
from leasepm.report import page as page_module
from leasepm.report import write_report
from leasepm_core import InputError
from tests.report.reading import Page, unpacked

LIMIT = 6_500_000


@pytest.fixture(scope="module")
def ds():
    axes = {"beta": np.linspace(2, 4, 41), "L1": [1, 2, 3], "a": np.linspace(50, 249, 200)}
    return leasepm.sweep(axes)


@pytest.fixture(scope="module")
def path(ds, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page_module, "MOST_BYTES", LIMIT)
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
    assert f"depends most on beta, which takes part in {share:.1%}" in page.findings[3]


def test_every_figure_is_there_and_nothing_is_fetched(page):
    assert len(set(page.figures)) == 13
    links = [attrs[key] for _, attrs in page.tags for key in ("src", "href") if key in attrs]
    assert {link[0] if link[0] == "#" else link[:5] for link in links} == {"#", "data:"}


def test_the_explorer_is_thinned_to_the_limit_and_keeps_every_bit(ds, path, page):
    slack = 15_000_000 - page_module.MOST_BYTES
    assert 0.95 * LIMIT < path.stat().st_size < LIMIT + slack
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
        "A cost to compare is missing (L1 > L, or beyond the solver's limits).",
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
