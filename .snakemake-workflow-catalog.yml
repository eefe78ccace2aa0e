# How the Snakemake workflow catalogue presents this workflow.
usage:
  software-stack-deployment:  # None: jobs run on the Python that runs Snakemake, where marasca must be installed.
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
