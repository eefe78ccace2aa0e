# The same workflow, for a checkout. Which Snakefile is the outermost tells the rules whether they are a module.
OUTERMOST_SNAKEFILE = workflow.snakefile


include: "workflow/Snakefile"


rule study:
    """The default target, which an included file cannot set."""
    input:
        rules.all.input,
