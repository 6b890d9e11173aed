import json
import re

import pytest

import leasepm
from leasepm_core import Lease, solve


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("sensitivity") / "s.zarr"
    leasepm.sweep({"beta": [2, 3, 4], "L1": [1, 2, 6], "a": [50, 100]}, path)
    return path


@pytest.fixture(scope="module")
def J(store):
    return leasepm.open_sweep(store)["J"].load()


def figures(cli, *arguments):
    code, out, err = cli("sensitivity", *arguments, "--json")
    assert (code, err) == (0, "")
    return json.loads(out, parse_constant=pytest.fail)


def row(text, first):
    return re.search(rf"^{first}  +(.*)$", text, re.MULTILINE)[1].split()


def test_the_indices_of_a_selection_are_shares_of_its_variance(cli, store, J):
    y = J.sel(policy=3, L1=[1, 2])
    first = float(y.mean(["L1", "a"]).var() / y.var())
    total = float(y.var("a").mean() / y.var())
    found = figures(cli, store, "--sel", "L1=:5")
    assert found["S1"]["J3"]["beta"] == pytest.approx(first)
    assert found["ST"]["J3"]["a"] == pytest.approx(total)
    assert found["S2"]["J3"]["a"]["a"] is None
    text = cli("sensitivity", store, "--sel", "L1=:5").out
    assert "counts equally" in text
    assert row(text, "a")[2] == f"{total:.3f}"


def test_flagged_points_give_a_reason_and_no_number(cli, store):
    found = figures(cli, store)
    assert set(found["ST"]["J3"].values()) == {None}
    text = cli("sensitivity", store).out
    assert row(text, "beta")[2] == "-"
    assert "J3, J3/J1, J3/J2: No value at 6 of 18 points" in text


def test_main_effects(cli, store, J):
    found = figures(cli, store, "--main-effects")["a"]
    assert found["values"] == [50, 100]
    assert found["mean"]["J2"] == pytest.approx(J.sel(policy=2).mean(["beta", "L1"]).values)
    y = J.sel(policy=1, a=50)
    text = cli("sensitivity", store, "--main-effects").out
    assert row(text, "50")[:2] == [f"${y.mean():,.0f}", f"±${y.std():,.0f}"]


def test_elasticities_at_a_chosen_point(cli, store):
    best = solve(Lease(beta=2.6), 1)
    options = store, "--elasticities", "--at", "beta=2.6"
    assert figures(cli, *options)["elasticity"]["J1"]["a"] == pytest.approx(100 * best.k / best.J)
    assert row(cli("sensitivity", *options).out, "a")[:2] == ["100", f"{100 * best.k / best.J:.3f}"]


def test_the_tornado(cli, store, J):
    found = figures(cli, store, "--tornado", "--swing", "20%")
    assert found["result"]["J2"]["L"]["high"] == pytest.approx(solve(Lease(L=6), 2).J)
    text = cli("sensitivity", store, "--tornado").out
    assert row(text, "beta = 4")[0] == f"${J.sel(policy=1, beta=4, L1=2, a=100):,.0f}"
    assert row(text, "L1 = 6")[2] == "-"
    assert "A dash: L1 > L" in text


def test_a_sample_has_intervals_and_must_be_whole(cli):
    ds = leasepm.sweep({"beta": [2, 4], "b": [10, 90]}, "s.zarr", design={"name": "sobol", "n": 64})
    expected = leasepm.sensitivity(ds).sel(output="J1", parameter="beta")
    assert figures(cli, "s.zarr")["ST_conf"]["J1"]["beta"] == expected["ST_conf"]
    cells = row(cli("sensitivity", "s.zarr").out, "beta")
    assert cells[:2] == [f"{expected['ST']:.3f}", f"±{expected['ST_conf']:.3f}"]
    code, _, err = cli("sensitivity", "s.zarr", "--sel", "beta=:3")
    assert code == 2
    assert "needs all 384 cases" in err


@pytest.mark.parametrize("options", [[], ["--main-effects"]])
def test_a_table_is_refused(cli, tmp_path, options):
    (tmp_path / "t.csv").write_text("L,a\n3,50\n4,70\n5,90\n")
    cli("solve", "--table", "t.csv", "-o", "t.zarr")
    code, out, err = cli("sensitivity", "t.zarr", *options)
    assert (code, out) == (2, "")
    assert "table" in err
    assert "Sweep over their ranges" in err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--at beta=2", "--at needs"),
        ("--swing 5%", "--swing needs"),
        ("--tornado --swing 10", "Write it like"),
        ("--elasticities --at beta=0", "beta = 0"),
        ("--sel beta=2 --sel L1=1 --sel a=50", "single point"),
        ("--main-effects --sel beta=2 --sel L1=1 --sel a=50", "single point"),
    ],
)
def test_a_mistake_is_named(cli, store, options, cause):
    code, out, err = cli("sensitivity", store, *options.split())
    assert (code, out) == (2, "")
    assert cause in err
