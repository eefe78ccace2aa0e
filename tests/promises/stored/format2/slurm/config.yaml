# Chosen by `marasca run --profile slurm`. Options on the command line win over these.
__use_yte__: true
__definitions__:  # executor.py keeps the plugin from losing track of jobs. Keep these lines in a copy of this profile.
  - import runpy
  - from marasca.study.packaged import SLURM_PROFILE
  - runpy.run_path(str(SLURM_PROFILE / "executor.py"))
executor: slurm
jobs: 100
cores: 1600  # Without this, a job's threads are capped at the cores of the node that submits it.
local-cores: 1
retries: 2
latency-wait: 120
keep-going: true
slurm-status-command: squeue  # sacct hangs where there is no accounting.
slurm-init-seconds-before-status-checks: 10
