"""The formats in which figures are written, and the names of their files. It imports nothing heavy."""

FIGURE_FORMATS = ("png", "pdf", "svg")  # The first is always written.


def with_figure_format(names: list[str], figure_format: str) -> list[str]:
    """Add to some names of results those of their figures in another format.

    >>> with_figure_format(["genes.tsv", "band.png"], "pdf")
    ['genes.tsv', 'band.png', 'band.pdf']
    """
    others = [f"{name.removesuffix('png')}{figure_format}" for name in names if name.endswith(".png")]
    return list(dict.fromkeys([*names, *others]))
