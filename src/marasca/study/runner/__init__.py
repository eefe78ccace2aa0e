"""Running a study through Snakemake.

- What the Snakefile calls: `given` reads the study, `rules` describes its jobs, and `resources` sizes them.
- What `marasca run` does around Snakemake: `command_line` reads its arguments, and `launch` starts Snakemake with the
  help of `staleness`, `lock`, `signals` and `progress`.
- What makes a local run quick: `warm`, `handover` and `quick_exit`.
"""
