"""Which policy wins where: regimes, rules, break-even values and the best L1."""
