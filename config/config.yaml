# Blood of 17 volunteers after an influenza challenge; data/README.md has the credits.
# Paths are relative to the working directory.
expression: config/data/flu.tsv.gz
samples: config/data/flu_samples.tsv
gene_sets:
  go_bp: config/data/go_bp.gmt.gz
output: results

# These hold for every contrast that does not set its own.
alpha: 0.05
permutations: 10000
seed: 0
focus: [go_bp]  # These sets were named beforehand, so they can be calibrated themselves.

contrasts:
  outcome_77h:
    variable: outcome
    test: symptomatic
    reference: asymptomatic
    where: {hours: 77}
  outcome_108h:
    variable: outcome
    test: symptomatic
    reference: asymptomatic
    where: {hours: 108}
    template: meinshausen
  response_77h:
    variable: hours
    test: 77
    reference: 0
    where: {outcome: symptomatic}
    pairs: subject
  response_108h:
    variable: hours
    test: 108
    reference: 0
    where: {outcome: symptomatic}
    pairs: subject
  # Is the response at 77 h larger in those who fell ill than in those who did not?
  response_by_outcome:
    variable: hours
    test: 77
    reference: 0
    pairs: subject
    interaction: {variable: outcome, test: symptomatic, reference: asymptomatic}

comparisons:
  # Which genes respond at both times, and which at only one? A true change within ±0.5 counts as unchanged.
  lasting: {contrasts: [response_77h, response_108h], max_effect: 0.5}
