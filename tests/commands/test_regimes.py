import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import leasepm


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("regimes") / "s.zarr"
    leasepm.sweep({"beta": [2, 3], "L1": [0, 1, 2], "a": np.linspace(50, 200, 31)}, path)
    return path


@pytest.fixture(scope="module")
def ds(store):
    return leasepm.open_sweep(store).load()


def figures(cli, *arguments):
    code, out, _ = cli("regimes", *arguments, "--json")
    assert code == 0
    return json.loads(out, parse_constant=pytest.fail)


def test_the_regimes_are_counted(cli, store, ds):
    wins = ds["ratio_32"].values[ds["ratio_32"].values < 1 - 1e-9]
    found = figures(cli, store, "--margin", "2%")
    assert found["regimes"]["policy_3_cheaper"]["points"] == len(wins)
    assert found["regimes"]["policy_3_cheaper"]["max_gap"] == pytest.approx(1 - wins.min())
    assert found["regimes"]["tie"]["points"] == 62  # L1 = 0
    assert found["within_margin"]["3"] == pytest.approx((ds["ratio_31"] <= 1.02).mean())
    line = cli("regimes", store).out.splitlines()[1]
    assert line.split()[4:6] == [str(len(wins)), f"{len(wins) / 186:.1%}"]


def test_every_point_goes_to_a_file_that_is_not_replaced_unasked(cli, store, ds):
    assert cli("regimes", store, "-o", "r.csv").code == 0
    rows = pd.read_csv("r.csv").query("policy == 3")
    assert rows["saving"].values == pytest.approx(1 - ds["ratio_32"].values.ravel())
    assert set(rows.query("L1 == 0")["regime"]) == {1}
    assert cli("regimes", store, "-o", "r.csv").code == 2
    assert cli("regimes", store, "-o", "r.csv", "--overwrite").code == 0


def test_the_best_first_period_of_each_setting(cli, store, ds):
    options = store, "--best-L1", "--reference", "0", "--sel", "a=100"
    costs = ds["J"].sel(policy=3, beta=3, a=100)
    gain = float(1 - costs.min() / costs[0])
    point = figures(cli, *options)["points"][1]
    assert (point["beta"], point["L1"], point["J"]) == (3, costs.idxmin(), costs.min())
    assert point["gain"] == pytest.approx(gain)
    cells = ["3", f"{point['L1']:g}", f"${costs.min():,.0f}", f"{gain:.1%}", f"{gain:.1%}"]
    assert cells in [line.split() for line in cli("regimes", *options).out.splitlines()]


def test_many_settings_get_a_summary_and_a_way_to_see_them(cli, store):
    text = cli("regimes", store, "--best-L1").out
    assert "of the 62 settings" in " ".join(text.split())
    assert "--sel" in text


def test_a_budget_breaks_even_between_two_grid_values(cli, store, ds):
    options = "--sel beta=3 --sel L1=2 --break-even a --of J1 --level 7500"
    (point,) = figures(cli, store, *options.split())["points"]
    expected = np.interp(7500, ds["J"].sel(policy=1, beta=3, L1=2), ds["a"])
    assert point["value"] == pytest.approx(expected)
    assert (point["low"], point["high"]) == (expected // 5 * 5, expected // 5 * 5 + 5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--level 2", "need --break-even"),
        ("--reference 2", "needs --best-L1"),
        ("--best-L1 --margin 2%", "--margin does not apply"),
        ("--margin 5", "Write it like"),
        ("--break-even b", "several values of b"),
        ("--break-even a --of J1 --level -1", "above 0"),
        ("--sel policy=3", "Keep every policy"),
    ],
)
def test_a_mistake_is_named(cli, store, options, cause):
    code, out, err = cli("regimes", store, *options.split())
    assert (code, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize("output", ["s.nc", "./s.nc", "sub/../s.nc"])
def test_the_file_that_is_read_is_never_written_over(cli, ds, output):
    leasepm.export(ds, "s.nc")
    before = Path("s.nc").read_bytes()
    code, _, err = cli("regimes", "s.nc", "-o", output, "--overwrite")
    assert code == 2
    assert "would overwrite an input" in err
    assert Path("s.nc").read_bytes() == before


def test_an_answer_names_its_selection(cli, store):
    text = cli("regimes", store, "--sel", "beta=3", "--sel", "a=:100").out
    assert text.endswith("This rests on the 33 points with beta=3 and a=:100.\n")
