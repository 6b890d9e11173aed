import json

import pytest
from scipy.integrate import trapezoid

from leasepm.paper import figure as paper_figure
from leasepm.paper import tables as paper
from leasepm.plots import style
from leasepm_core import Lease, evaluate


@pytest.fixture(scope="module")
def rows():
    return {(row.case, row.quantity): row for table in paper.tables().values() for row in table}


def test_every_printed_figure_is_recomputed_and_all_but_three_agree(rows):
    printed = [(case, name) for case, figures in paper.PRINTED.items() for name in figures]
    differing = {
        key: (rows[key].shown("printed"), rows[key].shown("conventions"), rows[key].reasons[0])
        for key in printed
        if rows[key].shown("printed") != rows[key].shown("conventions")
    }
    assert len(printed) == 2 * 11 + 11 + 15
    assert differing == {
        ("with penalty", "k1max"): ("15", "17", "k1max"),
        ("with penalty", "J, Policy 1"): ("7,009.92", "7,009.95", "cents"),
        ("with penalty", "J, Policy 2"): ("7,312.50", "7,312.56", "cents"),
    }


def test_a_row_has_a_reason_exactly_where_its_figures_differ(rows):
    for row in rows.values():
        differs = len({row.shown(column) for column in row.values}) > 1
        action_missing = row.quantity.startswith("t_") and len(row.values) < len(paper.COLUMNS)
        assert bool(row.reasons) == (differs or action_missing), row
    assert {key for row in rows.values() for key in row.reasons} == set(paper.REASONS)


@pytest.mark.parametrize(
    ("case", "figure", "column", "shown"),
    [
        ("no penalty", "J, Policy 3", "exact", "5,482.44"),
        ("no penalty", "J, Policy 2", "exact", "5,577.85"),
        ("with penalty", "T", "exact", "0.3974"),
        ("with penalty", "J, C' unrounded", "conventions", "7,107.50"),
        ("Penalty 2 alone", "J, Policy 3", "exact", "7,813.58"),
        ("both penalties", "J, Policy 3", "exact", "8,735.40"),
    ],
)
def test_the_other_columns_match_the_reference_optima(rows, case, figure, column, shown):
    assert rows[case, figure].shown(column) == shown


def test_the_counterexample_holds_for_both_solvers(rows):
    periodic, two_period = (rows["beta = 2", f"J, Policy {n}"].values for n in (2, 3))
    assert min(two_period.values()) > max(periodic.values())


def test_the_columns_stand_side_by_side(cli):
    code, out, _ = cli("paper")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert code == 0
    assert "J, Policy 3 7,109.69 7,109.69 7,104.00 7,103.96 search, rounding, step" in lines
    assert "t_8', delta_8' 4.4000 7.6500 4.4000 7.6500 - - search" in lines
    assert "no penalty J3 over J1, % 1.73 1.73 0.84 0.84 search" in lines


def test_json_has_the_unrounded_figures_and_stays_clean_beside_a_figure(cli, tmp_path):
    content = json.loads(cli("paper", "--json", "--figure", "figures/fig 1.png").out)
    row = next(row for row in content["tables"][0]["rows"] if row["figure"] == "J, Policy 3")
    assert (row["printed"], row["exact"]) == pytest.approx((5531.20, 5482.442418122175), 1e-11)
    assert (tmp_path / "figures/fig 1.png").read_bytes().startswith(b"\x89PNG")


def test_the_areas_under_the_curves_of_figure_1_are_the_expected_failures():
    curves = paper_figure.figure_1(Lease(), 0.47, style.blank()).lines[:2]
    areas = [trapezoid(curve.get_ydata(), curve.get_xdata()) for curve in curves]
    assert areas == pytest.approx([125, evaluate(Lease(), 3, 0.47).failures], rel=1e-4)


def test_a_figure_of_an_unknown_format_is_refused(cli, tmp_path):
    code, out, err = cli("paper", "--figure", "fig.docx")
    assert (code, out, list(tmp_path.iterdir())) == (2, "", [])
    assert ".svg" in err
