# Each job's memory and run time follow from its sample's size, and double with each retry.
# With `device: cuda` in the study's config, the growth jobs ask for one GPU.
executor: slurm
jobs: 200           # in the queue at once
cores: 400          # the most that one job may take
local-cores: 2      # for the tables and figures, where you start Snakemake
retries: 2
keep-going: true
latency-wait: 60    # seconds for a shared file system to show a new file

# Your site's names go here.
# default-resources:
#   slurm_account: my-project
#   slurm_partition: compute
set-resources:
  # grow_rock:
  #   slurm_partition: gpu
  # grow_batch:
  #   slurm_partition: gpu
  time_engines:
    slurm_extra: "'--exclusive'"
set-threads:
  time_engines: 8
