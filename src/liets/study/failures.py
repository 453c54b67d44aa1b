"""The results that a study's jobs could not make."""

from typing import TYPE_CHECKING

from liets.errors import LietsError
from liets.io.failures import Failure, read_failure
from liets.shells import as_typed
from liets.study.plan import Plan
from liets.study.samples import Sample

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ["sample", "step", "reason", "log", "cannot_be_grown"]
MOST_SHOWN = 10


def leave_out_failures(plan: Plan, rerun: str = "liets run") -> None:
    """Move them from the plan's samples to its `failures`, so that tables and figures need not know of them."""
    for sample in list(plan.samples.values()):
        if _has_failed(plan, sample, plan.path("preview", sample)):
            del plan.samples[sample.id]
            continue
        sample.measure = {name for name in sample.measure if not _has_failed(plan, sample, plan.path(name, sample))}
        sample.flows = [f for f in sample.flows if not _has_failed(plan, sample, plan.path("permeability", sample, *f))]
    plan.varied_floods = {
        name: flood
        for name, flood in plan.varied_floods.items()
        if flood.id in plan.samples and not _has_failed(plan, flood, plan.path("variants", flood))
    }
    if not plan.samples:
        failures = [(sample.id, failure) for sample, failure in plan.failures]
        raise LietsError(f"No sample could be made.{explain(failures, rerun)}")


def _has_failed(plan: Plan, sample: Sample, result: str) -> bool:
    if failure := read_failure(result):
        plan.failures.append((sample, failure))
    return bool(failure)


def explain(failures: list[tuple[str, Failure]], rerun: str) -> str:
    """Name the samples and the reasons, and end with the command that tries them again."""
    failures = list(dict.fromkeys(failures))
    lines = [f"\n  {sample}, in {failure.step}: {failure.reason}" for sample, failure in failures[:MOST_SHOWN]]
    if outputs := list(dict.fromkeys(failure.output for _, failure in failures if not failure.is_final)):
        lines.append("\nA change to the config or the scan runs them again. So does this, with your --profile if any:")
        lines.append(f"\n  {rerun} --forcerun {as_typed(outputs)}")
    return "".join(lines)


def failure_table(plan: Plan) -> "pd.DataFrame":
    """Make a row for each step that failed, with what was drawn for its sample."""
    import pandas as pd

    once = {(sample.id, failure): sample for sample, failure in plan.failures}
    rows = [(name, failure.step, failure.reason, failure.log, failure.is_final) for name, failure in once]
    return pd.DataFrame(rows, columns=COLUMNS).join(pd.DataFrame([sample.drawn for sample in once.values()]))
