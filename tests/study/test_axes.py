import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leasepm.study.axes import parse_axis
from leasepm_core import InputError


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ([3, 2, 3.0], [2, 3]),
        ("[2, 3]", [2, 3]),
        (["1e3", ".5", "inf", '"300"'], [0.5, 300, 1000, math.inf]),
        ([0.1 + 0.2, 0.3], [0.3]),
        (np.float32([0.1, 0.7]), [0.1, 0.7]),
        (range(1, 4), [1, 2, 3]),
        ([5], [5]),
        ({"start": 0, "stop": 1, "num": 5}, [0, 0.25, 0.5, 0.75, 1]),
        ({"start": 10, "stop": 1000, "num": 3, "log": True}, [10, 100, 1000]),
        ({"start": 0.1, "stop": 0.3, "step": 0.1}, [0.1, 0.2, 0.3]),
        ({"start": 0.3, "stop": 0, "step": -0.1}, [0, 0.1, 0.2, 0.3]),
        ({"start": 1, "stop": 2.2, "step": 0.5}, [1, 1.5, 2]),
        ({"start": 0, "stop": 1, "step": 1 / 3}, [0, 0.333333333333, 0.666666666667, 1]),
        ("linspace(1.5, 4, num=3)", [1.5, 2.75, 4]),
        ("geomspace(1e-3,1e3,3)", [0.001, 1, 1000]),
        ("range(1,1.3,0.1)", [1, 1.1, 1.2]),  # np.arange adds 1.3
        ("range(2,4)", [2, 3]),
    ],
)
def test_each_form_gives_its_values(written, values):
    assert parse_axis("tau", written).tolist() == values


@pytest.mark.parametrize("written", [300, "300", '"300"', "3e2", " 300. ", np.int16(300)])
def test_one_number_is_no_axis(written):
    assert parse_axis("C_t", written).tolist() == 300


@given(st.integers(0, 5000), st.integers(1, 999), st.integers(1, 300), st.integers(0, 4))
def test_rounding_neither_adds_nor_drops_the_last_value(first, stride, steps, places):
    start, step = Decimal(first).scaleb(-places), Decimal(stride).scaleb(-places)
    values = [float(start + i * step) for i in range(steps + 1)]
    form = {"start": values[0], "stop": values[-1], "step": float(step)}
    assert parse_axis("tau", form).tolist() == values
    assert parse_axis("tau", f"range({values[0]},{values[-1]},{step})").tolist() == values[:-1]


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ([], "empty axis"),
        ("range(2,2)", "empty axis"),
        (None, "is empty"),
        (-1, "at least 0"),
        ([1, "nan"], "tau = nan"),
        (np.ma.array([2, 3], mask=[0, 1]), "masked"),
        (True, "not a number"),
        ([[1, 2]], "not a number"),
        ("010", "octal"),
        ("10:10:50", "base 60"),
        ("1,500", "decimal mark"),
        ("1e999", "too large"),
        ({"start": 1, "stop": 2, "step": 0}, "never leads"),
        ({"start": 1, "stop": 2, "step": -1}, "positive step"),
        ({"start": 1, "stop": 2}, "either num or step"),
        ({"start": 1, "stop": 2, "num": 2, "step": 1}, "not both"),
        ({"start": 1, "stop": 2, "num": 2.5}, "whole number"),
        ({"start": 1, "stop": 2, "num": 1}, "cannot hold both"),
        ({"start": 1, "stop": "inf", "num": 3}, "finite"),
        ({"start": 1, "stpo": 2, "num": 3}, "Did you mean 'stop'"),
        ({"start": 0, "stop": 2, "num": 3, "log": True}, "above 0"),
        ({"start": 0, "stop": 1, "step": 1e-300}, "limit for one axis"),
        ({"dist": "norm"}, "design=sobol"),
        ("linspace(1,2)", "three numbers"),
    ],
)
def test_a_bad_axis_is_refused_with_its_cause(written, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        parse_axis("tau", written)
    assert "grid.tau" in str(refusal.value)
