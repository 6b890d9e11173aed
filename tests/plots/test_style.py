import numpy as np
import pytest
from matplotlib import pyplot, rc_context
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text

import leasepm
from leasepm import plots
from leasepm.plots.style import blank, save
from leasepm.text.money import with_currency
from leasepm_core import InputError


@pytest.fixture(scope="module")
def ds():
    return leasepm.sweep({"beta": [2, 3], "L1": [1, 2], "b": [10, 50], "L": 6, "C_n": 12.5})


@pytest.mark.parametrize("name", plots.__all__)
def test_nothing_is_cut_off_and_the_title_clears_the_caption(ds, name):
    ax = getattr(plots, name)(ds, ax=blank())
    figure = ax.figure
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert figure.bbox_inches.contains(*drawn.min)
    assert figure.bbox_inches.contains(*drawn.max)
    (title,) = [
        t for t in ax.get_children() if getattr(t, "get_text", str)() == ax.get_title("left")
    ]
    assert title.get_window_extent().y0 >= ax.texts[-1].get_window_extent().y1
    assert ("Cₙ\u00a0=\u00a012.5" in ax.texts[-1].get_text()) == (name != "regime_chart")


def test_a_users_axes_are_drawn_on_and_their_figure_keeps_its_size(ds):
    figure = Figure(figsize=(9, 3))
    left, right = figure.subplots(1, 2)
    assert plots.tornado(ds, ax=right) is right
    assert (left.has_data(), right.has_data()) == (False, True)
    assert figure.get_size_inches().tolist() == [9, 3]


def test_without_axes_a_figure_goes_to_pyplot(ds):
    pyplot.switch_backend("agg")
    figure = plots.regime_map(ds).figure
    assert pyplot.gcf() is figure
    pyplot.close(figure)


def visible_texts(figure):
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text().strip()]


def contrast(one, other):
    """The ratio of two colours' luminances, as in the Web Content Accessibility Guidelines."""
    weights = [0.2126, 0.7152, 0.0722]
    dark, light = sorted(np.power(to_rgb(colour), 2.2) @ weights for colour in (one, other))
    return (light + 0.05) / (dark + 0.05)


@pytest.mark.parametrize("name", plots.__all__)
def test_text_and_lines_show_on_a_dark_background(ds, name):
    with pyplot.style.context("dark_background"):
        ax = getattr(plots, name)(ds, ax=blank())
    assert to_rgb(ax.figure.get_facecolor()) == (0, 0, 0)
    assert min(contrast(text.get_color(), "black") for text in visible_texts(ax.figure)) > 4.5
    lines = [line for panel in (ax, *ax.child_axes) for line in panel.lines]
    assert [line for line in lines if contrast(line.get_color(), "black") < 3] == []


def test_a_figure_grows_with_the_users_type(ds):
    usual = plots.tornado(ds, ax=blank())
    with rc_context({"font.size": 20}):
        large = plots.tornado(ds, ax=blank())
    assert large.texts[-1].get_fontsize() == 2 * usual.texts[-1].get_fontsize()
    assert large.figure.get_figwidth() == 2 * usual.figure.get_figwidth()


@pytest.mark.parametrize("name", sorted({*plots.__all__} - {"regime_chart", "sobol_bars"}))
def test_money_is_in_the_sweeps_currency(name):
    ds = with_currency(leasepm.sweep({"a": [50, 100], "b": [10, 50]}), "EUR")
    ax = getattr(plots, name)(ds, ax=blank())
    words = " ".join(text.get_text() for text in visible_texts(ax.figure))
    assert "€" in words
    assert "$" not in words


def test_a_figure_is_not_saved_over_an_input(ds, tmp_path):
    source = tmp_path / "table.svg"
    source.write_text("kept")
    with pytest.raises(InputError, match="would overwrite an input"):
        save(plots.tornado(ds, ax=blank()), tmp_path / "new" / ".." / "table.svg", [source])
    assert source.read_text() == "kept"
