import inspect

import pytest

import leasepm


def test_a_warning_has_our_category_and_points_at_the_callers_line():
    with pytest.warns(leasepm.LeasepmWarning, match="beta between 1 and") as caught:
        line, _ = inspect.currentframe().f_lineno, leasepm.sweep({"beta": 1.1, "a": 10})
    assert [(warning.filename, warning.lineno) for warning in caught] == [(__file__, line)]
