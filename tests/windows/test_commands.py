"""Each command once, with the paths, names and habits of Windows."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from leasepm.commands.main import COMMANDS
from leasepm.files import writing
from leasepm.store.location import locate
from leasepm.store.locking import locked
from leasepm.text.shell import command_line
from tests.processes import LEASEPM, finish

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_every_command_works_in_a_folder_with_a_drive_spaces_and_accents(cli, tmp_path):
    folder = shutil.copytree(EXAMPLES, tmp_path / "Łódź β (new)" / "tables")
    store = folder / "new.zarr"
    assert store.drive
    runs = {
        "sweep": ["grid=nominal", "grid.beta=2,3,4", "grid.age=0,2", f"output={store}"],
        "info": [store, "--verify"],
        "sensitivity": [store],
        "regimes": [store, "--rules", "-o", folder / "rules.csv"],
        "plot": [store, "heatmap", folder / "map.png"],
        "report": [store],
        "export": [store, folder / "całość.nc"],
        "plan": [folder / "całość.nc", "--start", "2027-01-01", "-o", folder / "pm.xlsx"],
        "fit": [folder / "simulated_fleet.csv", "--draws", folder / "draws.xlsx"],
        "fleet": [folder / "simulated_dated_contracts.csv", folder / "draws.xlsx"],
        "solve": ["--table", folder / "simulated_contracts.csv", "-o", folder / "table.zarr"],
        "simulate": ["--runs", 100],
        "paper": [],
    }
    assert runs.keys() == COMMANDS.keys()
    for name, arguments in runs.items():
        code, _, err = cli(name, *arguments)
        assert code == 0, (name, err)
    for name in ("rules.csv", "map.png", "całość.nc", "pm.xlsx", "draws.xlsx"):
        assert (folder / name).stat().st_size > 0
    assert "β" in (folder / "new.html").read_text(encoding="utf-8")
    (policy_1, *_) = json.loads(
        cli("plan", store, "--sel", "beta=3", "--sel", "age=0", "--json").out
    )["policies"]
    assert policy_1["mean_cost"] == pytest.approx(7031.83, abs=0.005)


def test_a_file_that_another_program_has_open_is_named_and_kept(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "RETRY_DELAYS", (0.01,))
    (tmp_path / "pm.csv").write_text("old")
    with (tmp_path / "pm.csv").open():
        code, _, err = cli("plan", "-o", "pm.csv", "--overwrite")
    assert (code, "access to pm.csv is denied" in err) == (1, True)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("pm.csv", "old")]


@pytest.mark.parametrize(
    "words", ["plan -o NUL.csv", "plan -o pm:1.csv", "sweep grid=nominal output=CON.zarr"]
)
def test_a_reserved_name_is_refused(cli, tmp_path, words):
    code, _, err = cli(*words.split())
    assert (code, "Windows does not allow the name" in err) == (2, True), err
    assert not list(tmp_path.iterdir())


def test_an_input_in_another_case_is_no_output(cli, tmp_path):
    (tmp_path / "in.csv").write_text("beta\n2\n")
    code, _, err = cli("plan", "in.csv", "-o", "IN.CSV", "--overwrite")
    assert (code, "would overwrite an input" in err) == (2, True), err


def test_a_second_sweep_is_refused_under_another_spelling_of_the_path(tmp_path):
    output = f"output=..\\{tmp_path.name}\\S.ZARR"
    with locked(locate(tmp_path / "s.zarr")):
        second = finish([*LEASEPM, "sweep", "grid=paper", output], tmp_path)
    assert (second.returncode, "another sweep is writing" in second.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


def test_single_quotes_are_explained(cli):
    code, _, err = cli("plan", "--compare", "'6", "months'")
    assert (code, "double quotes" in err) == (2, True)


def test_a_printed_command_reaches_the_program_as_it_was_meant():
    words = ["L=Term (months)", "a=1,2", "R&D", "x<y", "C:\\my data\\", "it's", 'say "so"', ""]
    program = [sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))"]
    done = subprocess.run(command_line([*program, *words]), shell=True, capture_output=True)
    assert json.loads(done.stdout) == words
