"""Checks of what a contrast assumes, and the overview of its samples. They change no number, and drop no sample."""
