from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/setup.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/seeds.smk"
include: "workflow/rules/growth.smk"
include: "workflow/rules/measurements.smk"
include: "workflow/rules/network.smk"
include: "workflow/rules/permeability.smk"
include: "workflow/rules/twophase.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/benchmark.smk"


rule all:
    default_target: True
    input:
        rules.write_report.output,
