rule grow_rock:
    input:
        PLAN.pattern("seeds"),
    output:
        volume=large("volume"),
        preview=PLAN.pattern("preview"),
    log:
        f"{OUT}/logs/{{sample}}/growth.log",
    wildcard_constraints:
        sample=r"[a-z0-9][a-z0-9._-]*_r\d+",
    group:
        None if GPU else SMALL_ROCK
    conda:
        ENVIRONMENT
    threads: STUDY.threads
    resources:
        **job_costs(engine_of),
        **GPU,
    params:
        device=untracked(STUDY.device),
        arguments=recipe_arguments,
        depends_on=depends_on(),
    shell:
        "liets --log {log:q} generate {params.arguments} --seeds {input:q}"
        " --device {params.device} --threads {threads} -o {output.volume:q} --preview {output.preview:q}"


rule import_scan:
    input:
        scan_files,
    output:
        volume=large("volume"),
        preview=PLAN.pattern("preview"),
    log:
        f"{OUT}/logs/{{sample}}/import.log",
    wildcard_constraints:
        sample=r"[a-z0-9][a-z0-9._-]*_scan",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs(catalogue.IMPORT),
    params:
        arguments=scan_arguments,
        depends_on=depends_on(),
    shell:
        "liets --log {log:q} convert --threads {threads} -o {output.volume:q} --preview {output.preview:q}"
        " {params.arguments}"


rule cut_part:
    input:
        whole_files,
    output:
        volume=large("volume"),
        preview=PLAN.pattern("preview"),
    log:
        f"{OUT}/logs/{{sample}}/part.log",
    wildcard_constraints:
        sample=r"[a-z0-9][a-z0-9._-]*_part\d+-\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs(catalogue.IMPORT),
    params:
        arguments=part_arguments,
        depends_on=depends_on(),
    shell:
        "liets --log {log:q} convert --threads {threads} -o {output.volume:q} --preview {output.preview:q}"
        " {params.arguments}"
