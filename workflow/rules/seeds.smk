rule place_seeds:
    output:
        PLAN.pattern("seeds"),
    log:
        f"{OUT}/logs/{{sample}}/seeds.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs("seeds"),
    params:
        liets=untracked(LIETS),
        recipe=lambda wildcards: recipe_json(sample_of(wildcards)),
        seed=lambda wildcards: sample_of(wildcards).seed,
        code=fingerprint("seeds"),
    shell:
        "{params.liets} --log {log:q} stage seeds --recipe {params.recipe:q} --seed {params.seed} -o {output:q}"
