expression: matrix.tsv
samples: samples.tsv
gene_sets: {pathways: sets.gmt}
alpha: 0.05
contrasts:
  permuted:
    variable: group
    test: treated
    reference: control
    resampling: flips
    permutations: 400
    focus: [pathways]
    focus_share: 0.4
    min_effect: 1
  imported: {p_values: p_values.tsv}
