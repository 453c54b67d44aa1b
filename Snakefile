# The rules are in workflow/rules, with a file for each stage. study.smk lists those files in order.
include: "workflow/rules/study.smk"


rule all:
    """Make the report, the tables and the figures, and the data set if the config asks for one."""
    input:
        whole_study,
        report="<results>/report.html",
    message:
        "The study is complete. Its report is {input.report}"
