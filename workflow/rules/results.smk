if not schedule.host.is_module:

    report: "../report/study.rst"


# Snakemake would take braces in a contrast's name for a wildcard.
NO_BRACES = str.maketrans("{}", "()")

# Snakemake's own report bundles the staged copies, whose path has no character that it could misread.
staged = lambda: report(
    directory(declared(files.staged("{contrast}"))),
    patterns=[r"{file,[^.].*\.(?:html|png|tsv|json)}"],
    caption="../report/contrast.rst",
    category=lambda wildcards: schedule.names[wildcards.contrast].translate(NO_BRACES),
    labels={"file": "{file}"},
)


rule report:
    """Write a contrast's tables, figures and page."""
    input:
        schedule.inputs("report"),
    output:
        staged=staged(),
        **schedule.results(),
    log:
        declared(files.log("report", "{contrast}")),
    wildcard_constraints:
        contrast=schedule.wildcard(lambda name: slug_of(name) == name),
    conda:
        environment
    threads: 1
    resources:
        **schedule.resources("report"),
    params:
        command=schedule.command,
    shell:
        "{params.command:q} {log:q} report {wildcards.contrast:q}"


# A name that cannot be a wildcard gets the same results, undeclared.
if any(slug != name for slug, name in schedule.names.items()):

    use rule report as report_undeclared with:
        output:
            staged=staged(),
        log:
            declared(files.log("report", "{contrast}")),
        wildcard_constraints:
            contrast=schedule.wildcard(lambda name: slug_of(name) != name),


rule publish:
    """Write the index and the provenance, and remove the results of contrasts that have left the study."""
    input:
        schedule.publish_inputs,
    output:
        index=replaced(files.index),
        provenance=replaced(files.provenance),
    log:
        declared(files.log("publish")),
    localrule: True
    conda:
        environment
    threads: 1
    params:
        command=schedule.command,
    shell:
        "{params.command:q} {log:q} publish"
