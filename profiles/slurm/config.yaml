# detectflow run --profile profiles/slurm
# Needs `pip install snakemake-executor-plugin-slurm`, and a folder that all nodes share.
executor: slurm
jobs: 50
# The most CPUs that one Slurm job asks for.
cores: 8
latency-wait: 30
# Slurm starts the jobs of a lost node again elsewhere, and the run waits for them.
slurm-requeue: true

# Name your own here if your cluster has no defaults.
default-resources:
  # slurm_account: wildlife
  # slurm_partition: short
  mem_mb: 1000
  runtime: 15

# A region's stage takes seconds, so several go into one Slurm job.
group-components:
  regions: 8

# Each rule declares its minutes and MB, for a region the size of Texas: see docs/cluster.md.
# set-resources:
#   occupancy: {runtime: 240, mem_mb: 8000}
