"""The results of a *comparison*: what holds in both of two contrasts. `patterns.py` computes it; the rest shows it."""
