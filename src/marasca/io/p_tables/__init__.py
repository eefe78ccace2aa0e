"""The rules for the rows of another tool's table of results. `io/p_values.py` reads the table, and applies them.

In these modules, `rows` is a DataFrame of the table's rows, indexed by gene ID, with the columns "p_value", "effect"
(the log fold change), "statistic", "mean" (the mean expression) and "fdr". One that the table lacks is NaN throughout.
"""

# In a shorter table, effects that are never negative, round p-values or harsh adjustments may be chance.
FEWEST_ROWS_TO_JUDGE = 20
# Smaller p-values are near the end of double precision or have become 0, so nothing can be worked out from them.
SMALLEST_RELIABLE_P = 1e-300
