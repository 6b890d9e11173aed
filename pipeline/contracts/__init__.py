"""Solves a table of contracts, one lease a row, for `leasepm.solve_table`."""
