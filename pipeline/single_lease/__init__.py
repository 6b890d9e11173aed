"""One lease under all three policies: its optima, and a check by simulation."""
