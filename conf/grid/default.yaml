# 118,800 points around the paper's two cases, which are among them.
beta: {start: 1.5, stop: 4, num: 11}
L1: {start: 0.5, stop: 4, step: 0.5}
C_t: {start: 0, stop: 600, step: 150}
tau: {start: 1, stop: 5, step: 0.5}
a: {start: 50, stop: 300, step: 50}
b: {start: 10, stop: 90, step: 20}
