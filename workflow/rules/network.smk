rule extract_network:
    input:
        volume=PLAN.pattern("volume"),
        regions=shared_regions,
    output:
        PLAN.pattern("network"),
    log:
        f"{OUT}/logs/{{sample}}/network_{{method}}_{{axis}}.log",
    wildcard_constraints:
        method="snow|maxball",
    # Long jobs go first, so that none is left to run alone at the end.
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs(network_job),
    params:
        liets=untracked(LIETS),
        segmentation=untracked(STUDY.segmentation),
        depends_on=network_depends_on(),
    shell:
        "{params.liets} --log {log:q} network {input.volume:q} --regions={input.regions:q} --method {wildcards.method}"
        " --axis {wildcards.axis} --segmentation {params.segmentation} --threads {threads} -o {output:q}"
