"""Figures on your own matplotlib axes. The workflow draws its figures with the same code."""

from marasca.pl.plots import band, comparison, heatmap, sets, volcano

__all__ = ["band", "comparison", "heatmap", "sets", "volcano"]
