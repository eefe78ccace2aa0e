"""Reading R's own files (.rds, .RData and .rda), without R. Start with `object_choice.choose_object`.

`unpacking` has the package `rdata` parse a file into a tree, of which `r_values` makes plain values. `r_tables` turns
the chosen object into a DataFrame, and `experiments` into a matrix with its samples and genes. Nothing in a file is
ever run. `export_advice` holds the lines of R that export what cannot be read.
"""
