rule fit_recipe:
    input:
        PLAN.pattern("volume"),
    output:
        recipe=PLAN.pattern("recipe"),
        record=PLAN.pattern("fit"),
    log:
        f"{OUT}/logs/{{sample}}/fit.log",
    priority: 2
    conda:
        ENVIRONMENT
    threads: STUDY.threads
    resources:
        **job_costs(catalogue.FIT),
    params:
        seed=STUDY.seed,
        depends_on=lambda wildcards: sources.fit_source(PLAN, sample_of(wildcards)),
    shell:
        "liets --log {log:q} fit {input:q} --seed {params.seed} --threads {threads} -o {output.recipe:q}"
        " --record {output.record:q}"
