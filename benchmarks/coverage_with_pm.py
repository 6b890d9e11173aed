"""How often the 95% intervals of a fit with PM and late entry hold the true values.

python -m benchmarks.coverage_with_pm
"""

import numpy as np

import leasepm

from .logs import BETA, EFFICIENCY, fleet

FLEETS = 200

if __name__ == "__main__":
    rng, truth = np.random.default_rng(0), {"beta": BETA, "alpha": 1, "pm_efficiency": EFFICIENCY}
    for units in (8, 40):
        fits = [leasepm.fit(fleet(rng, units)) for _ in range(FLEETS)]
        print(f"{units} units, {np.mean([fit.log.times.size for fit in fits]):.0f} failures")
        for name, true in truth.items():
            intervals = [fit.estimates[name] for fit in fits]
            held = [interval.low <= true <= interval.high for interval in intervals]
            print(f"  {name}: {np.mean(held):.1%}")
