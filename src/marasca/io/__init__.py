"""Reading users' files: expression data and sample sheets, tables of p-values, gene sets and gene lists.

The readers start in `expression`, `p_values`, `gene_sets` and `gene_list`. They refuse a file that is ambiguous. What
they guessed or dropped they hand back as notes, or as warnings where a wrong guess could change a bound.
"""
