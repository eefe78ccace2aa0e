expression: matrix.tsv
samples: samples.tsv
gene_sets: {pathways: sets.gmt}
contrasts:
  permuted: {variable: group, test: treated, reference: control, permutations: 400}
  imported: {p_values: p_values.tsv}
