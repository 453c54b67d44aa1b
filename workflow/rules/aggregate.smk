# With update(), the earlier tables, figures and report stay until their successors are whole.


rule record_study:
    output:
        update(f"{OUT}/study.json"),
    log:
        f"{OUT}/logs/study.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **LOCAL,
        mem_mb=300,
    params:
        study=as_json(STUDY, exclude_unset=True, exclude={"plots", "benchmark"}),
    shell:
        "printf %s {params.study:q} | liets --log {log:q} stage record -o {output:q}"


rule gather_tables:
    input:
        PLAN.measurements(),
        laboratory_files(),
        study=rules.record_study.output,
    output:
        [update(report(PLAN.table(name), category="Tables")) for name in TABLES],
    log:
        f"{OUT}/logs/tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **LOCAL,
        mem_mb=costs.aggregate_memory_mb(PLAN),
    params:
        code=fingerprint(catalogue.TABLES),
    shell:
        "liets --log {log:q} stage tables {input.study:q}"


rule draw_figure:
    input:
        rules.gather_tables.output,
        lambda wildcards: figure_of(wildcards).inputs,
        study=rules.record_study.output,
    output:
        update(report(PLAN.figure("{figure}", "png"), caption="../report/figure.rst", category="Figures")),
        update(PLAN.figure("{figure}", "pdf")),
    log:
        f"{OUT}/logs/figure_{{figure}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **LOCAL,
        mem_mb=costs.aggregate_memory_mb(PLAN),
    params:
        plots=as_json(STUDY.plots),
        caption=lambda wildcards: f"{figure_of(wildcards).title}. {figure_of(wildcards).caption}",
        code=lambda wildcards: fingerprint(figure_of(wildcards).draw),
    shell:
        "liets --log {log:q} stage figure {input.study:q} {wildcards.figure} --plots {params.plots:q}"


rule write_report:
    input:
        rules.gather_tables.output,
        [PLAN.figure(name, suffix) for name in FIGURES for suffix in FIGURE_SUFFIXES],
        study=rules.record_study.output,
    output:
        update(f"{OUT}/report.html"),
    log:
        f"{OUT}/logs/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **LOCAL,
        mem_mb=costs.aggregate_memory_mb(PLAN),
    params:
        plots=as_json(STUDY.plots),
        code=fingerprint(catalogue.PAGE),
    shell:
        "liets --log {log:q} stage page {input.study:q} --plots {params.plots:q} -o {output:q}"
