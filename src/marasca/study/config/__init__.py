"""A study's configuration: its model, and how it is read."""
