# Reads the study. Nothing here writes or deletes a file: only `onstart` and the jobs do.
import gc
import importlib.util
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

from liets.errors import LietsError
from liets.study import loading
from liets.study.fingerprint import PACKAGE
from liets.study.jobs import Jobs
from liets.study.plan import Plan
from liets.study.recovery import begin_run
from liets.study.work import Work

gc.set_threshold(100_000, 20, 20)  # a large study is millions of objects, and none is garbage
GIVEN = workflow.config_settings
IN_CONDA = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)
try:
    STUDY, FULL_CONFIG = loading.load_study(config, GIVEN.configfiles, GIVEN.config, IN_CONDA)
    PLAN = Plan(STUDY)
    ENVIRONMENT = f"../../envs/{'cpu' if STUDY.device == 'cpu' else 'gpu'}.yaml"
    WORK = Work(PLAN, Path(workflow.source_path(ENVIRONMENT)).read_text(encoding="utf-8") if IN_CONDA else None)
    JOBS = Jobs(WORK)
except LietsError as error:
    if "snakemake.cli" in sys.modules:  # which would wrap the message in lines of this file
        sys.exit(f"liets: error: {error}")
    raise WorkflowError(str(error)) from None

OUT = PLAN.prefix
RERUN = loading.rerun_command(GIVEN.configfiles, GIVEN.config_args)
if IN_CONDA:
    # That environment holds what liets needs, and liets alone comes from here.
    LIETS = ["python", "-s", "-P", str(PACKAGE / "launch.py"), "liets"]
else:
    LIETS = [sys.executable, "-P", "-m", "liets"]
GPU = {"gpu": 1} if STUDY.device == "cuda" else {}
HAS_GPU = bool(GPU or (STUDY.device == "auto" and (IN_CONDA or importlib.util.find_spec("cupy"))))


onstart:
    try:
        begin_run(PLAN.folder, FULL_CONFIG)
    except LietsError as error:
        sys.exit(f"liets: error: {error}")
