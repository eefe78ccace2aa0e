"""The test of each gene: which statistics there are, and their p-values under the observed labels and relabellings."""
