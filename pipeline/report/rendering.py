"""Turns figures into SVG, in a second process while this one goes on with the analyses.

Laying a figure out and writing it take twice as long as building it, and need only matplotlib. So
this file is also the second process's program, and imports nothing of leasepm. That process is
started by this file's path, and not by `multiprocessing`, which would run the caller's script again
on Windows. If it cannot start, or fails, the figures are rendered here, with the same result.
"""

import gc
import io
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import matplotlib
from matplotlib.figure import Figure

DOTS_PER_INCH = 130  # of the parts that are drawn as pixels, such as maps
LONGEST_WAIT = 2.0  # seconds for the second process's last figure, before it is rendered here


@dataclass
class Rendering:
    """A figure, and its SVG once `Renderer.finish` has returned."""

    figure: Figure
    pickled: bytes = b""
    svg: bytes = b""


@contextmanager
def page_style() -> Iterator[None]:
    """Draw in matplotlib's default style, which suits the white page whatever the user's is."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        # A fixed place for titles saves a search among the ticks, and the salt makes the ids of
        # the SVG's elements the same in every run.
        matplotlib.rcParams.update({"axes.titley": 1.0, "svg.hashsalt": "leasepm"})
        yield


def to_svg(figure: Figure) -> bytes:
    """Lay a figure out and return it as SVG."""
    if layout := figure.get_layout_engine():
        layout.execute(figure)  # here, since saving would draw everything once more for it
        figure.set_layout_engine(None)
    content = io.BytesIO()
    figure.savefig(content, format="svg", dpi=DOTS_PER_INCH, metadata={"Date": None})
    return content.getvalue()


class Renderer:
    """A queue of figures, from which the second process and, at the end, this one take work."""

    def __init__(self, process: subprocess.Popen[bytes] | None) -> None:
        self._renderings: list[Rendering] = []
        self._waiting: queue.SimpleQueue[Rendering | None] = queue.SimpleQueue()
        self._process = process
        self._feeder = threading.Thread(target=self._feed, name="leasepm-figures", daemon=True)
        self._feeder.start()

    def submit(self, figure: Figure) -> Rendering:
        """Queue a finished figure."""
        rendering = Rendering(figure, pickle.dumps(figure) if self._process else b"")
        self._renderings.append(rendering)
        self._waiting.put(rendering)
        return rendering

    def finish(self) -> None:
        """Render the figures that the second process has not taken, and wait for its last."""
        with suppress(queue.Empty):
            while rendering := self._waiting.get_nowait():
                rendering.svg = to_svg(rendering.figure)
        self._waiting.put(None)
        self._feeder.join(LONGEST_WAIT)
        for rendering in self._renderings:
            if not rendering.svg:
                rendering.svg = to_svg(rendering.figure)

    def close(self) -> None:
        """End the second process, whether or not the figures are done."""
        self._waiting.put(None)
        if self._process:
            with suppress(OSError), self._process:  # leaving closes the pipes, and waits
                self._process.kill()
                self._feeder.join(LONGEST_WAIT)

    def _feed(self) -> None:
        """Hand the second process one figure at a time, until it ends or the queue does."""
        if not (self._process and self._process.stdin and self._process.stdout):
            return
        with suppress(OSError, ValueError):
            while rendering := self._waiting.get():
                self._process.stdin.write(rendering.pickled)
                self._process.stdin.flush()
                size = int(self._process.stdout.readline())
                svg = self._process.stdout.read(size)
                if len(svg) < size:
                    return
                rendering.svg = svg


@contextmanager
def rendering_figures(in_parallel: bool) -> Iterator[Renderer]:
    """Yield a renderer. Figures that are built within the block have the page's style."""
    renderer = Renderer(_start_process() if in_parallel else None)
    try:
        with page_style():
            yield renderer
    finally:
        renderer.close()


def _start_process() -> subprocess.Popen[bytes] | None:
    if not sys.executable or getattr(sys, "frozen", False):  # then it is not a plain Python
        return None
    try:
        return subprocess.Popen(
            [sys.executable, "-P", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return None


def _serve() -> None:
    """Answer each pickled figure on standard input with a line that gives a size, and the SVG."""
    gc.disable()  # the process lives for seconds, in which the collector would only cost time
    with page_style(), suppress(EOFError):
        to_svg(Figure())  # loads the backend while the first figure is being built
        while True:
            svg = to_svg(pickle.load(sys.stdin.buffer))
            sys.stdout.buffer.write(b"%d\n%b" % (len(svg), svg))
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
