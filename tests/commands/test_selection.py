import numpy as np
import pytest
import xarray as xr

import leasepm
from leasepm.analysis.selection import select
from leasepm_core import InputError


@pytest.fixture(scope="module")
def ds():
    return leasepm.sweep({"beta": [2, 7 / 3, 3], "tau": [0, 2, np.inf], "a": [50, 100, 150, 200]})


@pytest.mark.parametrize(
    ("texts", "selection"),
    [
        (["beta=2"], {"beta": 2}),
        (["beta = 3, 2", "tau=inf"], {"beta": [2, 3], "tau": np.inf}),
        (["a=[50,200]"], {"a": [50, 200]}),
        (["a=100:150"], {"a": [100, 150]}),
        (["a=:60", "tau=1:"], {"a": [50], "tau": [2, np.inf]}),
        (["beta=2.33333"], {"beta": 2.33333333333}),
        (["policy=3"], {"policy": [3]}),
        (["L=5"], {}),
    ],
)
def test_a_text_selects_as_xarray_does(ds, texts, selection):
    xr.testing.assert_identical(select(ds, texts), ds.sel(selection))


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["beta"], "write NAME=VALUES"),
        (["bta=2"], "Did you mean 'beta'"),
        (["a=50", "a=100"], "names a twice"),
        (["a=120"], "Nearest: 100 and 150"),
        (["L=4"], "Nearest: 5"),
        (["a=nan"], "'nan' is not a number"),
        (["a=150:50"], "Write 50:150"),
        (["a=50:150:50"], "no step"),
        (["a=300:"], "runs from 50 to 200"),
        (["policy=4"], "no point has policy = 4"),
    ],
)
def test_a_mistake_is_named(ds, texts, cause):
    with pytest.raises(InputError, match=cause):
        select(ds, texts)


def test_cases_are_selected_by_label_or_by_value(cli, tmp_path):
    (tmp_path / "t.csv").write_text('lessee,L\n"Ash, Oak",3\nAsh,4\nOak,5\nAsh,6\n')
    assert cli("solve", "--table", "t.csv", "-o", "t.zarr").code == 0
    table = leasepm.open_sweep("t.zarr")
    for texts, periods in [
        (["lessee=Ash"], [4, 6]),
        (["lessee=Ash, Oak"], [3]),
        (["lessee=Oak,Ash", "L=5:"], [5, 6]),
        (["case=2"], [5]),
    ]:
        assert select(table, texts)["L"].values.tolist() == periods
    with pytest.raises(InputError, match="no case has lessee = 'Elm'"):
        select(table, ["lessee=Elm"])
