rule solve_network:
    input:
        PLAN.pattern("network"),
    output:
        PLAN.pattern("permeability"),
    log:
        f"{OUT}/logs/{{sample}}/permeability_{{method}}_{{axis}}.log",
    wildcard_constraints:
        method="snow|maxball",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **job_costs("network_flow"),
    params:
        liets=untracked(LIETS),
        depends_on=network_depends_on("network_flow"),
    shell:
        "{params.liets} --log {log:q} stage network-flow {input:q} -o {output:q}"


rule solve_stokes:
    input:
        PLAN.pattern("volume"),
    output:
        PLAN.pattern("permeability"),
    log:
        f"{OUT}/logs/{{sample}}/permeability_{{method}}_{{axis}}.log",
    wildcard_constraints:
        method="stokes",
    priority: 1
    conda:
        ENVIRONMENT
    threads: STUDY.threads
    resources:
        **job_costs("stokes"),
    params:
        liets=untracked(LIETS),
        settings=STOKES_FLAGS,
        depends_on=depends_on("stokes"),
    shell:
        "{params.liets} --log {log:q} permeability {input:q} --method stokes --axis {wildcards.axis} {params.settings}"
        " --threads {threads} -o {output:q}"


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
        **job_costs("flow_preview"),
    params:
        liets=untracked(LIETS),
        settings=STOKES_FLAGS,
        depends_on=depends_on("stokes", "preview"),
    shell:
        "{params.liets} --log {log:q} stage flow-preview {input:q} --axis {wildcards.axis} {params.settings}"
        " --threads {threads} -o {output:q}"
