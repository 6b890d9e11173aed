"""The names, the currency and the notes that a store records, and what is derived on reading."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import leasepm
from leasepm.engine.runner import run_study
from leasepm.files.paths import is_portable_name
from leasepm.store import schema
from leasepm.study.solver import Solver
from leasepm.study.study import Study
from leasepm.study.table import Table
from leasepm.variables import VARIABLES
from leasepm_core import InputError, Lease
from leasepm_core.lease import PARAMETERS, failure_cost
from tests.processes import content, stamps

G = {"beta": [2, 3]}


def table(*headers):
    labels = {header: np.array([header, "other"], object) for header in headers}
    return Study(Table({"beta": np.array([2.0, 3.0])}, labels), Solver())


def test_no_two_of_our_own_names_differ_only_in_case():
    names = {*PARAMETERS, *VARIABLES, "policy", "case"}
    assert len({name.lower() for name in names}) == len(names)


@given(st.lists(st.text() | st.sampled_from(["nul", "COM¹", "t", "J", "𐐀" * 99]), max_size=6))
def test_any_headers_give_names_that_every_system_can_hold(headers):
    taken = ["T", "J"]
    for header in headers:
        name = schema.name_for_label(header, taken)
        assert is_portable_name(name)
        assert len(name.encode()) <= 255
        assert name.upper() not in map(str.upper, taken)
        taken.append(name)


def test_awkward_headers_are_stored_and_kept_as_long_names(tmp_path):
    headers = ["t", "CON", "aux.", "a:b", "Straße", "STRASSE", *("x" * 300 + n for n in "12345")]
    run_study(table(*headers), tmp_path / "s.zarr")
    ds = leasepm.open_sweep(tmp_path / "s.zarr")
    labels = {label.long_name: label for label in ds.coords.values() if label.dtype.kind == "T"}
    assert {header: label.values[0] for header, label in labels.items()} == {h: h for h in headers}
    assert [labels[header].name for header in headers[:6]] == (
        ["t_in", "CON_in", "aux_in", "a_b", "Straße", "STRASSE_in"]
    )


@pytest.mark.posix
def test_a_label_that_an_older_version_named_otherwise_is_repaired(tmp_path, monkeypatch):
    store = tmp_path / "s.zarr"
    with monkeypatch.context() as patch:
        patch.setattr(schema, "is_portable_name", lambda _: True)
        run_study(table("CON"), store)
    before = content(store)
    (store / "CON/c.0").unlink()
    run_study(table("CON"), store)
    assert content(store) == before


def test_a_currency_is_recorded_once_stated_and_never_changed_silently(cli):
    unlabelled = leasepm.sweep(G, "s.zarr").load()
    chunks = stamps("s.zarr/k")
    euros = leasepm.sweep(G, "s.zarr", currency="EUR")
    assert (euros.currency, euros.fingerprint) == ("EUR", unlabelled.fingerprint)
    assert stamps("s.zarr/k") == chunks
    assert (euros.cost_pm.units, xr.open_zarr("s.zarr").C_t.units) == ("€", "€/day")
    xr.testing.assert_identical(euros.load(), leasepm.sweep(G, currency="€"))
    leasepm.sweep(G, "fresh.zarr", currency="EUR")
    assert content("s.zarr") == content("fresh.zarr")

    Path("s.zarr/J/c.0.0").unlink()
    assert leasepm.sweep(G, "s.zarr").currency == "EUR"
    with pytest.raises(InputError, match="in EUR, not in GBP"):
        leasepm.sweep(G, "s.zarr", currency="GBP")
    assert content("s.zarr") == content("fresh.zarr")
    assert leasepm.sweep(G, "s.zarr", currency="GBP", overwrite=True).J.units == "£"


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_notes_are_no_part_of_the_fingerprint_and_outlive_an_added_variable(cli):
    run_study(table("site"), "s.zarr")
    doubtful = replace(table("site"), notes=("The log is short.", "The units differ."))
    assert run_study(doubtful, "s.zarr").blocks_solved == 0
    xr.Dataset({"mine": 1}).to_zarr("s.zarr", mode="a")
    assert "notes" not in json.loads(Path("s.zarr/zarr.json").read_bytes())["attributes"]
    assert leasepm.open_sweep("s.zarr").notes == "The log is short.\nThe units differ."


@pytest.mark.parametrize("output", [None, "s.zarr"])
def test_the_derived_costs_follow_the_equipments_history(cli, output):
    grid = {"age": [0, 4], "since_pm": [1, np.inf], "base_rate": [0, 1.5], "repair_q": [0, 1]}
    ds = leasepm.sweep(grid | {"pm_efficiency": 0.8}, output).load()
    age, since_pm, base_rate, repair_q = (ds[name] for name in grid)
    per_failure = repair_q.copy(data=failure_cost(Lease(repair_q=repair_q.values)))
    assert per_failure[0] != pytest.approx(per_failure[1])
    # At beta = 3 the intensity is 3t², of which the last PM removed 80%.
    removed = 0.8 * 3 * np.maximum(age - since_pm, 0) ** 2
    failures = (age + 5) ** 3 - age**3 + (base_rate - removed) * 5
    for derived, expected in (
        (ds.J_no_pm, per_failure * failures),
        (ds.cost_repair + ds.cost_penalty, per_failure * ds.failures),
        (ds.cost_pm + ds.cost_repair + ds.cost_penalty, ds.J),
    ):
        np.testing.assert_allclose(derived, expected.transpose(*derived.dims), rtol=1e-12)


def test_nothing_is_derived_for_a_copy_that_has_lost_its_age(cli):
    stored = leasepm.sweep({"age": [0, 4]}).drop_vars("J_no_pm")
    stored.sel(age=4, drop=True).to_netcdf("dropped.nc")
    stored.sel(age=4).to_netcdf("kept.nc")
    assert "J_no_pm" not in leasepm.open_sweep("dropped.nc")
    assert leasepm.open_sweep("kept.nc").J_no_pm.compute() == leasepm.sweep({"age": 4}).J_no_pm
