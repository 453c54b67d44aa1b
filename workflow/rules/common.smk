import json
import shlex
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod

from liets.errors import LietsError
from liets.report.captions import caption
from liets.study import resources as costs
from liets.study.fingerprint import PACKAGE, fingerprint
from liets.study.loading import load_study
from liets.study.plan import FIGURE_SUFFIXES, TABLES, Plan
from liets.study.recovery import clear_after_kill

try:
    if workflow.modifier.is_main_snakefile():
        STUDY = load_study(config, workflow.overwrite_configfiles, workflow.config_settings.config)
    else:  # as a module, the files and --config belong to the other workflow
        STUDY = load_study(config, [], [])
except LietsError as error:
    raise WorkflowError(str(error)) from None

PLAN = Plan(STUDY)
OUT = str(PLAN.folder)
ENVIRONMENT = f"../../envs/{'cpu' if STUDY.device == 'cpu' else 'gpu'}.yaml"
if DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method:
    # That environment holds what liets needs, and liets itself comes from here.
    LIETS = shlex.join(
        ["python", "-P", "-c", f"import sys; sys.path.append({str(PACKAGE.parent)!r}); import liets.__main__"]
    )
else:
    LIETS = shlex.join([sys.executable, "-P", "-m", "liets"])

if workflow.is_main_process:
    clear_after_kill(PLAN.folder)


onstart:
    # Snakemake 9.27's rate limiter starts an endless timer with each job, until the scheduler takes a whole core.
    # Its default limit is never reached here, so it goes. One that the user set stays.
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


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


def source(sample):
    """What decides a sample's voxels."""
    if sample.scan:
        return sample.scan.model_dump_json(exclude={"measure", "methods", "axes"}) + fingerprint("scan")
    # Only the tuned engine gives the same voxels on every device.
    device = "" if sample.recipe.engine == "tuned" else STUDY.device
    return f"{recipe_json(sample)} {sample.seed} {device} {fingerprint('growth')}"


def recipe_json(sample):
    return sample.recipe.model_dump_json()


def depends_on(*stages):
    """One string that changes with the sample or the code of `stages`.

    It covers the earlier stages too, so it still works after their files have been deleted.
    """
    return lambda wildcards: f"{source(sample_of(wildcards))} {fingerprint(*stages)}"


def network_depends_on(*stages):
    snow = depends_on(STUDY.segmentation, "snow", *stages)
    maxball = depends_on("maxball", *stages)
    return lambda wildcards: (snow if wildcards.method == "snow" else maxball)(wildcards)


def job_costs(job):
    """Memory and run time, from the sample's size. `job` names their rates, or is a function that does."""

    def resource(estimate):
        def of_job(wildcards, attempt):
            sample = sample_of(wildcards)
            name = job(wildcards) if callable(job) else job
            return estimate(name, sample, PLAN.path("volume", sample), attempt)

        return of_job

    return {"mem_mb": resource(costs.memory_mb), "runtime": resource(costs.runtime_minutes)}


def scan_files(wildcards):
    from liets.io.image import files_read

    path = Path(sample_of(wildcards).scan.path).expanduser()
    return [str(file) for file in files_read(path)]


def scan_arguments(wildcards):
    scan = sample_of(wildcards).scan
    return shlex.join([*scan.request().flags(), "--", str(Path(scan.path).expanduser())])


def shared_regions(wildcards):
    """SNOW reuses the pores' watershed. PoreSpy's snow2 cannot take one."""
    return PLAN.pattern("regions") if wildcards.method == "snow" and STUDY.segmentation == "fast" else []


def network_job(wildcards):
    return "porespy" if (wildcards.method, STUDY.segmentation) == ("snow", "porespy") else wildcards.method


def laboratory_files():
    return [str(Path(table.path).expanduser()) for table in STUDY.laboratory.tables()]


def figure_inputs(wildcards):
    """What a figure needs besides the tables."""
    if wildcards.figure in PLAN.imports():
        return PLAN.path("import", PLAN.imports()[wildcards.figure])
    return PLAN.flow_preview() if wildcards.figure == "flow" else []


def as_json(settings, **options):
    """A function, because Snakemake would read the braces of a plain string as wildcards."""
    return lambda wildcards: json.dumps(settings.model_dump(mode="json", **options))


STOKES_FLAGS = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in STUDY.flow.model_dump().items())
GPU = {"gpu": 1} if STUDY.device == "cuda" else {}


wildcard_constraints:
    sample=r"[a-z0-9][a-z0-9._-]*",
    axis="[xyz]",
