"""One module for each rule of the workflow that computes or writes something. Each has a `run(job)`.

    prepare → permute → calibrate → render_contrast → report     for each contrast
    compare → report_comparison                                  for each comparison of two contrasts
    validate_study, and at the end render_index → publish        for the study as a whole

Only the two reports and `publish` put results where users read them. All else that a step makes is an *intermediate*
under `.work/`, with a *record* beside it that says what it was made from.
"""
