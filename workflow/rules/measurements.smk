rule segment_pores:
    input:
        PLAN.pattern("volume"),
    output:
        large("regions"),
    log:
        f"{OUT}/logs/{{sample}}/regions.log",
    group:
        SMALL_ROCK
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs(SEGMENTATION),
    params:
        segmentation=STUDY.segmentation,
        depends_on=depends_on(SEGMENTATION),
    shell:
        "liets --log {log:q} stage regions {input:q} --segmentation {params.segmentation} --threads {threads}"
        " -o {output:q}"


rule measure_sizes:
    input:
        volume=PLAN.pattern("volume"),
        regions=PLAN.pattern("regions"),
    output:
        PLAN.pattern("sizes"),
    log:
        f"{OUT}/logs/{{sample}}/sizes.log",
    group:
        SMALL_ROCK
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs(SEGMENTATION),
    params:
        segmentation=STUDY.segmentation,
        depends_on=depends_on(SEGMENTATION, MEASUREMENTS["sizes"]),
    shell:
        "liets --log {log:q} sizes {input.volume:q} --regions {input.regions:q}"
        " --segmentation {params.segmentation} --threads {threads} -o {output:q}"


rule describe_rock:
    input:
        PLAN.pattern("volume"),
    output:
        PLAN.pattern("descriptors"),
    log:
        f"{OUT}/logs/{{sample}}/descriptors.log",
    group:
        SMALL_ROCK
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs(MEASUREMENTS["descriptors"]),
    params:
        depends_on=depends_on(MEASUREMENTS["descriptors"]),
    shell:
        "liets --log {log:q} describe {input:q} --threads {threads} -o {output:q}"
