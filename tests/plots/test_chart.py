import numpy as np
import pytest
from matplotlib.colors import to_hex

import leasepm
from leasepm.plots import regime_chart
from leasepm.plots.style import BLUE, ORANGE, blank
from leasepm_core import InputError
from tests.plots.reading import caption


def dots(ax):
    """The colour of each dot, by its beta."""
    marks = [panel.collections[0] for panel in ax.child_axes]
    return {
        beta: to_hex(colour).upper()
        for mark in marks
        for (beta, _), colour in zip(mark.get_offsets(), mark.get_facecolors(), strict=True)
    }


def test_a_dot_has_the_colour_of_its_own_verdict_even_on_the_other_policys():
    ds = leasepm.sweep({"beta": np.linspace(1.5, 4, 101), "a": 300, "L1": 1.3})
    ax = regime_chart(ds, ax=blank())
    verdicts = [BLUE if ratio < 1 else ORANGE for ratio in ds["ratio_32"].values]
    assert dots(ax) == dict(zip(ds["beta"].values, verdicts, strict=True))
    behind = {}
    for panel in ax.child_axes:
        image = panel.images[0]
        left, right, _, _ = image.get_extent()
        cells = image.get_array()
        for beta, share in panel.collections[0].get_offsets():
            row, column = share * len(cells), (beta - left) / (right - left) * len(cells)
            behind[beta] = to_hex(image.to_rgba(cells[int(row), int(column)])).upper()
    assert behind != dots(ax)


def test_random_failures_change_no_verdict():
    plain, random = (
        regime_chart(leasepm.sweep({"beta": [2, 3], "base_rate": rate}), ax=blank())
        for rate in (0, 3)
    )
    assert dots(random) == dots(plain) == {2: ORANGE, 3: BLUE}


def test_leases_with_an_age_are_left_out_and_the_caption_says_so():
    ds = leasepm.sweep({"beta": [2, 3], "age": [0, 2]})
    ax = regime_chart(ds, ax=blank())
    assert dots(ax) == {2: ORANGE, 3: BLUE}
    assert "Marked: 2 of your 4 leases. Left out: those with an age." in caption(ax)
    with pytest.raises(InputError, match="new equipment only"):
        regime_chart(ds.sel(age=2), ax=blank())
