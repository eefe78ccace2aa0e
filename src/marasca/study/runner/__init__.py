"""Running the workflow: what Snakemake asks of a study, and the process around it."""
