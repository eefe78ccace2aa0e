"""Loops that numba compiles. They take arrays and give arrays, and check neither shapes nor indices."""
