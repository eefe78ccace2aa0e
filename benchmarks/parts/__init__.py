"""Further parts of the validity study. Each module has a `report(data_sets, spread)` that prints its tables."""
