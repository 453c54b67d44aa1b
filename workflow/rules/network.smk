# Solving takes less time than starting a job, so it shares that of the extraction.
rule solve_network:
    input:
        volume=PLAN.pattern("volume"),
        regions=shared_regions,
    output:
        network=PLAN.pattern("network"),
        permeability=PLAN.pattern("permeability"),
    log:
        f"{OUT}/logs/{{sample}}/network_{{method}}_{{axis}}.log",
    wildcard_constraints:
        method=NETWORK_METHODS,
    # Long jobs go first, so that none is left to run alone at the end.
    priority: 1
    group:
        SMALL_ROCK
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs(method_of),
    params:
        segmentation=untracked(STUDY.segmentation),
        depends_on=method_depends_on(catalogue.NETWORK),
    shell:
        "liets --log {log:q} network {input.volume:q} --regions={input.regions:q} --method {wildcards.method}"
        " --axis {wildcards.axis} --segmentation {params.segmentation} --threads {threads} -o {output.network:q}"
        " --permeability {output.permeability:q}"
