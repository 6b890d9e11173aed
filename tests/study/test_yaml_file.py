import codecs

import pytest

from leasepm.study.yaml_file import read_yaml
from leasepm_core import InputError

TEXT = "# Étude à 300 €\ngrid:\n  beta: [2, 3]\n  a: 1e3\n  tau: .5\n"


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(it) for it in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\t\n").encode(),
        TEXT.replace(": ", ":\u00a0").encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "s.yaml").write_bytes(content)
    assert read_yaml(tmp_path / "s.yaml") == {"grid": {"beta": [2, 3], "a": 1000, "tau": 0.5}}


def test_octal_and_base_60_stay_text(tmp_path):
    (tmp_path / "s.yaml").write_text("a: 010\nwalltime: 10:10:50\nqueue: no\n")
    assert read_yaml(tmp_path / "s.yaml") == {"a": "010", "walltime": "10:10:50", "queue": "no"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"grid:\n  a: 1\n  a: 2\n", "line 3: the key 'a' appears twice"),
        (b"grid:\n\ta: 1\n", "line 2: a tab"),
        (b"grid: {a: [0,5, 1,5]}", "'0,5' can be one number or two"),
        (b"grid: {a: 1,500}", "splits a number"),
        (b"grid: {a:2}", "needs a space"),
        ("output: étude.zarr".encode("cp1252"), "Save the file as UTF-8"),
        (rb'output: "C:\temp\a.zarr"', "Use single quotes"),
        (b"a: &x [*x]", "refers to itself"),
        (b"a: 1\n---\na: 2\n", "another document"),
        (b"grid: {beta: 2\x005, a: 100}", "not a YAML text file"),
        (b"```yaml\na: 1\n```", "Remove any ``` lines"),
        (b"# nothing", "holds no keys"),
        (b"\x89PNG\x01\x02", "not a YAML text file"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "s.yaml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_yaml(tmp_path / "s.yaml")
