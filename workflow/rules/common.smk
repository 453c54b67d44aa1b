# What each step reads, runs and costs is declared in its class. These hand that to Snakemake.
import functools
import json
from pathlib import Path

from liets.catalogue import ENGINES, METHODS
from liets.cli import stage
from liets.shells import packed
from liets.study import resources as costs
from liets.study.figures import figures
from liets.study.fingerprint import fingerprint
from liets.study.jobs import MARK, log_pattern
from liets.study.plan import FIGURE_SUFFIXES, SIMULATOR, TABLES
from liets.study.steps import STEPS
from liets.study.users_files import declarable, state_of_undeclared
from liets.study.work import digest

FIGURES = figures(PLAN)
PICTURED_FLOW = JOBS.declared(WORK.pictured_flow())
VIEWED_ROCK = JOBS.declared(WORK.viewed_rock())
LABORATORY_FILES = [str(Path(table.path).expanduser()) for table in STUDY.laboratory.tables()]
RECORDED = json.dumps(STUDY.model_dump(mode="json", exclude_unset=True, exclude={"plots", "benchmark", "dataset"}))
PLOTS = STUDY.plots.model_dump_json()
NO_SAMPLE = "(?!)"  # for a step that this study does not use


def inputs_of(step):
    return lambda wildcards: JOBS.job(step, wildcards).inputs()


def outputs_of(step):
    """A voxel image goes once it has been measured, unless the study keeps it."""
    files = {kind: f"{OUT}{pattern}{{archive}}" for kind, pattern in step.makes.items()}
    outputs = [path if JOBS.is_kept(kind) else temp(path) for kind, path in files.items()]
    return [*outputs, touch(f"{OUT}{MARK}{{archive}}")] if step.is_first else outputs


def constraints_of(step):
    return step.constraints if step.is_used_by(STUDY) else {"sample": NO_SAMPLE}


def threads_of(step):
    return lambda wildcards: JOBS.job(step, wildcards).threads()


def requests(estimate):
    """Ask for memory and run time, by a function of the wildcards."""
    return {
        "mem_mb": lambda wildcards, attempt: estimate(wildcards).memory_mb(attempt),
        "runtime": lambda wildcards, attempt: estimate(wildcards).runtime_minutes(attempt),
    }


def resources_of(step):
    return requests(lambda wildcards: JOBS.job(step, wildcards).resources()) | (GPU if step.takes_gpu else {})


def params_of(step):
    """A new key reruns the job. New orders do not: Snakemake ignores a param that takes `threads`."""
    return {
        "key": lambda wildcards: JOBS.job(step, wildcards).key(),
        "orders": lambda wildcards, threads: packed(JOBS.job(step, wildcards).orders(HAS_GPU).as_json()),
        "liets": untracked(LIETS),
    }


def untracked(value):
    """Make a param whose change reruns nothing."""
    return lambda wildcards, threads: value


def code_of(*code):
    return lambda wildcards: fingerprint(*code, environment=WORK.environment)


def as_words(text):
    """Make a param that passes any text through any shell. Its spelling may vary, so a key must track the text."""
    return lambda wildcards, threads: packed(text)


@functools.cache
def aggregate_memory_mb():
    return costs.aggregate_memory_mb(PLAN)


def sample_results(wildcards):
    return JOBS.results()


def missing_copies(wildcards):
    return JOBS.missing_copies()


def archive_of(wildcards):
    return JOBS.archive_of(wildcards.name)


wildcard_constraints:
    sample=r"[a-z0-9][a-z0-9._-]*",
    archive=r"|\.zip",
    axis="x|y|z|all",
