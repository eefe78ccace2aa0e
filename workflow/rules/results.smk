# Snakemake deletes a job's outputs before the job starts. So results are rendered under `.work/`, and a quick local job
# puts them in place. What is rendered is `temp()`, so that the rendering job always runs first: it sets aside any
# result that the user has edited. Both jobs keep the receipts in `.written/`, which must outlive them.

# Above every other job, so that little time passes between the two.
AT_ONCE = 1000


rule render_contrast:
    """Write a contrast's tables, figures and page."""
    input:
        prepared=contrast.prepared,
        calibrated=contrast.calibrated,
        records=[record_of(contrast.prepared), record_of(contrast.calibrated)],
        gene_sets=study.gene_sets,
        sharing_alpha=study.prepared_sharing_alpha,
        # Snakemake fails a job that has an input dated in the future. That must be this job, and not `report`.
        sources=study.all_inputs,
    output:
        rendered=temp(directory(contrast.rendered)),
        record=temp(record_of(contrast.rendered)),
    log:
        contrast.log("render_contrast"),
    wildcard_constraints:
        contrast=study.admitting(),
    conda:
        environment
    resources:
        **study.resources("render_contrast"),
    params:
        options=study.options("render_contrast"),
        marasca=study.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} render_contrast --log={log:q}"


# Snakemake would take braces in a contrast's name for a wildcard.
NO_BRACES = str.maketrans("{}", "()")

# Snakemake's own report bundles the staged copies, whose path has no character that it could misread.
staged = lambda: report(
    directory(contrast.staged),
    patterns=[r"{file,[^.].*\.(?:html|png|tsv|json)}"],
    caption="../report/contrast.rst",
    category=lambda wildcards: study.name(wildcards).translate(NO_BRACES),
    labels={"file": "{file}"},
)


rule report:
    """Put a contrast's results in its folder."""
    input:
        rendered=study.rendered,
        record=record_of(contrast.rendered),
        # Once a job has failed, Snakemake no longer sees the change that it ran for. Listing all that the results rest
        # on keeps them out of date until they have been replaced.
        sources=study.all_inputs,
    output:
        staged=staged(),
        **study.results(),
        record=record_of(contrast.staged),
    log:
        contrast.log("report"),
    wildcard_constraints:
        contrast=study.admitting(but=study.oddly_named),
    localrule: True
    conda:
        environment
    priority: AT_ONCE
    params:
        options=study.options("render_contrast"),
        lost=study.lost_undeclared_results,
        marasca=study.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} report --log={log:q}"


# A name that cannot be a wildcard gets the same results, undeclared.
if study.oddly_named:

    use rule report as report_undeclared with:
        output:
            staged=staged(),
            record=record_of(contrast.staged),
        wildcard_constraints:
            contrast=study.admitting(study.oddly_named),


rule render_index:
    """Write the index and the provenance."""
    input:
        staged=study.of_each_contrast(contrast.staged),
        records=study.of_each_contrast(record_of(contrast.staged)),
    output:
        rendered=temp(directory(files.rendered_index)),
        record=temp(record_of(files.rendered_index)),
    log:
        files.log("render_index"),
    localrule: True
    conda:
        environment
    params:
        options=study.study_options,
        marasca=study.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} render_index --log={log:q}"


rule publish:
    """Put the index and the provenance in place, and remove what belongs to contrasts that have left the study."""
    input:
        rendered=study.rendered_index,
        record=record_of(files.rendered_index),
    output:
        index=files.index,
        provenance=files.provenance,
    log:
        files.log("publish"),
    localrule: True
    conda:
        environment
    priority: AT_ONCE
    params:
        options=study.study_options,
        marasca=study.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} publish --log={log:q}"
