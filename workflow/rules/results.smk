# The rules that turn the bounds into the files that users read.
#
# Snakemake deletes a job's outputs before the job starts. So the work is done by pairs of jobs. The first renders new
# results under `.work/`, and the second, which is quick and local, puts them in place:
#
#     render_contrast → report     for a contrast's folder
#     render_index → publish       for the index and the provenance
#
# What is rendered is `temp()`, so that the second job never runs without the first, which sets aside any result that
# the user has edited. Both keep *receipts* in `.written/`, which say what marasca wrote. Those must outlive the jobs,
# and so are no outputs. `report` also leaves a *staged* copy of the results under `.work/`, which nobody edits.

# The priority of the second job of a pair. It is above that of every other job, which is at most the square of its
# threads, so that little time passes in which the user could edit a result unnoticed.
PUT_IN_PLACE_PRIORITY = 1000

# Snakemake's own report would take braces in a contrast's name for a wildcard.
BRACES_TO_PARENTHESES = str.maketrans("{}", "()")

# The tables, figures and pages of a contrast, without its hidden files.
BUNDLED_FILES = r"{file,[^.].*\.(?:html|png|tsv|json)}"

# Makes the output `staged`, for the two rules that have it. `snakemake --report` bundles this copy and not the results
# themselves, since its path has no character that Snakemake could misread. (`snakemake --lint` allows no `def` here.)
staged_output = lambda: report(
    directory(contrast_files.staged),
    patterns=[BUNDLED_FILES],
    caption="../report/contrast.rst",
    category=lambda wildcards: study_rules.contrast_name(wildcards).translate(BRACES_TO_PARENTHESES),
    labels={"file": "{file}"},
)


rule render_contrast:
    """Write a contrast's tables, figures and page."""
    input:
        prepared=contrast_files.prepared,
        calibrated=contrast_files.calibrated,
        records=[record_of(contrast_files.prepared), record_of(contrast_files.calibrated)],
        gene_sets=study_rules.gene_set_files,
        sharing_alpha=study_rules.prepared_sharing_alpha,
        # Snakemake fails a job that has an input dated in the future. That must be this job, and not `report`.
        sources=study_rules.all_user_files,
    output:
        rendered=temp(directory(contrast_files.rendered)),
        record=temp(record_of(contrast_files.rendered)),
    log:
        contrast_files.log("render_contrast"),
    wildcard_constraints:
        contrast=study_rules.contrast_constraint(),
    conda:
        conda_environment
    resources:
        **study_rules.resources("render_contrast"),
    params:
        options=study_rules.options("render_contrast"),
        marasca=study_rules.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} render_contrast --log={log:q}"


rule report:
    """Put a contrast's results in its folder."""
    input:
        rendered=study_rules.rendered_if_safe,
        record=record_of(contrast_files.rendered),
        # Once a job has failed, Snakemake no longer sees the change that it ran for. Listing all that the results rest
        # on keeps them out of date until they have been replaced.
        sources=study_rules.all_user_files,
    output:
        staged=staged_output(),
        **study_rules.named_results(),
        record=record_of(contrast_files.staged),
    log:
        contrast_files.log("report"),
    wildcard_constraints:
        contrast=study_rules.contrast_constraint(without=study_rules.undeclared_contrasts),
    localrule: True
    conda:
        conda_environment
    priority: PUT_IN_PLACE_PRIORITY
    params:
        options=study_rules.options("render_contrast"),
        # The job does not read this. It changes when an undeclared result is deleted, which runs the job again.
        lost=study_rules.lost_undeclared_results,
        marasca=study_rules.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} report --log={log:q}"


# A contrast whose name cannot be a wildcard gets the same results, but they cannot be declared as outputs.
if study_rules.undeclared_contrasts:

    use rule report as report_undeclared with:
        output:
            staged=staged_output(),
            record=record_of(contrast_files.staged),
        wildcard_constraints:
            contrast=study_rules.contrast_constraint(only=study_rules.undeclared_contrasts),


rule render_index:
    """Write the index and the provenance."""
    input:
        staged=study_rules.of_each_contrast(contrast_files.staged),
        records=study_rules.of_each_contrast(record_of(contrast_files.staged)),
        comparisons=study_rules.of_each_comparison(comparison_files.staged),
        comparison_records=study_rules.of_each_comparison(record_of(comparison_files.staged)),
    output:
        rendered=temp(directory(workspace.rendered_index)),
        record=temp(record_of(workspace.rendered_index)),
    log:
        workspace.log("render_index"),
    localrule: True
    conda:
        conda_environment
    params:
        options=study_rules.whole_study_options,
        marasca=study_rules.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} render_index --log={log:q}"


rule publish:
    """Put the index and the provenance in place, and remove what belongs to contrasts that have left the study."""
    input:
        rendered=study_rules.rendered_index_if_safe,
        record=record_of(workspace.rendered_index),
    output:
        index=workspace.index,
        provenance=workspace.provenance,
    log:
        workspace.log("publish"),
    localrule: True
    conda:
        conda_environment
    priority: PUT_IN_PLACE_PRIORITY
    params:
        options=study_rules.whole_study_options,
        marasca=study_rules.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} publish --log={log:q}"
