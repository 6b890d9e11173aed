# The benchmark: a million points.
beta: {start: 1.5, stop: 4, num: 10}
L1: {start: 0.5, stop: 4, num: 10}
C_t: {start: 0, stop: 600, num: 10}
tau: {start: 0.5, stop: 5, num: 10}
a: {start: 50, stop: 300, num: 10}
b: {start: 10, stop: 100, num: 10}
