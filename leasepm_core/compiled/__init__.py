"""The compiled parts of the exact solver, which `kernel` and `in_service` call.

docs/algorithm.md derives what is computed here. Throughout, p = beta − 1, and a schedule of k
actions costs `deficit + kappa·k`. The deficit is the area under the intensity, up to the cut-off,
that the actions do not remove, and kappa is the price of an action in the same unit.

The tables only remember values that do not depend on the price, and no result depends on what a
table held before. A point's result therefore does not depend on how points are batched.
"""
