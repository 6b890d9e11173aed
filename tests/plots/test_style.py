import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import leasepm
from leasepm import plots
from leasepm.plots.style import blank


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
