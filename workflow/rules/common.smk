# Snakemake inspects each function anew for each job, so a rule takes as few as it can.
import functools
import json
import shlex
from pathlib import Path

from liets import catalogue
from liets.catalogue import ENGINES, MEASUREMENTS, METHODS, SEGMENTATIONS
from liets.study import resources as costs
from liets.study import sources
from liets.study.figures import figures
from liets.study.fingerprint import fingerprint
from liets.study.plan import FIGURE_SUFFIXES, TABLES

FIGURES = figures(PLAN)
SEGMENTATION = SEGMENTATIONS[STUDY.segmentation]
NETWORK_METHODS = "|".join(name for name, method in METHODS.items() if method.network)
DIRECT_METHODS = "|".join(name for name, method in METHODS.items() if not method.network)


def flags(settings, *keys):
    """Those `keys` of a part of the config, or all of them, as the command takes them."""
    given = settings.model_dump(include=set(keys) or None, exclude_none=True)
    return " ".join(f"--{key.replace('_', '-')} {value}" for key, value in given.items())


def stokes_flags(wildcards):
    """A part of a rock is not periodic."""
    return flags(STUDY.flow.model_copy(update={"boundary": "pressure"}) if sample_of(wildcards).part_of else STUDY.flow)


STOKES_FLAGS = stokes_flags if STUDY.flow.boundary == "periodic" else flags(STUDY.flow)


def untracked(value):
    """A param whose change reruns nothing. Snakemake ignores those that could depend on `threads`."""
    return lambda wildcards, threads: value


def large(kind):
    """A voxel image, which goes once it has been measured unless the study keeps it."""
    return PLAN.pattern(kind) if STUDY.keep_volumes else temp(PLAN.pattern(kind))


def sample_of(wildcards):
    if wildcards.sample not in PLAN.samples:
        raise WorkflowError(f"The study has no sample {wildcards.sample}. See them all with -n.")
    return PLAN.samples[wildcards.sample]


@functools.cache
def source(sample):
    return sources.source(PLAN, PLAN.samples[sample])


def depends_on(*stages):
    """One string that changes with the sample or the code of `stages`.

    It covers the earlier stages too, so it still works after their files have been deleted.
    """
    code = functools.cache(lambda: fingerprint(*stages))
    return lambda wildcards: f"{source(sample_of(wildcards).id)} {code()}"


def method_depends_on(*stages):
    """The same, with the job's flow method and the watershed that it starts from."""
    by_method = {
        name: depends_on(method, *stages, *[SEGMENTATION] * method.shares_regions) for name, method in METHODS.items()
    }
    return lambda wildcards: by_method[wildcards.method](wildcards)


def requests(need):
    """Memory and, for a scheduler, run time, from a function of the wildcards."""
    memory = {"mem_mb": lambda wildcards, attempt: need(wildcards).memory_mb(attempt)}
    return memory | ({"runtime": lambda wildcards, attempt: need(wildcards).runtime_minutes(attempt)} if QUEUED else {})


def job_costs(stage):
    """From the sample's size. `stage` may be a function of the wildcards."""
    return requests(
        lambda wildcards: costs.need(stage(wildcards) if callable(stage) else stage, PLAN, sample_of(wildcards))
    )


def batch_costs(samples):
    return requests(lambda wildcards: costs.networks_need(PLAN, samples))


def small_rock(wildcards):
    """The short jobs of a small rock wait in the queue as one."""
    return "small_rock" if costs.is_small(PLAN, sample_of(wildcards)) else None


SMALL_ROCK = small_rock if QUEUED else None


def fitted_recipe(wildcards):
    scan = sample_of(wildcards).twin_of
    return PLAN.path("recipe", scan) if scan else []


FITTED_RECIPE = fitted_recipe if PLAN.fitted() else []


def recipe_arguments(wildcards):
    sample = sample_of(wildcards)
    recipe = [sample.recipe.model_dump_json()]
    if sample.twin_of:
        recipe = [fitted_recipe(wildcards), "--changes", json.dumps(sample.changes)]
    return f"--recipe={shlex.join(recipe)} --seed {sample.seed}"


def engine_of(wildcards):
    return ENGINES[sample_of(wildcards).recipe.engine]


def scan_files(wildcards):
    return [str(file) for file in sources.scan_files(sample_of(wildcards).origin.scan)]


def scan_arguments(wildcards):
    scan = sample_of(wildcards).origin.scan
    return shlex.join([*scan.request().flags(), "--", str(Path(scan.path).expanduser())])


def whole_files(wildcards):
    """A part is read from the scan's own file if it can be, so that no job needs the whole."""
    part = sample_of(wildcards)
    return scan_files(wildcards) if part.is_read_alone else PLAN.path("volume", part.part_of)


def part_arguments(wildcards):
    part = sample_of(wildcards)
    whole = scan_arguments(wildcards) if part.is_read_alone else shlex.join(["--", whole_files(wildcards)])
    return f"--part {part.divisions} {part.number} {whole}"


def shared_regions(wildcards):
    """SNOW reuses the pores' watershed. PoreSpy's snow2 cannot take one."""
    return PLAN.pattern("regions") if METHODS[wildcards.method].shares_regions and SEGMENTATION.name == "fast" else []


def method_of(wildcards):
    method = METHODS[wildcards.method]
    return SEGMENTATION if method.shares_regions and SEGMENTATION.name == "porespy" else method


def laboratory_files():
    return [str(Path(table.path).expanduser()) for table in STUDY.laboratory.tables()]


def figure_of(wildcards):
    if wildcards.figure not in FIGURES:
        raise WorkflowError(f"The study has no figure {wildcards.figure}. It has: {', '.join(FIGURES)}.")
    return FIGURES[wildcards.figure]


def as_json(settings, **options):
    """A function, because Snakemake would read the braces of a plain string as wildcards."""
    return lambda wildcards: json.dumps(settings.model_dump(mode="json", **options))


wildcard_constraints:
    sample=r"[a-z0-9][a-z0-9._-]*",
    axis="[xyz]",
