"""Paths pass through Hydra unchanged, on every system."""

import json
import os
from pathlib import Path

import pytest

import leasepm
from leasepm.study.hydra_config import load_config

WINDOWS_PATHS = [
    r"C:\x\y.zarr",
    r"C:\new\table (1), it's.csv",
    r"\\server\share\t.csv",
    r"\\?\C:\long\t.csv",
    r"..\up\t.csv",
    "D:\\ends in a backslash\\",
]


@pytest.mark.parametrize("path", WINDOWS_PATHS)
def test_drive_letters_and_backslashes_survive_an_override(path):
    words = [f"{key}={path}" for key in ("output", "design.file", "cluster.log_directory")]
    config = load_config("nominal", ["cluster=slurm", "design=table", *words]).config
    assert config["output"] == config["design"]["file"] == path
    assert config["cluster"]["log_directory"] == path


@pytest.mark.parametrize("path", WINDOWS_PATHS)
def test_they_survive_a_study_file(tmp_path, path):
    (tmp_path / "s.yaml").write_text(f"output: {path}")
    assert load_config(tmp_path / "s.yaml").config["output"] == path


@pytest.mark.parametrize("name", ["${x}.csv", "${grid.a}.csv", "${.csv", "a${}b${c}.csv"])
def test_a_table_that_exists_is_never_an_interpolation(cli, name):
    folder = Path("in ${here}")
    folder.mkdir()
    (folder / name).write_text("b\n10\n20\n")
    (folder / "s.yaml").write_text(f"design: {{name: table, file: '{name}'}}")
    table = ["design=table", f"design.file={folder / name}"]
    for words in (table, ["-m", *table], [folder / "s.yaml"]):
        done = cli("sweep", *words, f"output={folder / 's.zarr'}")
        assert done.code == 0, done.err
    assert leasepm.sweep(folder / "s.yaml").b.values.tolist() == [10, 20]
    Path("again.yaml").write_text(cli("info", folder / "s.zarr", "--study").out)
    assert leasepm.sweep("again.yaml").b.values.tolist() == [10, 20]


def test_references_still_work_after_a_folder(cli):
    os.mkdir("my data")
    for a in (50, 60):
        Path("my data", f"{a}.csv").write_text(f"b\n{a}\n")
    files = ",".join(os.path.abspath(Path("my data", f"{a}.csv")) for a in (50, 60))
    output = os.path.join("my data", "${hydra:job.num}.zarr")
    done = cli("sweep", "-m", "design=table", f"design.file={files}", f"output={output}", "--json")
    stores = [Path(result["store"]) for result in json.loads(done.out)]
    assert stores == [Path("my data", "0.zarr"), Path("my data", "1.zarr")]
    assert [leasepm.open_sweep(store).b.item() for store in stores] == [50, 60]


def test_a_header_needs_no_second_pair_of_quotes(cli):
    Path("t.csv").write_text("Term (months),id\n36,x\n")
    words = ["design=table", "design.file=t.csv", "design.column.L=Term (months)"]
    assert cli("sweep", *words, "output=s.zarr").code == 0
    assert leasepm.open_sweep("s.zarr").L.item() == 3


def test_a_folder_does_not_hide_a_preset(cli):
    os.mkdir("paper")
    assert leasepm.sweep("paper").sizes["C_t"] == 2
