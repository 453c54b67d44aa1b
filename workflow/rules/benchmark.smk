rule time_engines:
    output:
        f"{OUT}benchmark/timings.csv",
    log:
        f"{OUT}logs/timings.log",
    conda:
        ENVIRONMENT
    # Every core, so that no other job runs beside it.
    threads: lambda wildcards: workflow.cores
    resources:
        **GPU,
        mem_mb=costs.benchmark_memory_mb(STUDY.benchmark),
        runtime=120,
    params:
        liets=untracked(LIETS),
        key=digest(STUDY.benchmark.model_dump_json()),
        settings=as_words(STUDY.benchmark.model_dump_json()),
        code=code_of(stage.time_engines, *ENGINES.values()),
    shell:
        "{params.liets:q} --log {log:q} stage timing --settings {params.settings:q} --threads {threads} -o {output:q}"


rule benchmark:
    input:
        rules.time_engines.output,
    output:
        [f"{OUT}benchmark/{name}.{suffix}" for name in ("engines", "throughput") for suffix in FIGURE_SUFFIXES],
    log:
        f"{OUT}logs/benchmark.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
    params:
        liets=untracked(LIETS),
        size=STUDY.benchmark.case_size,
        key=digest(PLOTS),
        plots=as_words(PLOTS),
        code=code_of(stage.draw_timings, "liets.report.figures.style"),
    shell:
        "{params.liets:q} --log {log:q} stage timing-figures {input:q} --plots {params.plots:q}" " --size {params.size}"
