"""Solves the blocks of a study on Dask."""
