# A scheduler that is already running.
name: remote
address: null  # as in tcp://127.0.0.1:8786
timeout: 20    # seconds to wait for the scheduler, and to go without a worker
