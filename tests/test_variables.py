"""A dataset's own record says which of its arrays are parameters."""

import numpy as np
import pandas as pd
import pytest

import leasepm
from leasepm.variables import has_chosen_L1, parameters_in, parameters_of, results_in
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


def test_a_label_or_a_users_variable_called_age_is_no_parameter(lose):
    table = pd.DataFrame({"a": [50, 100], "age": ["old", "new"], "opening": ["May", "June"]})
    with pytest.warns(leasepm.LeasepmWarning, match="age"):
        labelled = leasepm.sweep({}, design={"name": "table", "file": table})
    grid = leasepm.sweep({"a": [50, 100]})
    with_variables = grid.assign(age=("a", [3.0, 4.0]), opening=("a", [-1, 1]))
    for ds in (labelled, with_variables):
        assert "age" in ds.variables
        assert parameters_in(lose(ds)) == parameters_of(lose(ds)) == [*NOMINAL]
        assert "opening" not in results_in(lose(ds))


def test_a_users_numeric_coordinate_is_told_apart_while_any_record_lasts():
    ds = leasepm.sweep({"a": [50, 100]}).assign_coords(age=("a", [3.0, 4.0]))
    for data in (ds, ds.drop_attrs(deep=False), ds.J):
        assert "age" not in parameters_in(data)


@pytest.mark.parametrize("age", [2, [0, 2]])
def test_a_swept_age_is_a_parameter_and_brings_the_opening_action(lose, age):
    ds = lose(leasepm.sweep({"age": age}))
    assert parameters_in(ds) == parameters_in(ds.J) == [*NOMINAL, "age"]
    assert "opening" in results_in(ds)
    assert ds.opening.dtype == np.int8
