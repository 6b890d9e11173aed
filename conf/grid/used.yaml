# 22,176 points of equipment from new to five years old, with the paper's two cases among them.
age: {start: 0, stop: 5, step: 0.25}
beta: {start: 1.5, stop: 4, num: 11}
L1: {start: 0.5, stop: 4, step: 0.5}
C_t: [0, 300, 600]
a: [50, 100, 200, 300]
