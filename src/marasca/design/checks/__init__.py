"""Checks of what a contrast assumes, made on its data. They change no number, and drop no sample."""
