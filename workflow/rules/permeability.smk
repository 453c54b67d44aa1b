rule solve_stokes:
    input:
        PLAN.pattern("volume"),
    output:
        PLAN.pattern("permeability"),
    log:
        f"{OUT}/logs/{{sample}}/permeability_{{method}}_{{axis}}.log",
    wildcard_constraints:
        method=DIRECT_METHODS,
    priority: 1
    conda:
        ENVIRONMENT
    threads: STUDY.threads
    resources:
        **job_costs(method_of),
    params:
        settings=STOKES_FLAGS,
        depends_on=method_depends_on(catalogue.DIRECT_FLOW),
    shell:
        "liets --log {log:q} permeability {input:q} --method {wildcards.method} --axis {wildcards.axis}"
        " {params.settings} --threads {threads} -o {output:q}"


rule preview_flow:
    input:
        PLAN.pattern("volume"),
    output:
        PLAN.pattern("flow_preview"),
    log:
        f"{OUT}/logs/{{sample}}/flow_preview_{{axis}}.log",
    conda:
        ENVIRONMENT
    threads: STUDY.threads
    resources:
        **job_costs(catalogue.FLOW_PREVIEW),
    params:
        settings=STOKES_FLAGS,
        depends_on=depends_on(METHODS["stokes"], catalogue.FLOW_PREVIEW),
    shell:
        "liets --log {log:q} stage flow-preview {input:q} --axis {wildcards.axis} {params.settings}"
        " --threads {threads} -o {output:q}"
