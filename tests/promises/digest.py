"""A result folder's tables in a few numbers. `stored/example.json` is this of the example, under commit 3c43a38."""

import hashlib
import io
import platform
from importlib.metadata import version

import numpy as np
import pandas as pd
from llvmlite import binding
from promises.program import plain

SAMPLED_ROWS = 12


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def arithmetic():
    """What decides a float's last digit."""
    return {
        "processor": sha256((binding.get_host_cpu_name() + binding.get_host_cpu_features().flatten()).encode()),
        "libc": list(platform.libc_ver()),
        **{name: version(name) for name in ("numba", "numpy", "pandas", "scipy")},
    }


def digest(content):
    """A checksum of each column of text or integers. Of floats, a sample, the number of gaps, and a weighted sum."""
    table = pd.read_csv(io.BytesIO(content), sep="\t", keep_default_na=False, na_values=[""])
    if "set" in table:  # Their order rests on floats.
        table = table.sort_values("set")
    rows = np.linspace(0, len(table) - 1, min(SAMPLED_ROWS, len(table))).astype(int)

    def summarise(column):
        if column.dtype.kind != "f":
            return sha256("\n".join(map(str, column.fillna(""))).encode())
        weighted = column.abs() * np.arange(1, len(column) + 1)
        return plain({"sample": column.iloc[rows].tolist(), "gaps": column.isna().sum(), "sum": weighted.sum()})

    return {name: summarise(column) for name, column in table.items()}
