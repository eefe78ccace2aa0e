"""The one list of ways in which a cell says that it has no value."""

# What R, pandas, databases and spreadsheets write. `#NV` is German Excel's `#N/A`.
MISSING = frozenset({"", "NA", "na", "N/A", "n/a", "#N/A", "#NV", "<NA>", "NaN", "nan", "NAN", "null", "NULL"})
