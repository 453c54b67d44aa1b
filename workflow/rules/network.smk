rule extract_network:
    input:
        volume=PLAN.pattern("volume"),
        regions=shared_regions,
    output:
        PLAN.pattern("network"),
    log:
        f"{OUT}/logs/{{sample}}/network_{{method}}_{{axis}}.log",
    wildcard_constraints:
        method=NETWORK_METHODS,
    # Long jobs go first, so that none is left to run alone at the end.
    priority: 2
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
        " --axis {wildcards.axis} --segmentation {params.segmentation} --threads {threads} -o {output:q}"


# One job solves many, because loading OpenPNM takes far longer than solving a network.
for number, batch in enumerate(PLAN.network_batches(), 1):
    suffix = f"_{number}" if number > 1 else ""

    rule:
        name:
            f"solve_networks{suffix}"
        input:
            [PLAN.path("network", *flow) for flow in batch],
        output:
            [update(PLAN.path("permeability", *flow)) for flow in batch],
        log:
            f"{OUT}/logs/networks{suffix}.log",
        priority: 2
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **batch_costs([sample for sample, _, _ in batch]),
        params:
            code=fingerprint(catalogue.NETWORK_FLOW),
        shell:
            "liets --log {log:q} stage networks {input:q} -o {output:q}"
