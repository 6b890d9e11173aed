# Worker processes on this machine, which listen on loopback only.
name: local
workers: null  # one for each core
timeout: 60    # seconds to go without a worker

_target_: distributed.LocalCluster
n_workers: 0   # `workers` scales it
threads_per_worker: 1
processes: true
host: 127.0.0.1
dashboard_address: 127.0.0.1:0
worker_dashboard_address: 127.0.0.1:0
silence_logs: 50
