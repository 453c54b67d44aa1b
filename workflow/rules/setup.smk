# The study, and how this run is carried out. The rules' helpers are in common.smk.
import gc
import importlib.util
import os
import shlex
import sys

from snakemake.exceptions import WorkflowError
from snakemake.executors import dryrun
from snakemake.settings.types import DeploymentMethod

from liets.errors import LietsError
from liets.study import loading, recovery
from liets.study.config import Study
from liets.study.fingerprint import PACKAGE
from liets.study.plan import Plan

gc.set_threshold(100_000, 20, 20)  # a large study is millions of objects, and none is garbage
QUEUED = workflow.nodes is not None  # jobs go to a scheduler
try:
    # As a module, the files and --config belong to the other workflow.
    if workflow.modifier.is_main_snakefile():
        CONFIG = loading.full_config(config, workflow.overwrite_configfiles, workflow.config_settings.config)
    else:
        CONFIG = loading.full_config(config, [], [])
    STUDY = Study.parse(CONFIG)
    PLAN = Plan(STUDY)
    if workflow.is_main_process:
        loading.check_inputs(STUDY)
    if workflow.is_main_process and not workflow.output_settings.dryrun:
        recovery.begin_run(PLAN.folder, QUEUED)
        if QUEUED and workflow.modifier.is_main_snakefile():
            workflow.config_settings.configfiles = [loading.freeze(CONFIG)]
except LietsError as error:
    if "snakemake.cli" in sys.modules:  # which would wrap the message in lines of this file
        sys.exit(f"liets: error: {error}")
    raise WorkflowError(str(error)) from None

OUT = str(PLAN.folder)
ENVIRONMENT = f"../../envs/{'cpu' if STUDY.device == 'cpu' else 'gpu'}.yaml"
if DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method:
    # That environment holds what liets needs, and liets itself comes from here.
    COMMAND = ["python", "-P", "-c", f"import sys; sys.path.append({str(PACKAGE.parent)!r}); import liets.__main__"]
else:
    COMMAND = [sys.executable, "-P", "-m", "liets"]
# In every rule, `liets` is this one, whatever the PATH. It is a function that bash takes from the environment.
os.environ.update({"BASH_FUNC_liets%%": f'() {{ {shlex.join(COMMAND)} "$@"; }}'})

# With a scheduler, Snakemake counts no cores for its local rules, so they share a resource of their own.
LOCAL = {"local_jobs": 1} if QUEUED else {}
# On one machine, growth jobs take turns on the card.
ON_GPU = STUDY.device == "cuda" or (STUDY.device == "auto" and not QUEUED and importlib.util.find_spec("cupy"))
GPU = {"gpu": 1} if ON_GPU else {}
if workflow.is_main_process:
    LIMITS = {"local_jobs": min(workflow.resource_settings.local_cores or 2, 2)} if QUEUED else GPU
    for name in LIMITS.keys() - workflow.global_resources.keys():
        workflow.register_resource(name, LIMITS[name])

# Describing each job is half the time of a large dry run, and tens of thousands of lines.
SHOWN = workflow.output_settings
if SHOWN.dryrun and len(PLAN.samples) > 500 and workflow.modifier.is_main_snakefile() and not SHOWN.printshellcmds:
    logger.info("The study is large, so its jobs are only counted. Add -p to list them.")
    dryrun.Executor.printjob = lambda executor, job: None


onstart:
    # Snakemake 9.27's rate limiter starts an endless timer with each job, until the scheduler takes a whole core.
    # Its default limit is never reached here, so it goes. One that the user set stays.
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None
