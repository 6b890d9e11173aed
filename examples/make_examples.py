"""Makes the simulated files in this folder. None of them describes real equipment.

Run it as `python examples/make_examples.py [FOLDER]`.
"""

import csv
import datetime
import sys
from pathlib import Path

import numpy as np

BETA, ALPHA, M, PHI = 2.4, 1.6, 0.8, 0.9
"""The true values: alpha in years, phi in days."""

EFFICIENCY = 0.8

MODELS = {"compact": (4.0, 2.8, 1.0), "heavy": (BETA, 2.0, 0.0)}
"""Each model's beta, alpha in years, and base rate in failures a year."""

LAST_DAY = datetime.date(2024, 12, 31)


def failure_log(rng: np.random.Generator) -> list[list[object]]:
    """Sixteen units that entered service over six years, all watched until the last day."""
    rows: list[list[object]] = []
    for number, days in enumerate(np.linspace(2190, 150, 16).astype(int).tolist(), 1):
        unit, start = f"SIM-{number:02}", LAST_DAY - datetime.timedelta(days)
        count = rng.poisson((days / 365.25 / ALPHA) ** BETA)
        ages = np.ceil(days * np.sort(rng.random(count)) ** (1 / BETA))
        rows.append([unit, start, "start"])
        rows += [[unit, start + datetime.timedelta(age), "failure"] for age in ages]
        rows.append([unit, LAST_DAY, "end"])
    return rows


def fleet_with_pm(rng: np.random.Generator) -> list[list[object]]:
    """Forty units that have PM about once a year, and whose records begin when they are old."""
    rows: list[list[object]] = []
    for number in range(1, 41):
        entry, actions = round(rng.uniform(0, 4), 3), rng.uniform(0.7, 1.5, 9).cumsum().round(3)
        end = round(entry + 3, 3)
        top = BETA / ALPHA**BETA * end ** (BETA - 1)
        ages = rng.uniform(entry, end, rng.poisson(3 * top))
        last = np.r_[0, actions][np.searchsorted(actions, ages)]
        share = (ages / end) ** (BETA - 1) - EFFICIENCY * (last / end) ** (BETA - 1)
        events = [(entry, "entry"), *((age, "PM") for age in actions[actions < end])]
        events += [(round(age, 3), "repair") for age in ages[rng.random(len(ages)) < share]]
        rows += [[f"SIM-{number:02}", *event] for event in [*sorted(events), (end, "end")]]
    return rows


def two_models(rng: np.random.Generator) -> list[list[object]]:
    """Twenty units of each of two models. The compact one also fails at random."""
    rows: list[list[object]] = []
    for model, (beta, alpha, base_rate) in MODELS.items():
        for number in range(1, 21):
            end = round(rng.uniform(3, 6), 3)
            worn = end * rng.power(beta, rng.poisson((end / alpha) ** beta))
            by_chance = rng.uniform(0.001, end, rng.poisson(base_rate * end))
            unit = f"SIM-{model[0].upper()}{number:02}"
            ages = np.sort(np.r_[worn, by_chance]).round(3)
            rows += [[unit, model, age, "failure"] for age in ages]
            rows.append([unit, model, end, "end"])
    return rows


def contracts(rng: np.random.Generator) -> list[list[object]]:
    """Eight leases of such equipment, on different terms."""
    rows: list[list[object]] = []
    for number in range(1, 9):
        years = int(rng.integers(3, 8))
        penalty, limit, pm_cost = rng.choice([0, 150, 300, 600]), rng.integers(1, 4), rng.random()
        terms = [years, years / 2, penalty, limit, 60 + 10 * round(10 * pm_cost)]
        rows.append([f"SIM-{number:03}", f"Simulated lessee {chr(64 + number)}", *terms])
    return rows


def dated_contracts() -> list[list[str]]:
    """Make up five leases with dates, on new and on used machines."""
    rows = [
        "contract,lessee,start,end,new,last_pm,C_f,C_t,tau,a",
        "SIM-101,Simulated lessee A,2027-01-01,2031-01-01,2027-01-01,,450,600,3,200",
        "SIM-102,Simulated lessee A,2027-01-01,2030-01-01,2024-06-01,2026-09-15,450,600,3,200",
        "SIM-103,Simulated lessee B,2027-02-15,2032-02-15,2026-02-01,,400,300,2,180",
        "SIM-104,Simulated lessee C,2027-03-31,2029-03-31,2022-11-01,2025-12-01,500,600,1,250",
        "SIM-105,Simulated lessee D,2027-06-01,2033-06-01,2027-05-20,,400,150,3,180",
    ]
    return [row.split(",") for row in rows]


def main(folder: Path) -> None:
    rng = np.random.default_rng(2024)
    log = failure_log(rng)
    repairs = [
        [unit, max(round(24 * PHI * rng.weibull(M), 2), 0.01)]
        for unit, _, event in log
        if event == "failure"
    ]
    files = {
        "simulated_failures.csv": [["unit", "time", "event"], *log],
        "simulated_repairs.csv": [["unit", "duration (hours)"], *repairs],
        "simulated_contracts.csv": [
            ["contract", "lessee", "L", "L1", "C_t", "tau", "a"],
            *contracts(rng),
        ],
        "simulated_fleet.csv": [["unit", "age (years)", "event"], *fleet_with_pm(rng)],
        "simulated_models.csv": [["unit", "model", "age (years)", "event"], *two_models(rng)],
        "simulated_dated_contracts.csv": dated_contracts(),
    }
    for name, rows in files.items():
        with (folder / name).open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
