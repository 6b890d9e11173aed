"""What the figures share: colours, labels, and the frame with its title and caption.

The neutral colours and the sizes of text are functions, since they follow the matplotlib style
that is in force while a figure is drawn.
"""

import textwrap
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib import rc_context, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb, to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from leasepm_core.lease import PARAMETERS, Floats
from leasepm_core.results import POLICY_NAMES

from ..files.paths import FIGURE_FORMATS, PathLike, check_output
from ..files.writing import replacing
from ..text.money import DOLLAR, Currency
from ..text.symbols import typeset, with_meaning
from ..variables import Output

# Okabe and Ito's palette, which every kind of colour blindness can tell apart. Each of them shows
# on a light and on a dark background.
BLUE, ORANGE, GREEN, SKY, VERMILION = "#0072B2", "#E69F00", "#009E73", "#56B4E9", "#D55E00"

POLICY_LABELS = {policy: f"Policy {policy}, {name}" for policy, name in POLICY_NAMES.items()}
NO_VALUE = "#B4B4B4"
REGIME_COLOURS = [BLUE, "#F3F0E7", ORANGE, "#333333", NO_VALUE]
"""The colour of each regime, by its code."""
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

SIZE = (6.4, 4.4)
"""The width and height of an ordinary figure, in inches."""
_RESIZABLE = "leasepm: sized by what it shows"


def background() -> str:
    """Return the colour behind the data, as for the edges that part bars or ring a marker."""
    for name in ("axes.facecolor", "figure.facecolor"):
        *_, opacity = to_rgba(rcParams[name])
        if opacity > 0:
            return to_hex(rcParams[name])
    return "#000000" if np.mean(to_rgb(rcParams["text.color"])) > 0.5 else "#ffffff"


def ink() -> str:
    """Return the colour of strong lines: near black on a light style, near white on a dark one."""
    return _text_colour_mixed(0.87)


def muted() -> str:
    """Return the colour of captions and of lines that only give context."""
    return _text_colour_mixed(0.66)


def faint() -> str:
    """Return the colour of guide lines behind the data."""
    return _text_colour_mixed(0.16)


def _text_colour_mixed(strength: float) -> str:
    text, behind = np.array(to_rgb(rcParams["text.color"])), np.array(to_rgb(background()))
    red, green, blue = strength * text + (1 - strength) * behind
    return to_hex((red, green, blue))


def policy_colour(policy: int) -> str:
    """Return the colour that stands for a policy in every figure."""
    return {1: ink(), 2: ORANGE, 3: BLUE}[policy]


def font_size(points: float) -> float:
    """Scale a size that suits matplotlib's default text of 10 points to the style in force."""
    return points * rcParams["font.size"] / 10


def axes(ax: Axes | None, size: tuple[float, float] = SIZE) -> Axes:
    """Return `ax`, or the axes of a new pyplot figure, without the top and right spines."""
    if ax is None:
        from matplotlib import pyplot  # only here: it may open a window system

        ax = pyplot.figure(figsize=_scaled(size), layout="constrained").add_subplot()
    elif ax.figure.get_label() == _RESIZABLE and ax in ax.figure.axes:
        ax.figure.figure.set_size_inches(_scaled(size))
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=font_size(9))
    return ax


def blank() -> Axes:
    """Make axes without pyplot, on a figure that takes the size of whatever is drawn on it."""
    figure = Figure(layout="constrained")
    figure.set_label(_RESIZABLE)
    return figure.add_subplot()


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """Make an empty figure without pyplot, for several panels. Pass each panel to `axes`."""
    return Figure(figsize=_scaled(size), layout="constrained")


def _scaled(size: tuple[float, float]) -> tuple[float, float]:
    """Enlarge a figure along with its text, so that larger type still fits."""
    width, height = size
    return font_size(width), font_size(height)


def set_title(ax: Axes, title: str, caption: str) -> Axes:
    """Put a title above the axes, and under it a line on what was fixed or averaged."""
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    characters_per_line = max(30, int(inches * 132 / font_size(8)))
    lines = textwrap.wrap(caption.replace(" = ", "\u00a0=\u00a0"), characters_per_line)
    ax.annotate(
        plain("\n".join(lines)),
        (0, 1),
        (0, font_size(6)),
        xycoords="axes fraction",
        textcoords="offset points",
        fontsize=font_size(8),
        color=muted(),
        va="bottom",
    )
    pad = font_size(11 + 10 * len(lines))
    ax.set_title(plain(title), loc="left", fontsize=font_size(11), weight="bold", pad=pad)
    return ax


def legend_below(ax: Axes, columns: int, handles: Sequence[Artist] | None = None) -> None:
    """Put a legend under the axis label, where it hides nothing."""
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.2,
        ncols=columns,
        frameon=False,
        fontsize=font_size(9),
    )


def plain(text: str) -> str:
    """Use the paper's symbols, and escape dollar signs, which would start a formula."""
    return typeset(text).replace("$", r"\$")


def parameter_label(name: str, currency: Currency = DOLLAR, *, brief: bool = False) -> str:
    """Label an axis with a parameter's name, its meaning unless `brief`, and its unit."""
    spec = PARAMETERS[name]
    units = currency.unit(spec.units) if spec.is_money else spec.units
    return _with_unit(name if brief else with_meaning(name), units)


def output_label(output: Output, currency: Currency = DOLLAR) -> str:
    """Label an axis with an output's symbol and unit."""
    units = currency.unit(output.units) if output.is_money else output.units
    return _with_unit(output.symbol, units)


def _with_unit(text: str, units: str) -> str:
    return plain(text if units == "1" else f"{text} ({units})")


def with_separators() -> StrMethodFormatter:
    """Format ticks such as 12,500 and 1.005, with no offset to add."""
    return StrMethodFormatter("{x:,.10g}")


def round_ticks(max_intervals: int) -> MaxNLocator:
    """Place ticks at round values."""
    return MaxNLocator(max_intervals, steps=[1, 2, 2.5, 5, 10])


def spans_decades(values: Floats) -> bool:
    """Tell whether positive values are better seen on a logarithmic scale."""
    finite = np.asarray(values)[np.isfinite(values)]
    return bool(finite.size and finite.min() > 0 and finite.max() / 100 > finite.min())


def save(drawing: Figure | Axes, path: PathLike, inputs: Iterable[object] = ()) -> None:
    """Write a figure whole or not at all, with fonts that journals accept.

    `inputs` are the paths or datasets that it was drawn from, which it must not replace.
    """
    target = check_output("plot", path, FIGURE_FORMATS, inputs)
    with replacing(target) as scratch, rc_context({"pdf.fonttype": 42}):
        drawing.figure.figure.savefig(scratch, dpi=200)
