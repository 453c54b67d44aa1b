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


if PLAN.networks():
    networks_need = functools.cache(lambda: costs.networks_need(PLAN))

    # One job for them all, because loading OpenPNM takes far longer than solving a network.
    rule solve_networks:
        input:
            [network for network, _ in PLAN.networks()],
            study=ancient(f"{OUT}/study.json"),
        output:
            [update(result) for _, result in PLAN.networks()],
        log:
            f"{OUT}/logs/networks.log",
        priority: 2
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=lambda wildcards, attempt: networks_need().memory_mb(attempt),
            runtime=lambda wildcards, attempt: networks_need().runtime_minutes(attempt),
        params:
            code=fingerprint(catalogue.NETWORK_FLOW),
        shell:
            "liets --log {log:q} stage networks {input.study:q}"
