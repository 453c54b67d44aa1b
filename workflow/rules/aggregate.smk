# With update(), the earlier tables, figures and report stay until their successors are whole.


rule record_study:
    output:
        update(f"{OUT}study.json"),
    log:
        f"{OUT}logs/study.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
    params:
        liets=untracked(LIETS),
        key=digest(RECORDED),
        study=as_words(RECORDED),
    shell:
        "{params.liets:q} --log {log:q} stage record -o {output:q} --config {params.study:q}"


rule gather_tables:
    input:
        sample_results,
        declarable(LABORATORY_FILES),
        study=rules.record_study.output,
    output:
        [update(report(PLAN.table(name), category="Tables")) for name in TABLES],
    log:
        f"{OUT}logs/tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=aggregate_memory_mb(),
    params:
        liets=untracked(LIETS),
        rerun=as_words(RERUN),
        code=code_of(stage.gather_tables),
        undeclared=state_of_undeclared(LABORATORY_FILES),
    shell:
        "{params.liets:q} --log {log:q} stage tables {input.study:q} --rerun {params.rerun:q}"


rule write_simulator_tables:
    input:
        rules.gather_tables.output,
        study=rules.record_study.output,
    output:
        [update(PLAN.simulator(name)) for name in SIMULATOR],
    log:
        f"{OUT}logs/simulator.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=aggregate_memory_mb(),
    params:
        liets=untracked(LIETS),
        code=code_of(stage.write_regions),
    shell:
        "{params.liets:q} --log {log:q} stage simulator {input.study:q}"


rule draw_figure:
    input:
        rules.gather_tables.output,
        rules.write_simulator_tables.output if PLAN.has_regions else [],
        PICTURED_FLOW,
        study=rules.record_study.output,
    output:
        [update(report(PLAN.figure(name, "png"), category="Figures", labels={"figure": name})) for name in FIGURES],
        [update(PLAN.figure(name, "pdf")) for name in FIGURES],
    log:
        f"{OUT}logs/figures.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=aggregate_memory_mb(),
    params:
        liets=untracked(LIETS),
        key=digest(PLOTS),
        plots=as_words(PLOTS),
        code=code_of(stage.draw_figures, "liets.report.drawing"),
    shell:
        "{params.liets:q} --log {log:q} stage figures {input.study:q} --plots {params.plots:q} --threads {threads}"


rule write_report:
    input:
        rules.gather_tables.output,
        rules.draw_figure.output,
        VIEWED_ROCK,
        study=rules.record_study.output,
    output:
        update(f"{OUT}report.html"),
    log:
        f"{OUT}logs/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=aggregate_memory_mb(),
    params:
        liets=untracked(LIETS),
        key=digest(PLOTS),
        plots=as_words(PLOTS),
        code=code_of(stage.write_report, "liets.report.page"),
    shell:
        "{params.liets:q} --log {log:q} stage page {input.study:q} --plots {params.plots:q} -o {output:q}"


rule write_dataset:
    input:
        rules.gather_tables.output,
        PICTURED_FLOW,
        VIEWED_ROCK,
        study=rules.record_study.output,
    output:
        update(f"{OUT}dataset.h5"),
    log:
        f"{OUT}logs/dataset.log",
    conda:
        ENVIRONMENT
    threads: STUDY.threads if STUDY.has_fields else 1
    resources:
        **requests(lambda wildcards: costs.dataset_resources(WORK)),
        **(GPU if costs.dataset_needs_gpu(PLAN) else {}),
    params:
        liets=untracked(LIETS),
        code=code_of(stage.write_dataset, *[METHODS["stokes"]] * STUDY.has_fields),
        fields=["--fields"] * STUDY.has_fields,
    shell:
        "{params.liets:q} --log {log:q} stage dataset {input.study:q} {params.fields} --threads {threads} -o {output:q}"


# A rock that fails stops nothing. It fails the run here, once the others have their report.
rule check_samples:
    input:
        rules.write_report.output,
        rules.write_dataset.output if STUDY.dataset else [],
        failures=PLAN.table("failures"),
        pictures=PICTURED_FLOW + VIEWED_ROCK,
        study=rules.record_study.output,
    output:
        f"{OUT}.checked",
    log:
        f"{OUT}logs/check.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=100,
    params:
        liets=untracked(LIETS),
        rerun=as_words(RERUN),
    shell:
        "{params.liets:q} --log {log:q} stage verdict {input.study:q} --failures {input.failures:q}"
        " --pictures {input.pictures:q} --rerun {params.rerun:q} -o {output:q}"


RESULTS = [*rules.write_report.output, *rules.check_samples.output, missing_copies]
RESULTS += rules.write_dataset.output if STUDY.dataset else []
