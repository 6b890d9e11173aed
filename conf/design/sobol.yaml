name: sobol
n: 4096  # base rows, a power of two; d sampled parameters make n(2d + 2) cases
seed: 0
