# The rules that compare two contrasts. They are a pair like those in results.smk: the first renders new results under
# `.work/`, and the second puts them in place.


rule compare:
    """Bound what holds in both of two contrasts, and write the tables, figure and page."""
    input:
        contrasts=study_rules.compared_contrasts,
        records=study_rules.compared_records,
        gene_sets=study_rules.gene_set_files,
    output:
        rendered=temp(directory(comparison_files.rendered)),
        record=temp(record_of(comparison_files.rendered)),
    log:
        comparison_files.log("compare"),
    wildcard_constraints:
        comparison=study_rules.comparison_constraint,
    conda:
        conda_environment
    resources:
        **study_rules.resources("compare"),
    params:
        options=study_rules.comparison_options,
        marasca=study_rules.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} compare --log={log:q}"


rule report_comparison:
    """Put a comparison's results in its folder."""
    input:
        rendered=study_rules.rendered_if_safe,
        record=record_of(comparison_files.rendered),
        # As for `report`, these keep the results out of date until they have been replaced.
        contrasts=study_rules.compared_records,
        sources=study_rules.all_user_files,
    output:
        staged=report(
            directory(comparison_files.staged),
            patterns=[BUNDLED_FILES],
            caption="../report/comparison.rst",
            category="{comparison}",
            labels={"file": "{file}"},
        ),
        **study_rules.named_comparison_results(),
        record=record_of(comparison_files.staged),
    log:
        comparison_files.log("report_comparison"),
    wildcard_constraints:
        comparison=study_rules.comparison_constraint,
    localrule: True
    conda:
        conda_environment
    priority: PUT_IN_PLACE_PRIORITY
    params:
        options=study_rules.comparison_options,
        lost=study_rules.lost_undeclared_results,
        marasca=study_rules.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} report_comparison --log={log:q}"
