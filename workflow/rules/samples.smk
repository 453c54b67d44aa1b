# One rule for each step. With {archive} empty, {sample} is a sample; with .zip, it is a batch of them.
for step in STEPS:

    rule:
        name:
            step.rule
        input:
            inputs_of(step),
        output:
            outputs_of(step),
        log:
            OUT + log_pattern(step),
        wildcard_constraints:
            **constraints_of(step),
        priority: step.priority
        conda:
            ENVIRONMENT
        threads: threads_of(step)
        resources:
            **resources_of(step),
        params:
            **params_of(step),
        shell:
            "{params.liets:q} stage job --threads {threads} --orders {params.orders:q} --job-log {log:q}"


if JOBS.batches:

    # A batch's job leaves a copy of each sample's files. This makes one that is missing, or asked for by name.
    rule unpack_file:
        input:
            archive_of,
        output:
            f"{OUT}{{name}}",
        log:
            f"{OUT}logs/unpacked/{{name}}.log",
        wildcard_constraints:
            name=r"(?:samples/[^/]+|volumes)/[^/.][^/]*(?<!\.zip)",
        localrule: True
        conda:
            ENVIRONMENT
        resources:
            mem_mb=300,
        params:
            liets=untracked(LIETS),
            folder=untracked(str(PLAN.folder)),
        shell:
            "{params.liets:q} --log {log:q} stage unpack {input:q} --folder {params.folder:q} --name {wildcards.name:q}"
