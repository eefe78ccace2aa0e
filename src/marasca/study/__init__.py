"""A study as the workflow runs it: its configuration, its steps and its results on disk.

`config/` reads the configuration, and `study.py` divides it among the steps. `runner/` starts Snakemake, whose rules
run `command.py`. That makes a `Job` (`job.py`) and hands it to one of the modules in `steps/`. `workspace.py` says
where their files lie, `records.py` what each was made from, and `results/` which of those that users see are marasca's.
"""
