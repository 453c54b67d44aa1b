rule grow_rock:
    input:
        PLAN.pattern("seeds"),
    output:
        large("volume"),
    log:
        f"{OUT}/logs/{{sample}}/growth.log",
    wildcard_constraints:
        sample=r"[a-z0-9][a-z0-9._-]*_r\d+",
    conda:
        ENVIRONMENT
    threads: STUDY.threads
    resources:
        **job_costs(lambda wildcards: sample_of(wildcards).recipe.engine),
        **GPU,
    params:
        liets=untracked(LIETS),
        device=untracked(STUDY.device),
        recipe=lambda wildcards: recipe_json(sample_of(wildcards)),
        seed=lambda wildcards: sample_of(wildcards).seed,
        depends_on=depends_on(),
    shell:
        "{params.liets} --log {log:q} generate --recipe {params.recipe:q} --seed {params.seed} --seeds {input:q}"
        " --device {params.device} --threads {threads} -o {output:q}"


rule import_scan:
    input:
        scan_files,
    output:
        volume=large("volume"),
        pictures=PLAN.pattern("import"),
    log:
        f"{OUT}/logs/{{sample}}/import.log",
    wildcard_constraints:
        sample=r"[a-z0-9][a-z0-9._-]*_scan",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs("scan"),
    params:
        liets=untracked(LIETS),
        arguments=scan_arguments,
        depends_on=depends_on(),
    shell:
        "{params.liets} --log {log:q} convert --threads {threads} -o {output.volume:q} --pictures {output.pictures:q}"
        " {params.arguments}"


rule preview_rock:
    input:
        PLAN.pattern("volume"),
    output:
        PLAN.pattern("preview"),
    log:
        f"{OUT}/logs/{{sample}}/preview.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs("preview"),
    params:
        liets=untracked(LIETS),
        depends_on=depends_on("preview"),
    shell:
        "{params.liets} --log {log:q} stage preview {input:q} --threads {threads} -o {output:q}"
