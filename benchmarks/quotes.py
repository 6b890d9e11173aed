"""Whether the cost that `fit` and `plan` quote can be trusted, on fleets whose truth is known.

python -m benchmarks.quotes [fleets] [further] [repairs] [--logs 100]

For each simulated log, Policy 1's monthly plan is found from 1,000 draws. The 5-95% band of its
cost over the draws is then compared with that plan's true cost.
"""

import argparse
import zlib
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

import leasepm
from leasepm.text.formatting import table
from leasepm_core.estimation import RepairModel
from leasepm_core.repair_times import mean_overrun

from .simulated_fleets import FLEETS, FURTHER_FLEETS, Fleet

BAND = (5, 95)
CHECKS = ("base_rate", "unlike_units", "lack_of_fit")
CHECK_LEVEL = 0.05
REPAIR_TIMES = {
    "Weibull, m = 0.5": stats.weibull_min(0.5),
    "Weibull, m = 2": stats.weibull_min(2),
    "lognormal, σ = 0.6": stats.lognorm(0.6),
    "lognormal, σ = 1.4": stats.lognorm(1.4),
    "gamma, shape 0.5": stats.gamma(0.5),
    "gamma, shape 3": stats.gamma(3),
}
REPAIR_COUNTS = (20, 200)
TIME_LIMIT_QUANTILE = 0.9


def judge_quote(fleet: Fleet, log: pd.DataFrame) -> dict[str, float]:
    """Plan from one log, and compare the quote with the truth."""
    fit = leasepm.fit(log)
    plan = leasepm.plan(fit.draws(1000), every="month").sel(policy=1)
    times = plan["times"].values[: int(plan["k"])]
    true_cost = fleet.cost(times)
    low, high = plan["cost_percentiles"].sel(percent=list(BAND)).values
    return {
        "failures": fit.log.times.size,
        "held": low <= true_cost <= high,
        "quoted": float(plan["mean_cost"]) / true_cost,
        "extra": true_cost / fleet.least_monthly_cost() - 1,
        "width": (high - low) / true_cost,
        **{name: p_value < CHECK_LEVEL for name, p_value in fit.checks.items()},
    }


def print_quotes(fleets: Mapping[str, Fleet], logs: int) -> None:
    print(
        "fleet | failures, mean | band holds | quoted / true, median | extra cost, mean"
        f" | band / true, median | {' | '.join(f'{name} p < {CHECK_LEVEL}' for name in CHECKS)}"
    )
    for name, fleet in fleets.items():
        random = _random_for(name)
        runs = pd.DataFrame([judge_quote(fleet, fleet.log(random)) for _ in range(logs)])
        mean, median = runs.mean(), runs.median()
        print(
            f"{name} | {mean['failures']:.0f} | {mean['held']:.0%} | {median['quoted']:.2f}"
            f" | {mean['extra']:.1%} | {median['width']:.2f}",
            *(f"{mean[check]:.0%}" for check in CHECKS),
            sep=" | ",
            flush=True,
        )


def print_penalties(samples: int) -> None:
    """Show how often the band of the mean overrun holds, with the limit at the 90th percentile."""
    rows = [["repair times", "repairs", "band holds", "quoted / true, median"]]
    for name, distribution in REPAIR_TIMES.items():
        random, limit = _random_for(name), distribution.ppf(TIME_LIMIT_QUANTILE)
        truth = distribution.expect(lambda time, limit=limit: time - limit, lb=limit)
        for count in REPAIR_COUNTS:
            overruns = [
                mean_overrun(limit, *RepairModel(times).draws(1000, random))
                for times in distribution.rvs((samples, count), random_state=random)
            ]
            low, high = np.percentile(overruns, BAND, axis=1)
            held = np.mean((low <= truth) & (truth <= high))
            quoted = np.median(np.mean(overruns, axis=1)) / truth
            rows.append([name, str(count), f"{held:.0%}", f"{quoted:.2f}"])
    print(table(rows), flush=True)


def _random_for(name: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(name.encode()))


def main() -> None:
    parts = ("fleets", "further", "repairs")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quotes", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts), default=parts)
    parser.add_argument("--logs", type=int, default=100, help="of each kind (default: 100)")
    args = parser.parse_args()
    if not set(args.parts) <= set(parts):
        parser.error(f"choose from {', '.join(parts)}")
    if "fleets" in args.parts:
        print_quotes(FLEETS, args.logs)
    if "further" in args.parts:
        print_quotes(FURTHER_FLEETS, args.logs)
    if "repairs" in args.parts:
        print_penalties(args.logs)


if __name__ == "__main__":
    main()
