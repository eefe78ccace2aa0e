"""The ways from p-values to a closure, and their one registry."""
