"""First-order indices of tables whose parameters and outputs are skewed."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leasepm


def table_of(outputs, **columns):
    """Make a table's dataset whose results are the given outputs."""
    coords = {name: ("case", values) for name, values in columns.items()}
    return xr.Dataset({name: ("case", y) for name, y in outputs.items()}, coords)


def test_the_only_parameter_has_all_the_variance():
    alpha = np.random.default_rng(0).lognormal(0, 0.5, 1000)
    indices = leasepm.sensitivity(leasepm.solve_table(pd.DataFrame({"alpha": alpha})))
    assert (indices["S1"] == 1).all()
    assert (indices["note"] == "").all()


def test_the_intervals_hold_the_indices_of_skewed_and_jumping_outputs():
    """With z and e normal, exp(s·z + t·e) has S1 = (exp(s²) − 1)/(exp(s² + t²) − 1) for z."""
    sigmas = [(0.3, 0.02), (0.5, 0.05), (0.5, 0.2), (0.5, 0.5), (0.75, 0.1), (1, 0.1), (0.2, 0.7)]
    truth = {f"{s} {t}": np.expm1(s**2) / np.expm1(s**2 + t**2) for s, t in sigmas}
    truth["step"] = 0.25 / (0.25 + 0.05**2)
    generator, covered = np.random.default_rng(0), []
    for _ in range(40):
        z, e = generator.normal(size=(2, 1000))
        outputs = {f"{s} {t}": np.exp(s * z + t * e) for s, t in sigmas}
        outputs["step"] = (z > 0) + 0.05 * e
        ds = table_of(outputs, alpha=np.exp(-z / 2))
        indices = leasepm.sensitivity(ds, [*truth]).sel(parameter="alpha")
        covered.append(abs(indices["S1"].values - [*truth.values()]) <= indices["S1_conf"].values)
        assert indices["S1_conf"].median() < 0.06
    assert np.mean(covered) >= 0.93
    assert np.mean(covered, axis=0).min() >= 0.85


def test_a_variance_that_rests_on_a_few_cases_keeps_its_indices_and_gets_a_note():
    generator = np.random.default_rng(0)
    table = {"alpha": generator.lognormal(0, 0.5, 1000), "a": generator.uniform(50, 150, 1000)}
    ds = leasepm.solve_table(pd.DataFrame(table))
    plain, logs = (leasepm.sensitivity(ds, "J1", log=log).sel(output="J1") for log in (False, True))
    assert plain["S1"].sel(parameter="alpha") > 0.9
    assert "log=True" in plain["note"].item()
    assert logs["note"].item() == ""


def test_an_infinite_value_is_a_class_of_its_own_in_any_blocks():
    generator = np.random.default_rng(0)
    tau = np.where(generator.random(500) < 0.01, np.inf, generator.uniform(1, 2, 500))
    ds = table_of({"y": np.where(np.isinf(tau), 5, tau)}, tau=tau)
    for cases in (ds, ds.chunk(case=77)):
        assert leasepm.sensitivity(cases, "y")["S1"].item() == pytest.approx(1, abs=1e-9)
