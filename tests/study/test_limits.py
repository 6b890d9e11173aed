"""A small study file cannot make a sweep eat the memory, and a long honest one still works."""

import json
from pathlib import Path

import pytest


def chain(form, indent=""):
    """Nine lines, each a list of nine references to the line before."""
    lines = [f"{indent}x0: &x0 [1, 2, 3]"]
    lines += [f"{indent}x{n}: &x{n} [{', '.join([form % (n - 1)] * 9)}]" for n in range(1, 10)]
    return "\n".join(lines)


HUGE = {
    "aliases": (chain("*x%d"), "aliases (*name) repeat more than the limit of 2,000"),
    "references": ("cluster:\n" + chain("'${cluster.x%d}'", "  "), "copy more than the limit"),
    "brackets": ("grid: " + "[" * 100_000, "more than the limit of 16 levels"),
    "indents": ("".join(" " * n + "a:\n" for n in range(900)), "limit of 16 levels"),
    "nested aliases": (
        "x0: &x0 []\n" + "".join(f"x{n}: &x{n} [*x{n - 1}]\n" for n in range(1, 40)),
        "limit of 16 levels",
    ),
    "a long text": (f"a: &a {'x' * 50_000}\nb: [{'*a, ' * 50}]", "aliases (*name) repeat"),
    "copies of a long text": (
        f"cluster: {{a: {'x' * 50_000}, b: '{'${.a}' * 50}'}}",
        "copy more than the limit",
    ),
    "long references": (f"output: '{'${' * 2000}a{'}' * 2000}'", "limit of 5,000 characters"),
    "settings": (f"cluster: {{x: {[*range(4000)]}}}", "more than the limit of 3,000"),
}


@pytest.mark.parametrize("kind", HUGE)
def test_a_study_file_beyond_the_limits_is_told_them(cli, kind):
    text, cause = HUGE[kind]
    Path("s.yaml").write_text(text)
    code, _, err = cli("sweep", "s.yaml")
    assert (code, cause in err) == (2, True), err


@pytest.mark.parametrize("kind", ["aliases", "brackets"])
def test_the_limits_hold_for_a_preset_of_the_users(cli, kind):
    text, cause = HUGE[kind]
    Path("mine/grid").mkdir(parents=True)
    Path("mine/grid/huge.yaml").write_text(text)
    assert cause in cli("sweep", "--config-dir", "mine", "grid=huge").err


def test_ordinary_aliases_and_a_long_axis_work(cli):
    Path("s.yaml").write_text(
        f"grid:\n  a: &prices [50, 100]\n  b: *prices\n  tau: {[*range(5000), 'inf']}"
    )
    result = json.loads(cli("sweep", "s.yaml", "dry_run=true", "--json").out)
    assert result["points"] == 4 * 5001
    assert result["parameters"]["tau"] == {"count": 5001, "first": 0, "last": "inf"}
