rule segment_pores:
    input:
        PLAN.pattern("volume"),
    output:
        large("regions"),
    log:
        f"{OUT}/logs/{{sample}}/regions.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs(STUDY.segmentation),
    params:
        liets=untracked(LIETS),
        segmentation=STUDY.segmentation,
        depends_on=depends_on(STUDY.segmentation),
    shell:
        "{params.liets} --log {log:q} stage regions {input:q} --segmentation {params.segmentation} --threads {threads}"
        " -o {output:q}"


rule measure_sizes:
    input:
        volume=PLAN.pattern("volume"),
        regions=PLAN.pattern("regions"),
    output:
        PLAN.pattern("sizes"),
    log:
        f"{OUT}/logs/{{sample}}/sizes.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs(STUDY.segmentation),
    params:
        liets=untracked(LIETS),
        segmentation=STUDY.segmentation,
        depends_on=depends_on(STUDY.segmentation, "sizes"),
    shell:
        "{params.liets} --log {log:q} sizes {input.volume:q} --regions {input.regions:q}"
        " --segmentation {params.segmentation} --threads {threads} -o {output:q}"


rule describe_rock:
    input:
        PLAN.pattern("volume"),
    output:
        PLAN.pattern("descriptors"),
    log:
        f"{OUT}/logs/{{sample}}/descriptors.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs("descriptors"),
    params:
        liets=untracked(LIETS),
        depends_on=depends_on("descriptors"),
    shell:
        "{params.liets} --log {log:q} describe {input:q} --threads {threads} -o {output:q}"
