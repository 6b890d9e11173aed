import matplotlib
import pytest

import leasepm
from leasepm import plots
from leasepm.commands.plot import FIGURES


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("plot") / "s.zarr"
    leasepm.sweep({"beta": [2, 3], "L1": [1, 2], "a": [50, 100]}, path)
    return path


def test_every_figure_has_a_command():
    assert sorted(name.replace("-", "_") for name in FIGURES) == sorted(plots.__all__)


@pytest.mark.parametrize(("name", "start"), [("f.png", b"\x89PNG"), ("new/f.PDF", b"%PDF")])
def test_the_extension_picks_the_format(cli, store, tmp_path, name, start):
    assert cli("plot", store, "regime-map", name) == (0, f"{name}\n", "")
    content = (tmp_path / name).read_bytes()
    assert content.startswith(start)
    assert b"/Type3" not in content  # journals refuse such fonts


@pytest.mark.parametrize(
    ("options", "texts"),
    [
        ("heatmap --of ratio_21 -x a -y beta --at L1=1", ["J₂*/J₁*", "PM action ($)", "L₁ = 1"]),
        ("heatmap --average", ["Averaged over a."]),
        ("tornado --swing 25% --sel a=50", ["25% less and more", "a = 50", "b ($ year)"]),
        ("cost-curve --at C_t=0", ["Policy 3: $5,482 at T = 0.634 years"]),
    ],
)
def test_the_options_reach_the_figure(cli, store, tmp_path, options, texts):
    figure, *rest = options.split()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert cli("plot", store, figure, "f.svg", *rest).code == 0
    drawn = (tmp_path / "f.svg").read_text(encoding="utf-8").replace("\u00a0", " ")
    assert [text for text in texts if text not in drawn] == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("heatmap f.jpg", "must end in .png"),
        ("schedules f.png --of J1", "takes no --of"),
        ("heatmap f.png --of J4", "'J4' is no output"),
        ("heatmap f.png --at a=70", "Nearest: 50 and 100"),
        ("sobol-bars f.png --sel policy=1", "needs J3"),
        ("pie f.png", "invalid choice"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_file(cli, store, tmp_path, options, cause):
    code, _, err = cli("plot", store, *options.split())
    assert code == 2
    assert cause in err
    assert list(tmp_path.iterdir()) == []
