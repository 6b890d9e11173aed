defaults:
  - _self_
  - grid: default
  - design: grid
  - solver: exact
  - cluster: threads
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

output: null      # the store; by default outputs/<preset or study>-<fingerprint>.zarr
overwrite: false  # replace a leasepm store at that path, instead of resuming or refusing it
dry_run: false    # print the plan and write nothing
report: false     # end by writing the HTML report beside the store
check_disk: true  # refuse a study that is expected not to fit
currency: null    # a label for the amounts, such as EUR; nothing is converted

hydra:  # the store is the record of a run, so Hydra writes none
  run:
    dir: .
  sweep:
    subdir: .
  output_subdir: null
  job:
    name: sweep
    chdir: false
