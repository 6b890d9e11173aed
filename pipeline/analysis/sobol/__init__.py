"""Sobol indices of a grid, a sample or a table."""
