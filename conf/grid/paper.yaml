# The two cases of the paper: without and with Penalty 1.
C_t: [0, 300]
