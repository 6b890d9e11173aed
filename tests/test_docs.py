"""The examples in the docs and docstrings run, and the links lead somewhere."""

import doctest
import inspect
import os
import pkgutil
import re
import shlex
import shutil
import sys
import warnings
from importlib import import_module
from pathlib import Path

import matplotlib
import nbformat
import pytest
from matplotlib import pyplot
from nbclient import NotebookClient

import leasepm
import leasepm_core
from tests.processes import finish

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(.*<<'(\w+)'\n(?s:.*?)^\2$|.+)", re.MULTILINE)  # a here-document or a line
HIDDEN_BY_DEFAULT = (DeprecationWarning, PendingDeprecationWarning, ResourceWarning)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=lambda p: p.name
)
def test_the_examples_of_a_page_run(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    matplotlib.use("agg")
    names = {}
    with warnings.catch_warnings(record=True) as shown:
        for kind, code in BLOCK.findall(text_of(page)):
            if kind == "python":
                exec(code, names)
            else:
                for command in COMMAND.findall(code.replace("\\\n", " ")):
                    run_command(command[0], cli, tmp_path)
    pyplot.close("all")
    assert not [it for it in shown if not issubclass(it.category, HIDDEN_BY_DEFAULT)]


def run_command(command, cli, folder):
    """Call a plain leasepm command in this process, and leave anything else to bash."""
    unquoted = re.sub(r"'[^']*'|\s#.*", "", command)
    if command.startswith("leasepm ") and not re.search(r"[][|&;<>(){}$*?`]", unquoted):
        code, _, errors = cli(*shlex.split(command, comments=True)[1:])
    else:
        done = finish(["bash", "-ec", command], folder)
        code, errors = done.returncode, done.stderr
    assert code == 0, errors
    assert "Warning" not in errors


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings
            ]


def test_the_examples_in_docstrings_give_what_they_show(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    results = [
        doctest.testmod(import_module(module.name))
        for package in (leasepm_core, leasepm)
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        if module.name != "leasepm.store.s3"  # needs its extra, and has no examples
    ]
    assert sum(result.attempted for result in results) >= 5
    assert not sum(result.failed for result in results)


PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (leasepm, leasepm.analysis, leasepm.plots, leasepm.report, leasepm_core)
    for name in module.__all__
} | {"leasepm.export": leasepm.export.export}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_documents_each_parameter_its_result_and_an_example(name):
    public = PUBLIC[name]
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(public), flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert ">>>" in sections["Examples"]
    if inspect.isclass(public) and issubclass(public, Exception):
        return
    signature = inspect.signature(public)
    entries = " ".join(re.findall(r"^([\w*, ]+?)(?: :.*)?$", sections["Parameters"], re.MULTILINE))
    assert set(signature.parameters) <= set(re.findall(r"\w+", entries))
    assert ("Returns" in sections) == (signature.return_annotation is not None)


def test_the_notebook_runs_in_a_real_kernel(tmp_path):
    folder = shutil.copytree(ROOT / "examples", tmp_path / "examples")
    notebook = nbformat.read(folder / "from_log_to_report.ipynb", as_version=4)
    client = NotebookClient(notebook, timeout=120, resources={"metadata": {"path": folder}})
    client.create_kernel_manager().transport = "ipc"
    client.km.ip = str(tmp_path / "kernel")
    client.execute(cleanup_kc=True)
    shown = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in shown)
    assert not [output for output in shown if "Warning" in output.get("text", "")]
    assert "Policy 3" in (folder / "fleet.html").read_text(encoding="utf-8")
