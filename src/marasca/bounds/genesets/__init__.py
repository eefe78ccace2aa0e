"""Matching users' gene sets to the tested genes."""
