# conda env create -f envs/environment.yaml && conda activate marasca && pip install .
name: marasca
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.11,<3.14
  - pip
  - anndata >=0.12
  - h5py >=3.11
  - jinja2 >=3.1
  - matplotlib-base >=3.9
  - numba >=0.61
  - numpy >=2.0
  - openpyxl >=3.1
  - pandas >=2.2,<4
  - plotly >=6
  - psutil >=6
  - pyarrow >=17
  - pydantic >=2.12
  - pyyaml >=6
  - rdata >=1.1,<2
  - rich >=13
  - scipy >=1.15
  - snakemake >=9.27,<10
  - threadpoolctl >=3.5
  - typer >=0.16
  - zarr >=3.1
