"""Closed testing procedures, each able to bound any set of genes. `closure.py` says what they have in common."""
