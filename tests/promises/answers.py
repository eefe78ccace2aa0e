"""The tables and summaries of a small study, in the form that `differences` compares."""

import json

import pandas as pd
from promises.program_format2 import without_prose


def read_table(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False, na_values=[""], float_precision="round_trip")


def read_answers(output):
    """Return every table and summary in an output folder, by its name there. Hidden folders are left out."""
    answers = {}
    for path in sorted(output.glob("[!.]*/**/*.tsv")):
        answers[path.relative_to(output).as_posix()] = read_table(path)
    for path in sorted(output.glob("[!.]*/summary.json")):
        answers[path.relative_to(output).as_posix()] = json.loads(path.read_bytes())
    return without_prose(answers)
