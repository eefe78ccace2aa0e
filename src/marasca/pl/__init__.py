"""Figures on your own matplotlib axes. The workflow draws its figures with the same code."""

from marasca.pl.plots import comparison

__all__ = ["comparison"]
