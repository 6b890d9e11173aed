import subprocess
import sys
import time

import pytest

import leasepm
from leasepm import plots
from leasepm.plots.style import blank
from leasepm.report.rendering import rendering_figures


@pytest.fixture(scope="module")
def ds():
    return leasepm.sweep({"beta": [2, 3], "a": [50, 100]})


def submit_some(renderer, ds):
    figures = (plots.heatmap, plots.schedules)
    return [renderer.submit(draw(ds, ax=blank()).figure) for draw in figures]


@pytest.fixture(scope="module")
def rendered_here(ds):
    with rendering_figures(in_parallel=False) as renderer:
        renderings = submit_some(renderer, ds)
        renderer.finish()
    assert all(b"</svg>" in rendering.svg for rendering in renderings)
    return [rendering.svg for rendering in renderings]


def test_the_second_process_renders_the_same_bytes(ds, rendered_here):
    with rendering_figures(in_parallel=True) as renderer:
        renderings = submit_some(renderer, ds)
        deadline = time.monotonic() + 120
        while not renderings[-1].svg and time.monotonic() < deadline:  # without `finish`
            time.sleep(0.05)
    assert [rendering.svg for rendering in renderings] == rendered_here


@pytest.mark.parametrize("fault", ["no python", "exits", "talks"])
def test_figures_are_rendered_here_if_the_second_process_fails(
    ds, rendered_here, fault, tmp_path, monkeypatch
):
    if fault == "no python":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    else:
        start_up = {"exits": "import os; os._exit(1)", "talks": "print('Welcome', flush=True)"}
        (tmp_path / "sitecustomize.py").write_text(start_up[fault])
        monkeypatch.syspath_prepend(tmp_path)
    with rendering_figures(in_parallel=True) as renderer:
        renderings = submit_some(renderer, ds)
        renderer.finish()
    assert [rendering.svg for rendering in renderings] == rendered_here


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "open('runs.txt', 'a').write('run')\n"
        "import leasepm\n"
        "leasepm.report.write_report(leasepm.sweep({'a': 100}), 'page.html')\n"
    )
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True)
    assert (tmp_path / "runs.txt").read_text() == "run"
    assert (tmp_path / "page.html").stat().st_size > 100_000
