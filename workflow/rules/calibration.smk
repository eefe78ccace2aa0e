rule prepare:
    """Read the matrix once, and validate and prepare the contrasts that were asked for."""
    input:
        schedule.prepare_inputs,
    output:
        touch(replaced(files.validated())),
    log:
        declared(files.log("prepare")),
    conda:
        environment
    threads: 2
    resources:
        **schedule.resources("prepare"),
    params:
        command=schedule.command,
        contrasts=lambda wildcards, threads: [wildcards.contrast] if wildcards else schedule.asked_for(),
    shell:
        "{params.command:q} {log:q} prepare {params.contrasts:q}"


if schedule.host.is_module and any(contrast.p_values for contrast in schedule.config.contrasts.values()):

    use rule prepare as prepare_table with:
        output:
            touch(replaced(files.validated("{contrast}"))),
        log:
            declared(files.log("prepare", "{contrast}")),
        wildcard_constraints:
            contrast=schedule.wildcard(lambda name: schedule.config.contrasts[name].p_values),


rule permute:
    """Compute one share of a contrast's relabellings."""
    input:
        schedule.inputs("permute"),
    output:
        shard=declared(files.shard("{contrast}", "{shard}")),
    log:
        declared(files.log("permute", "{contrast}", "{shard}")),
    wildcard_constraints:
        contrast=schedule.wildcard(),
        shard="[0-9]+",
    conda:
        environment
    # Wide jobs go first, so that the narrow ones can then run side by side.
    priority: lambda wildcards: schedule.threads("permute")(wildcards) ** 2
    threads: schedule.threads("permute")
    resources:
        **schedule.resources("permute"),
    params:
        command=schedule.command,
    shell:
        "{params.command:q} {log:q} permute {wildcards.contrast:q} {wildcards.shard}"


rule calibrate:
    """Gather a contrast's shards into its bounds."""
    input:
        schedule.inputs("calibrate"),
    output:
        calibrated=directory(declared(files.calibrated("{contrast}"))),
    log:
        declared(files.log("calibrate", "{contrast}")),
    wildcard_constraints:
        contrast=schedule.wildcard(),
    conda:
        environment
    priority: lambda wildcards: schedule.threads("calibrate")(wildcards) ** 2
    threads: schedule.threads("calibrate")
    resources:
        **schedule.resources("calibrate"),
    params:
        command=schedule.command,
    shell:
        "{params.command:q} {log:q} calibrate {wildcards.contrast:q}"
