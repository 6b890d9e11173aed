"""A config is checked whole, from Python as from a command, and a sweep spares its inputs."""

import json
import logging
import os
from pathlib import Path

import pytest

import leasepm
from leasepm.engine.dask_logging import quiet_dask
from leasepm.engine.jobs import Job, default_output
from leasepm.files.paths import is_portable_name
from leasepm.study.study import Study
from leasepm_core import InputError
from tests.processes import content


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ({"cluster": {"name": "slrum"}}, "no cluster called 'slrum'. Did you mean 'slurm'"),
        ({"cluster": "treads"}, "Did you mean 'threads'"),
        ({"cluster": 4}, "give a name, or a mapping"),
        ({"cluster": {"worker": 4}}, "Did you mean 'workers'"),
        ({"cluster": {"name": "local", "worker": 4}}, "Did you mean 'workers'"),
        ({"cluster": {"timeout": 4}}, "unknown key 'cluster.timeout'"),
        ({"cluster": {"address": "nowhere"}}, "Add cluster=remote"),
        ({"cluster": "remote"}, "needs cluster.address"),
        ({"cluster": {"name": "remote", "workers": 2}}, "unknown key 'cluster.workers'"),
        ({"design": {"name": "grid", "n": 4}}, "a grid has no design.n"),
        ({"design": {"name": "sobel"}}, "Did you mean 'sobol'"),
        ({"design": {"name": "table", "file": "t.csv", "seed": 1}}, "unknown key 'design.seed'"),
        ({"solver": {"step": 0.1}}, "has no step"),
        ({"solver": {"choose_L1": True}}, "unknown key 'solver.choose_L1'"),
        ({"outptu": "s.zarr"}, "Did you mean 'output'"),
        ({"output": 3}, "is not a path"),
        ({"fit": 3}, "fit = 3 is not valid"),
        ({"dry_run": True}, "gives no dataset"),
        ({3: 4}, "unknown key '3'"),
    ],
)
def test_python_refuses_what_it_would_ignore(config, cause):
    with pytest.raises(InputError, match=cause):
        leasepm.sweep({"grid": {}} | config)


def test_a_study_too_large_for_memory_is_refused():
    with pytest.raises(InputError, match=r"output='study\.zarr'"):
        leasepm.sweep(dict.fromkeys(["a", "b", "C_t"], "linspace(1,2,4000)"))


def test_only_dasks_loggers_are_quieted_and_only_for_a_while(caplog):
    with quiet_dask():
        pass
    levels = [logging.getLogger(name).level for name in ("distributed", "distributed.client")]
    with quiet_dask():
        assert not logging.getLogger("distributed.client").isEnabledFor(logging.ERROR)
        assert not logging.getLogger("distributed.worker").isEnabledFor(logging.ERROR)
        logging.getLogger("mine").warning("heard")
    assert caplog.messages == ["heard"]
    assert [logging.getLogger(it).level for it in ("distributed", "distributed.client")] == levels
    assert logging.CRITICAL not in levels


@pytest.mark.parametrize("name", ["a:b?", "con.old", "x" * 240, 'say "so"'])
def test_a_default_path_is_short_and_valid_on_windows(cli, name):
    folder, store = default_output(Study.parse({}), name).split("/")
    assert folder == "outputs"
    assert is_portable_name(store)
    assert len(store) < 80


def test_an_ordinary_name_and_an_old_store_keep_their_paths(cli):
    study = Study.parse({})
    ending = f"-{study.fingerprint}.zarr"
    assert default_output(study, "étude (v2.1)") == f"outputs/étude (v2.1){ending}"
    os.makedirs(old := f"outputs/{'x' * 70}{ending}")
    assert default_output(study, "x" * 70) == old


def test_the_presets_keep_the_fingerprints_of_their_released_stores():
    from leasepm.study.hydra_config import load_config

    released = {
        "paper": "6b3122b4da58",
        "default": "0085ee89579c",
    }
    for preset, fingerprint in released.items():
        assert Job.parse(*load_config(preset)).output == f"outputs/{preset}-{fingerprint}.zarr"


@pytest.mark.parametrize("overwrite", ["overwrite=false", "overwrite=true"])
def test_a_sweep_never_writes_over_its_study_file_or_its_table(cli, tmp_path, overwrite):
    Path("t.csv").write_text("a\n50\n100\n")
    Path("s.yaml").write_text("design: {name: table, file: t.csv}")
    assert cli("sweep", "s.yaml", "output=t.zarr").code == 0
    before = content(tmp_path)
    for words in (
        ["s.yaml", "output=s.yaml"],
        ["s.yaml", "output=./t.csv"],
        ["s.yaml", "output=."],
        ["design=table", "design.file=t.zarr", "grid.b=1", "output=t.zarr"],
    ):
        assert cli("sweep", *words, overwrite).code == 2, words
    design = {"name": "table", "file": "t.zarr"}
    with pytest.raises(InputError):
        leasepm.sweep({"b": 1}, "t.zarr", design=design, overwrite=overwrite.endswith("true"))
    assert content(tmp_path) == before


def test_an_unfinished_tables_store_resumes_from_its_own_rows(cli):
    Path("t.csv").write_text("id,a,age\nx,50,0\ny,100,3\n")
    cli("sweep", "design=table", "design.file=t.csv", "output=t.zarr")
    whole = content("t.zarr")
    next(Path("t.zarr/status").glob("c*")).unlink()
    done = cli("sweep", "design=table", "design.file=t.zarr", "output=t.zarr", "--json")
    assert json.loads(done.out)["blocks_solved"] == 1
    assert content("t.zarr") == whole


def test_the_currency_and_a_fits_doubts_travel_with_a_store(cli):
    Path("s.yaml").write_text(
        "grid: paper\ncurrency: EUR\nfit: {oldest_age: 4.9, doubts: [power_law_only]}"
    )
    done = cli("sweep", "s.yaml", "output=s.zarr")
    assert "(€)" in done.out
    assert "Do not price from them" in done.err
    ds = leasepm.open_sweep("s.zarr")
    assert (ds.currency, ds.J.units, ds.fit_oldest_age) == ("EUR", "€", 4.9)
    assert ds.fingerprint == leasepm.sweep("paper").fingerprint
    assert "(€)" in cli("sweep", "grid=paper", "output=s.zarr").out
    shown = cli("info", "s.zarr", "--verify").out
    assert "EUR" in shown
    assert "Do not price" in " ".join(shown.split())
    config = json.loads(cli("info", "s.zarr", "--study", "--json").out)
    assert config["currency"] == "EUR"
    assert config["fit"] == {"oldest_age": 4.9, "doubts": ["power_law_only"]}


def test_doubts_are_warnings_at_the_callers_line(cli):
    Path("t.csv").write_text("L (months);a\n60;1,500\n")
    table = {"design": {"name": "table", "file": "t.csv"}}
    for call, text in (
        (lambda: leasepm.sweep({"beta": 1.1, "a": 10}), "beta"),
        (lambda: leasepm.sweep({"beta": 1.1, "a": 10}, "s.zarr"), "beta"),
        (lambda: leasepm.sweep({"since_pm": 1}), "Give its age"),
        (lambda: leasepm.sweep(table, decimal="point"), "converted to years"),
    ):
        with pytest.warns(leasepm.LeasepmWarning, match=text) as caught:
            call()
        assert {warning.filename for warning in caught} == {__file__}
