rule place_seeds:
    input:
        FITTED_RECIPE,
    output:
        PLAN.pattern("seeds"),
    log:
        f"{OUT}/logs/{{sample}}/seeds.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **LOCAL,
        **job_costs(catalogue.SEEDS),
    params:
        arguments=recipe_arguments,
        code=fingerprint(catalogue.SEEDS),
    shell:
        "liets --log {log:q} stage seeds {params.arguments} -o {output:q}"
