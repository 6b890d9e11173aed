# One job for each worker. Add any other SLURMCluster argument with a plus: +cluster.interface=ib0
name: slurm
workers: 2
timeout: 3600  # seconds to go without a worker, as while jobs wait in the queue

_target_: dask_jobqueue.SLURMCluster
cores: 1       # for each job
processes: 1
memory: 2GB
walltime: "01:00:00"
queue: null
account: null
log_directory: outputs/slurm-logs
scheduler_options:
  dashboard_address: 127.0.0.1:0
