"""What the figures share: colours, labels, and the frame with its title and caption."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS, Floats
from leasepm_core.results import POLICY_NAMES

from ..files.writing import replacing
from ..text.symbols import typeset
from ..variables import Output

# Okabe and Ito's palette, which every kind of colour blindness can tell apart.
BLUE, ORANGE, GREEN, SKY, VERMILION = "#0072B2", "#E69F00", "#009E73", "#56B4E9", "#D55E00"
INK, GREY, PALE = "#222222", "#666666", "#E2E2E2"

POLICY_COLOURS = {1: INK, 2: ORANGE, 3: BLUE}
POLICY_LABELS = {policy: f"Policy {policy}, {name}" for policy, name in POLICY_NAMES.items()}
REGIME_COLOURS = [BLUE, "#F3F0E7", ORANGE, "#333333", "#B4B4B4"]
# Symmetric, and steep near the middle so that a small win shows beside a large loss.
DIVERGING_STOPS = [
    (0.0, "#023858"),
    (0.3, BLUE),
    (0.44, "#8CC0E0"),
    (0.5, "#F7F7F7"),
    (0.56, "#F9CE7F"),
    (0.7, "#DB8400"),
    (1.0, "#6B2F04"),
]
DIVERGING = LinearSegmentedColormap.from_list("policy_3_to_2", DIVERGING_STOPS, N=511)

SIZE = (6.4, 4.4)
FORMATS = (".png", ".svg", ".pdf")
_RESIZABLE = "leasepm: sized by what it shows"


def axes(ax: Axes | None, size: tuple[float, float] = SIZE) -> Axes:
    """Return `ax`, or the axes of a new pyplot figure, without the top and right spines."""
    if ax is None:
        from matplotlib import pyplot  # only here: it may open a window system

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    elif ax.figure.get_label() == _RESIZABLE and ax in ax.figure.axes:
        ax.figure.figure.set_size_inches(size)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)
    return ax


def blank() -> Axes:
    """Make axes without pyplot, on a figure that takes the size of whatever is drawn on it."""
    figure = Figure(layout="constrained")
    figure.set_label(_RESIZABLE)
    return figure.add_subplot()


def set_title(ax: Axes, title: str, caption: str) -> Axes:
    """Put a title above the axes, and under it a line on what was fixed or averaged."""
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    lines = textwrap.wrap(caption.replace(" = ", "\u00a0=\u00a0"), max(30, int(inches * 16.5)))
    ax.annotate(
        plain("\n".join(lines)),
        (0, 1),
        (0, 6),
        xycoords="axes fraction",
        textcoords="offset points",
        fontsize=8,
        color=GREY,
        va="bottom",
    )
    ax.set_title(plain(title), loc="left", fontsize=11, weight="bold", pad=11 + 10 * len(lines))
    return ax


def legend_below(ax: Axes, columns: int, **entries: Any) -> None:
    """Put a legend under the axis label, where it hides nothing."""
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.2,
        ncols=columns,
        frameon=False,
        fontsize=9,
        **entries,
    )


def plain(text: str) -> str:
    """Use the paper's symbols, and escape dollar signs, which would start a formula."""
    return typeset(text).replace("$", r"\$")


def parameter_label(name: str, brief: bool = False) -> str:
    """Label an axis with a parameter's name, its meaning unless `brief`, and its unit."""
    spec = PARAMETERS[name]
    return _with_unit(name if brief else f"{name}, {spec.long_name}", spec.units)


def output_label(output: Output) -> str:
    """Label an axis with an output's symbol and unit."""
    return _with_unit(output.symbol, output.units)


def _with_unit(text: str, units: str) -> str:
    return plain(text if units == "1" else f"{text} ({units})")


def with_separators() -> FuncFormatter:
    """Format ticks such as 12,500 and 1.005, with no offset to add."""
    return FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−"))


def round_ticks(most: int) -> MaxNLocator:
    """Place ticks at round values, with at most `most` intervals between them."""
    return MaxNLocator(most, steps=[1, 2, 2.5, 5, 10])


def spans_decades(values: Floats) -> bool:
    """Tell whether positive values are better seen on a logarithmic scale."""
    known = np.asarray(values)[np.isfinite(values)]
    return bool(known.size and known.min() > 0 and known.max() / 100 > known.min())


def check_format(path: Path) -> None:
    """Refuse a file name whose extension is not that of a figure."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"cannot tell the format of {path}: end its name in {', '.join(FORMATS)}.")


def save(ax: Axes, path: Path) -> None:
    """Write a figure whole or not at all, with fonts that journals accept."""
    check_format(path)
    with replacing(path) as scratch, rc_context({"pdf.fonttype": 42}):
        ax.figure.figure.savefig(scratch, dpi=200)
