# The ranges of `standard` at 113 million points.
beta: {start: 1.5, stop: 4, num: 22}
L1: {start: 0.5, stop: 4, num: 22}
C_t: {start: 0, stop: 600, num: 22}
tau: {start: 0.5, stop: 5, num: 22}
a: {start: 50, stop: 300, num: 22}
b: {start: 10, stop: 100, num: 22}
