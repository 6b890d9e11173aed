# The study of docs/tutorial.md: a five-year lease whose wear-out and prices are uncertain.
grid:
  beta: {start: 2, stop: 3.5, step: 0.25}
  L1: {start: 0.5, stop: 4, step: 0.5}
  C_t: [150, 300, 450]
  a: [80, 100, 120]
