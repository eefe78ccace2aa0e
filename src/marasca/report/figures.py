"""The figures of one contrast, as PNG files: the confidence band, the volcano plot and the leading gene sets.

Each has a module of its own, and `figure_style.py` holds what they share.

The band gives, for every n, a lower confidence bound on how many of the top n genes by p-value are truly differential.
"""

from marasca.report.band_figure import draw_band
from marasca.report.sets_figure import draw_sets
from marasca.report.volcano_figure import draw_volcano

__all__ = ["draw_band", "draw_sets", "draw_volcano"]
