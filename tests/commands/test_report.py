import shlex
from pathlib import Path

import pytest

import leasepm
from leasepm_core import Lease, solve
from tests.report.reading import Page

MARKUP = "</script><b>$x$ &amp; {{ 7 }}"


def commands(page):
    return [shlex.split(line)[1:] for line in page.by_id["commands"].splitlines()]


@pytest.mark.posix  # Windows allows no such name
def test_the_steps_on_the_page_make_the_same_page(cli, tmp_path, monkeypatch):
    name = "<i>'$a$' & b, c.zarr"
    leasepm.sweep({"beta": [2, 3], "tau": [2, float("inf")]}, name)
    code, out, _ = cli(
        "report", name, "--sel", "beta=3", "--at", "a=70", "--margin", "2%", "--currency", "eur"
    )
    assert (code, out) == (0, "<i>'$a$' & b, c.html\n")
    first = tmp_path / out.strip()
    page = Page(first)
    assert page.text.count("<i>'$a$' & b, c") == 2  # the title and the heading
    assert "2 leases selected from a grid with beta=3" in page.text
    assert "a = 70" in page.text
    assert "Within 2% of Policy 1" in page.text

    (tmp_path / "again").mkdir()
    monkeypatch.chdir(tmp_path / "again")
    Path("study.yaml").write_text(page.by_id["study"])
    make, report = commands(page)
    assert cli(*make, "cluster=threads").code == 0
    assert cli(*report).code == 0
    assert Path(first.name).read_bytes() == first.read_bytes()


def test_a_table_keeps_its_text_and_gets_no_indices(cli, tmp_path):
    (tmp_path / "t.csv").write_text(f"lessee,a\n{MARKUP},50\nplain,90\n")
    options = ["beta=2.5", "solver=published", "solver.step=0.01"]
    cli("solve", "--table", "t.csv", *options, "-o", "t.zarr")
    assert cli("report", "t.zarr", "-o", "new/page.html").code == 0
    page = Page(tmp_path / "new/page.html")
    assert ["0", MARKUP, "50", f"${solve(Lease(beta=2.5, a=50), 1).J:,.0f}"] in [
        row[:4] for row in page.rows
    ]
    assert dict(page.explorer["labels"])["lessee"] == [MARKUP, "plain"]
    assert "b" not in [tag for tag, _ in page.tags]
    assert "at least 64 cases" in page.text
    assert not [title for title in page.figures if "drives" in title or "Main effects" in title]
    assert "the paper's own search" in page.text.partition("Which policy")[0]
    assert commands(page)[0] == ["solve", "--table", "YOUR_TABLE", *options, "-o", "t.zarr"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("missing.zarr", "missing.zarr"),
        ("s.zarr -o page.pdf", "must end in .html"),
        ("s.zarr -o s.zarr/J/page.html", "inside the store"),
        ("s.zarr --sel policy=3", "Keep every policy"),
        ("s.zarr --at bta=2", "Did you mean 'beta'"),
    ],
)
def test_a_mistake_is_named_and_leaves_an_older_page(cli, tmp_path, options, cause):
    leasepm.sweep({"beta": [2, 3]}, "s.zarr")
    (tmp_path / "s.html").write_text("older")
    code, out, err = cli("report", *options.split())
    assert (code, out) == (2, "")
    assert cause in err
    assert sorted(path.name for path in tmp_path.rglob("*.html")) == ["s.html"]
    assert (tmp_path / "s.html").read_text() == "older"


@pytest.mark.parametrize(
    ("name", "command"),
    [("g.html", "report g.html -o new/../g.html"), ("g.svg", "plot g.svg tornado ./g.svg")],
)
def test_an_input_is_never_written_over(cli, tmp_path, name, command):
    leasepm.sweep({"beta": [2, 3]}, "s.zarr")
    assert cli("export", "s.zarr", "g.nc").code == 0
    content = (tmp_path / "g.nc").rename(tmp_path / name).read_bytes()
    code, _, err = cli(*command.split())
    assert code == 2
    assert "would overwrite an input" in err
    assert (tmp_path / name).read_bytes() == content
