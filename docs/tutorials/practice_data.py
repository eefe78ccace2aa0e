"""Write the files for a tutorial into a new folder, as in `python practice_data.py small-study`.

The reads are simulated. They are drawn around the expression levels that microarrays measured in the blood of
volunteers who were given influenza (Huang et al. 2011, PLoS Genetics; GEO accession GSE30550). So the genes and the
biology are real, but nothing was sequenced. The pathways are the Gene Ontology's (release 2022-07-01, CC BY 4.0).
"""

import argparse
import gzip
from pathlib import Path

import numpy as np
import pandas as pd

from marasca.study.packaged import EXAMPLE

READS_PER_SAMPLE = 5_000_000
READS_PER_CELL = 20_000
CELLS_PER_TYPE = 25  # In each sample.
PATHWAY_SIZES = range(40, 201)  # About the sizes of a collection of broad pathways.


def small_study(folder: Path) -> None:
    """Write counts for the first four people who fell ill, before the challenge and 77 hours after it."""
    sheet = flu_samples().query("outcome == 'symptomatic' and hours in [0, 77]").head(8)
    samples = pd.DataFrame({"condition": sheet["hours"].map({0: "control", 77: "treated"}), "donor": sheet["subject"]})
    write_counts(folder, samples)


def notebook(folder: Path) -> None:
    """Write counts at 77 hours, with the nine people who fell ill as `treated` and the other eight as `control`."""
    outcomes = flu_samples().query("hours == 77")["outcome"]
    conditions = outcomes.map({"asymptomatic": "control", "symptomatic": "treated"})
    write_counts(folder, conditions.to_frame("condition"))


def single_cells(folder: Path) -> None:
    """Write cells of two invented types from the people of `notebook`. Only the monocytes respond to the illness."""
    import anndata

    random = np.random.RandomState(0)
    sheet = flu_samples()
    shares = flu_shares()
    hours_by_type = {"monocyte": 77, "T cell": 0}
    cells, counts = [], []
    for cell_type, hours in hours_by_type.items():
        for sample, about in sheet[sheet["hours"] == hours].iterrows():
            condition = "ill" if about["outcome"] == "symptomatic" else "well"
            cells += [{"donor": about["subject"], "cell_type": cell_type, "condition": condition}] * CELLS_PER_TYPE
            counts.append(random.poisson(READS_PER_CELL * shares[sample], (CELLS_PER_TYPE, len(shares))))

    obs = pd.DataFrame(cells).rename(index="cell{}".format)
    raw = np.vstack(counts).astype(np.float32)
    adata = anndata.AnnData(np.log1p(raw), obs, pd.DataFrame(index=shares.index), layers={"counts": raw})
    adata.write_h5ad(folder / "cells.h5ad")


def flu_samples() -> pd.DataFrame:
    """Read the influenza study's sample sheet."""
    return pd.read_csv(EXAMPLE / "data/flu_samples.tsv", sep="\t", index_col=0)


def flu_shares() -> pd.DataFrame:
    """Give each gene's share of each sample's expression in the influenza study."""
    levels = 2 ** pd.read_csv(EXAMPLE / "data/flu.tsv.gz", sep="\t", index_col=0)
    return levels / levels.sum()


def write_counts(folder: Path, samples: pd.DataFrame) -> None:
    """Write a sample sheet, and simulated counts for its samples."""
    expected = READS_PER_SAMPLE * flu_shares()[samples.index]
    counts = np.random.RandomState(0).poisson(expected)  # This generator draws the same in every version of NumPy.
    pd.DataFrame(counts, expected.index, expected.columns).to_csv(folder / "counts.tsv", sep="\t")
    samples.to_csv(folder / "samples.tsv", sep="\t")


def write_pathways(folder: Path) -> None:
    """Write the biological processes of moderate size."""
    with gzip.open(EXAMPLE / "data/go_bp.gmt.gz", "rt", encoding="utf-8") as lines:
        kept = [line for line in lines if len(line.split("\t")[2:]) in PATHWAY_SIZES]
    (folder / "pathways.gmt").write_text("".join(kept), "utf-8")


def main() -> None:
    """Write the files of the tutorial that the command line names."""
    writers = {"small-study": small_study, "notebook": notebook, "single-cells": single_cells}
    parser = argparse.ArgumentParser(description="Write simulated files for a tutorial, into a folder of its name.")
    parser.add_argument("tutorial", choices=writers)
    folder = Path(parser.parse_args().tutorial)
    if folder.exists():
        parser.error(f"{folder} exists already. Remove it, or work in another folder.")
    folder.mkdir()
    writers[folder.name](folder)
    write_pathways(folder)
    print(f"Wrote {', '.join(sorted(file.name for file in folder.iterdir()))} in {folder}.")


if __name__ == "__main__":
    main()
