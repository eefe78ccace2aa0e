# A job's `options` are those of its own step and of the steps before it. It is told nothing else of the configuration.


rule prepare:
    """Read a contrast's samples or its table of p-values, and test each gene."""
    input:
        matrix=study.input("matrix"),
        samples=study.input("samples"),
        id_map=study.input("id_map"),
        control_genes=study.input("control_genes"),
        p_values=study.input("p_values"),
        focus=study.input("focus"),
    output:
        prepared=directory(contrast.prepared),
        record=record_of(contrast.prepared),
    log:
        contrast.log("prepare"),
    wildcard_constraints:
        contrast=study.admitting(but=study.from_tables),
    conda:
        environment
    threads: study.threads("prepare")
    resources:
        **study.resources("prepare"),
    params:
        options=study.options("prepare"),
        marasca=study.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} prepare --threads {threads} --log={log:q}"


# In a module, tables have a rule of their own, so that they can be given other resources than the matrix.
if study.from_tables:

    use rule prepare as prepare_table with:
        wildcard_constraints:
            contrast=study.admitting(study.from_tables),


checkpoint validate_study:
    """Check that every contrast can be computed. No result depends on this, so it makes none out of date."""
    input:
        prepared=study.of_each_contrast(contrast.prepared),
        records=study.of_each_contrast(record_of(contrast.prepared)),
        gene_sets=study.gene_sets,
    output:
        touch(files.validated),
    log:
        files.log("validate_study"),
    conda:
        environment
    resources:
        **study.resources("validate_study"),
    params:
        options=study.study_options,
        marasca=study.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} validate_study --log={log:q}"


rule permute:
    """Compute one share of a contrast's relabellings."""
    input:
        prepared=contrast.prepared,
        record=record_of(contrast.prepared),
    output:
        shard=contrast.shard("{shard}"),
        record=record_of(contrast.shard("{shard}")),
    log:
        messages=contrast.log("permute", "{shard}"),
        progress=contrast.progress("{shard}"),
    wildcard_constraints:
        contrast=study.admitting(),
        shard="[0-9]+",
    conda:
        environment
    priority: study.wide_jobs_first("permute")
    threads: study.threads("permute")
    resources:
        **study.resources("permute"),
    params:
        options=study.options("permute"),
        marasca=study.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} permute --shard {wildcards.shard}"
        " --threads {threads} --log={log.messages:q}"


rule calibrate:
    """Gather a contrast's shards into its bounds. A parametric method has no shards."""
    input:
        prepared=contrast.prepared,
        record=record_of(contrast.prepared),
        shards=study.shards,
        shard_records=study.shard_records,
    output:
        calibrated=directory(contrast.calibrated),
        record=record_of(contrast.calibrated),
    log:
        contrast.log("calibrate"),
    wildcard_constraints:
        contrast=study.admitting(),
    conda:
        environment
    priority: study.wide_jobs_first("calibrate")
    threads: study.threads("calibrate")
    resources:
        **study.resources("calibrate"),
    params:
        options=study.options("calibrate"),
        marasca=study.command,
    shell:
        "printf %s {params.options:q} | {params.marasca:q} calibrate --threads {threads} --log={log:q}"
