"""Logs as they are really kept. The values for the files in logs/ come from an independent fit."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import leasepm
from leasepm_core import InputError

LOGS = Path(__file__).with_name("logs")
DAYS, HOURS = 365.25, 8766


@pytest.mark.parametrize(
    ("name", "flags", "beta", "alpha"),
    [
        ("count_column", "", 2.85630, 480.971 / DAYS),
        ("event_words", "", 1.80563, 570.653 / DAYS),
        ("event_01", "", 1.80563, 570.653 / DAYS),
        ("gaps", "--gaps", 2.78532, 698.669 / HOURS),
        ("entry_column", "", 1.00989, 0.68956),
        ("start_at_an_age", "", 2.58679, 2.90058),
        ("windows", "", 1.48923, 243.393 / DAYS),
        ("with_pm", "", 2.51562, 1.19305),
        ("miles", "--per-year 12000", 2.38339, 28122.8 / 12000),
    ],
)
def test_a_published_layout_gives_the_right_estimates(cli, name, flags, beta, alpha):
    code, out, err = cli("fit", LOGS / f"{name}.csv", *flags.split(), "--json", "--draws", "d.csv")
    assert code == 0, err
    found = {key: it["estimate"] for key, it in json.loads(out)["estimates"].items()}
    efficiency = {"pm_efficiency": 0.80220} if name == "with_pm" else {}
    assert found == pytest.approx({"beta": beta, "alpha": alpha} | efficiency, rel=2e-5)
    assert [*pd.read_csv("d.csv")] == [*found, "base_rate", "fit_oldest_age", "fit_doubts"]


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("gaps", ["--gaps", "--no-gaps"]),
        ("miles", ["--per-year"]),
        ("work_orders", ["when each unit was new (--new", "when the records began (--entry"]),
    ],
)
def test_an_ambiguous_log_names_the_option_that_settles_it(cli, name, phrases):
    code, _, err = cli("fit", LOGS / f"{name}.csv")
    assert (code, [it for it in phrases if it not in err]) == (2, [])


def test_the_output_says_how_the_log_was_read(cli):
    Path("log.csv").write_text(
        "unit,age (years),status,crew\nA,1,Replacement,x\nA,2,Swap,y\nA,3,suspended,x"
    )
    assert "--event failure=Swap" in cli("fit", "log.csv").err
    text = " ".join(cli("fit", "log.csv", "--event", "failure=Swap", "--plot", "f.png").out.split())
    assert "Columns used: unit, 'age (years)' as time, 'status' as event. Ignored: 'crew'." in text
    assert "'Replacement' as failure, 'Swap' as failure, 'suspended' as end" in text
    assert "minimal repair of the system" in text
    assert "none is possible" in cli("fit", LOGS / "end_at_failure.csv").out


def fit(text, **options):
    rows = [line.split(",") for line in text.split()]
    return leasepm.fit(pd.DataFrame(rows[1:], columns=rows[0]), **{"time_unit": "years"} | options)


def estimates(found):
    return pytest.approx([it.estimate for it in found.estimates.values()], rel=1e-9)


LATE = "unit,age,event A,2,entry A,3,failure A,4.5,failure A,5,end B,1,failure B,2,end"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LATE.replace("entry", "start"), {}),
        (LATE.replace("entry", "start").replace("age", "time"), {"event": {"entry": "start"}}),
        ("unit,time,status,entry A,3,1,2 A,4.5,1, A,5,0, B,1,1, B,2,0,", {}),
        ("unit,entry,time,status A,2,3,1 A,3,4.5,1 A,4.5,5,0 B,0,1,1 B,1,2,0", {}),
        ("unit,age,event,entry_months A,3,F,24 A,4.5,F,24 A,5,end,24 B,1,F,0 B,2,end,0", {}),
        (
            "unit,time,event A,10,start A,12,entry A,13,F A,14.5,F A,15,0 B,7,start B,8,F B,9,0",
            {},
        ),
        ("unit,time,event A,2,entry A,1,F B,1,F A,1.5,F A,0.5,end B,1,end", {"gaps": True}),
        (
            "unit,age,event,count A,2,entry, A,3,F,1 A,4,F,0 A,4.5,F,1 A,5,end,0 B,1,F,1 B,2,end,1",
            {},
        ),
        (
            "unit,time,cens A,3,0 A,4.5,0 A,5,1 B,1,0 B,2,1",
            {
                "column": {"event": "cens"},
                "event": {"failure": [0], "end": [1]},
                "units": pd.DataFrame({"unit": ["a"], "entry": [2]}),
            },
        ),
    ],
)
def test_the_spellings_of_late_entry_agree(text, options):
    assert [it.estimate for it in fit(text, **options).estimates.values()] == estimates(fit(LATE))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time 5 3 4 1", {"column": {"unit": ""}}, "gaps=True|--gaps"),
        ("unit,time,event,qty A,1,F,2 A,2,F,1", {}, "how many failures a row stands for"),
        ("unit,time,event,start_age A,1,F,0.5", {}, "from which a unit was watched"),
        ("unit,time,event,censored A,1,F,0 A,2,F,1", {}, "whether a row is a failure"),
        (
            "unit,time,censored A,1,0 A,2,1",
            {"column": {"event": "censored"}},
            "'0' is not a known event",
        ),
        ("unit,time,status A,1,1 A,2,-1", {}, "'-1' is not a known event"),
        ("unit,time,event,count A,1,F,1.5", {}, "no whole number of failures"),
        ("unit,time,event,count A,1,F,", {}, "no whole number of failures"),
        ("unit,time,event,count A,1,F,1 A,2,end,30", {}, "only a failure can have a count"),
        ("unit,age,event A,2,entry A,1,F A,3,end", {}, "before the unit's records began"),
        ("unit,age,event A,1,entry A,2,end A,3,F A,4,entry A,5,end", {}, "after the unit's end"),
        ("unit,age,event A,1,entry A,2,F A,4,entry A,5,end", {}, "entered again"),
        ("unit,age,event A,1,F", {"event": {"pm": "F", "end": "f"}}, "two meanings"),
        ("unit,date,event A,2020-01-01,F", {"new": "2019-01-01"}, "when the records began"),
        ("unit,date,event A,2020-01-01,F", {"new": "soon", "entry": "new"}, "is not a date"),
    ],
)
def test_what_is_doubtful_is_refused(text, options, message):
    with pytest.raises(InputError, match=message):
        fit(text, **options)


def test_work_orders_get_their_dates_from_options_or_from_a_file_of_units(cli):
    orders, dates = LOGS / "work_orders.csv", {"entry": "2021-01-01", "end": "2023-01-01"}
    rows = pd.read_csv(orders, parse_dates=["Opened"])
    age = lambda date: (pd.Timestamp(date) - pd.Timestamp("2018-06-01")).days / DAYS  # noqa: E731
    text = "unit,age,event " + " ".join(
        f"{it.Asset},{age(it.Opened)},F" for it in rows.itertuples()
    )
    limits = lambda unit: f" {unit},{age(dates['entry'])},entry {unit},{age(dates['end'])},end"  # noqa: E731
    text += limits("X1") + limits("X2")
    found = leasepm.fit(orders, new="2018-06-01", **dates)
    assert [it.estimate for it in found.estimates.values()] == estimates(fit(text))
    Path("units.csv").write_text(
        "Asset,Installed\n" + "".join(f"X{n},1 Jun 2018\n" for n in (1, 2, 3))
    )
    found = leasepm.fit(orders, units="units.csv", **dates)
    assert [it.estimate for it in found.estimates.values()] == estimates(fit(text + limits("X3")))
    assert "--end" in cli("fit", orders, "--units", "units.csv", "--entry", "2021-01-01").err


def fleet(rng, units, beta, efficiency, interval=0.8):
    """Simulate units with late entry and PM by thinning, with alpha = 1."""
    rows = []
    for unit in range(units):
        entry, actions = rng.uniform(0, 2), np.cumsum(rng.uniform(0.5, 1.5, 9) * interval)
        end, actions = entry + 2, actions[actions < entry + 2]
        top = beta * max(end ** (beta - 1), entry ** (beta - 1))
        ages = rng.uniform(entry, end, rng.poisson(top * (end - entry)))
        last = np.r_[0, actions][np.searchsorted(actions, ages)]
        rate = beta * (ages ** (beta - 1) - efficiency * last ** (beta - 1) * (beta > 1))
        rows += [
            (unit, age, "failure") for age in np.sort(ages[rng.random(len(ages)) * top < rate])
        ]
        rows += [(unit, entry, "entry"), (unit, end, "end"), *((unit, it, "pm") for it in actions)]
    return pd.DataFrame(rows, columns=["unit", "age (years)", "event"])


def test_the_trend_test_is_uniform_with_late_entry_at_a_constant_rate():
    rng = np.random.default_rng(0)
    p_values = [leasepm.fit(fleet(rng, 8, 1, 0, 99)).trend.p_value for _ in range(80)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_a_fleet_with_pm_and_late_entry_is_fitted_at_the_peak_of_its_likelihood(monkeypatch):
    log = fleet(np.random.default_rng(1), 60, 2.5, 0.7)
    units = [
        rows.groupby("event")["age (years)"].apply(np.array) for _, rows in log.groupby("unit")
    ]

    def minus_log_likelihood(values):
        beta, alpha, efficiency = values
        total, rate = 0, lambda t: beta / alpha * (t / alpha) ** (beta - 1)
        for unit in units:
            (entry,), (end,), pm = unit["entry"], unit["end"], np.r_[0, unit["pm"]]
            ages = unit.get("failure", np.empty(0))
            total += np.log(rate(ages) - efficiency * rate(pm[np.searchsorted(pm, ages) - 1])).sum()
            total -= (end / alpha) ** beta - (entry / alpha) ** beta
            total += efficiency * rate(pm) @ np.diff(np.r_[pm, end].clip(entry))
        return -total

    peak = optimize.minimize(minus_log_likelihood, [2.5, 1, 0.7], method="Nelder-Mead", tol=1e-7)
    found = leasepm.fit(log)
    assert [it.estimate for it in found.estimates.values()] == pytest.approx(peak.x, rel=1e-5)
    draws = pd.DataFrame(found.process.draws(4000, np.random.default_rng(0)))
    draws.columns = list(found.estimates)
    for name, (estimate, low, high) in found.estimates.items():
        quantiles = draws[name].quantile([0.025, 0.5, 0.975]).values
        assert quantiles == pytest.approx([low, estimate, high], abs=0.12 * (high - low))
    losses = [2 * (minus_log_likelihood(it) - peak.fun) for it in draws.values[:100]]
    assert np.mean(losses) == pytest.approx(3, abs=0.7)  # χ² with three degrees of freedom
    monkeypatch.setattr("leasepm_core.estimation.power_law_with_pm._MAX_TERMS", 0)
    pooled = leasepm.fit(log).estimates.values()
    assert [it.estimate for it in pooled] == pytest.approx(peak.x, rel=1e-5)


def test_draws_are_seeded_reach_below_one_and_lead_to_a_plan(cli):
    log = LOGS / "entry_column.csv"
    assert [cli("fit", log, "--draws", "d.csv").code for _ in range(2)] == [0, 0]
    assert "--overwrite" in cli("fit", log, "--draws", "d.csv", "--seed", "1").err
    draws = pd.read_csv("d.csv")
    assert 0.3 < (draws.beta <= 1).mean() < 0.7
    assert json.loads(cli("plan", "d.csv", "--json").out)["scenarios"] == 1000
    assert cli("sweep", "design=table", "design.file=d.csv", "output=s.zarr").code == 0
    assert "share the credit" in " ".join(cli("sensitivity", "s.zarr", "--log").out.split())


@pytest.mark.parametrize(
    "rows",
    [
        "A,1,F A,2,pm A,2.5,F A,3,end",
        "A,1,F A,2,F A,3,pm A,3,end",
        "A,0.01,F A,0.1,pm A,0.2,F A,9,end",
    ],
)
def test_a_log_that_cannot_tell_the_efficiency_says_so(rows, tmp_path):
    found = fit(f"unit,age,event {rows}", plot=tmp_path / "f.png", draws=tmp_path / "d.csv")
    assert "can't tell the efficiency" in " ".join(found.notes)


def test_an_empty_row_of_a_lone_column_is_noted(tmp_path):
    for text, noted in (("400\n\n310\n90\n", True), ("400\n310\n90\n\n", False)):
        (tmp_path / "log.csv").write_text(f"gap (days)\n{text}")
        said = str(leasepm.fit(tmp_path / "log.csv", gaps=True))
        assert ("Skipped 1 empty row, from row 3" in said) == noted
    frame = pd.DataFrame({"gap (days)": [400, np.nan, 310, 90]})
    assert "Skipped 1 empty row, from row 1" in str(leasepm.fit(frame, gaps=True))
