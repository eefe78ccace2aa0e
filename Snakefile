include: "workflow/Snakefile"


rule study:
    default_target: not schedule.host.is_module
    input:
        rules.all.input,
