# The rules that lead from the user's files to each contrast's bounds.
#
# Every rule, here and in results.smk, runs one step of `python -m marasca.study`, which is `params.marasca`. The step
# reads `params.options` as JSON on its standard input, and finds its files from those. A contrast's job gets the
# options of its own step and of the steps before it, and nothing else of the configuration. So a change to any other
# option does not run it again.


# An input that the contrast has no use for is an empty list.
rule prepare:
    """Read a contrast's samples or its table of p-values, and test each gene."""
    input:
        matrix=study_rules.user_files("matrix"),
        samples=study_rules.user_files("samples"),
        id_map=study_rules.user_files("id_map"),
        control_genes=study_rules.user_files("control_genes"),
        p_values=study_rules.user_files("p_values"),
        focus=study_rules.user_files("focus"),
    output:
        prepared=directory(contrast_files.prepared),
        record=record_of(contrast_files.prepared),
    log:
        contrast_files.log("prepare"),
    wildcard_constraints:
        contrast=study_rules.contrast_constraint(without=study_rules.contrasts_for_prepare_table),
    conda:
        conda_environment
    threads: study_rules.threads("prepare")
    resources:
        **study_rules.resources("prepare"),
    params:
        options=study_rules.options("prepare"),
        marasca=study_rules.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} prepare --threads {threads} --log={log:q}"


# In a module, tables of p-values have a rule of their own, so that they can be given other resources than the matrix.
if study_rules.contrasts_for_prepare_table:

    use rule prepare as prepare_table with:
        wildcard_constraints:
            contrast=study_rules.contrast_constraint(only=study_rules.contrasts_for_prepare_table),


checkpoint validate_study:
    """Check that every contrast can be computed. No result depends on this, so it makes none out of date."""
    input:
        prepared=study_rules.of_each_contrast(contrast_files.prepared),
        records=study_rules.of_each_contrast(record_of(contrast_files.prepared)),
        gene_sets=study_rules.gene_set_files,
    output:
        touch(workspace.validated),
    log:
        workspace.log("validate_study"),
    conda:
        conda_environment
    resources:
        **study_rules.resources("validate_study"),
    params:
        options=study_rules.whole_study_options,
        marasca=study_rules.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} validate_study --log={log:q}"


rule permute:
    """Compute one share of a contrast's relabellings."""
    input:
        prepared=contrast_files.prepared,
        record=record_of(contrast_files.prepared),
    output:
        shard=contrast_files.shard("{shard}"),
        record=record_of(contrast_files.shard("{shard}")),
    log:
        messages=contrast_files.log("permute", "{shard}"),
        progress=contrast_files.progress("{shard}"),
    wildcard_constraints:
        contrast=study_rules.contrast_constraint(),
        shard="[0-9]+",
    conda:
        conda_environment
    priority: study_rules.priority_by_threads("permute")
    threads: study_rules.threads("permute")
    resources:
        **study_rules.resources("permute"),
    params:
        options=study_rules.options("permute"),
        marasca=study_rules.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} permute --shard {wildcards.shard}"
        " --threads {threads} --log={log.messages:q}"


rule calibrate:
    """Gather a contrast's shards into its bounds. A parametric method has no shards."""
    input:
        prepared=contrast_files.prepared,
        record=record_of(contrast_files.prepared),
        shards=study_rules.shards,
        shard_records=study_rules.shard_records,
    output:
        calibrated=directory(contrast_files.calibrated),
        record=record_of(contrast_files.calibrated),
    log:
        contrast_files.log("calibrate"),
    wildcard_constraints:
        contrast=study_rules.contrast_constraint(),
    conda:
        conda_environment
    priority: study_rules.priority_by_threads("calibrate")
    threads: study_rules.threads("calibrate")
    resources:
        **study_rules.resources("calibrate"),
    params:
        options=study_rules.options("calibrate"),
        marasca=study_rules.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} calibrate --threads {threads} --log={log:q}"
