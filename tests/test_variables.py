"""A dataset's own record says which of its arrays are parameters."""

import pytest

import leasepm
from leasepm.variables import has_chosen_L1, parameters_in, parameters_of
from leasepm_core.lease import NOMINAL

WAYS_TO_LOSE_ATTRIBUTES = {
    "none": lambda ds: ds,
    "the dataset's": lambda ds: ds.drop_attrs(deep=False),
    "all": lambda ds: ds.drop_attrs(),
}


@pytest.fixture(params=WAYS_TO_LOSE_ATTRIBUTES)
def lose(request):
    return WAYS_TO_LOSE_ATTRIBUTES[request.param]


def test_an_optional_parameter_counts_only_where_it_is_set(lose):
    assert parameters_in(lose(leasepm.sweep({}))) == [*NOMINAL]
    imperfect = lose(leasepm.sweep({"pm_efficiency": 0.5}))
    assert parameters_in(imperfect) == parameters_in(imperfect.J) == [*NOMINAL, "pm_efficiency"]


def test_a_chosen_L1_is_no_parameter(lose):
    assert "L1" not in parameters_of(lose(leasepm.sweep({"L1": "best"})))
    assert not has_chosen_L1(lose(leasepm.sweep({})))


def test_a_dropped_parameter_still_describes_the_results():
    ds = leasepm.sweep({"pm_efficiency": [0.5, 1]}).isel(pm_efficiency=0, drop=True)
    assert set(parameters_of(ds)) - set(parameters_in(ds)) == {"pm_efficiency"}
