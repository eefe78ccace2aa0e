"""Closed testing procedures, each able to bound any set of genes."""
