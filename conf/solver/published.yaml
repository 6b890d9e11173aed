# The paper's own search, for comparison with it.
name: published
step: 0.001  # years between the intervals T that it tries
