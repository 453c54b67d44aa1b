"""The tasks of a plan: which are wanted, how large they are, and the keys that say when they must run again."""

import contextlib
import hashlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from liets.catalogue import METHODS
from liets.errors import LietsError
from liets.measurements.network import SolveNetwork
from liets.measurements.permeability import PreviewFlow, SolveStokes
from liets.measurements.relperm import VaryFloods
from liets.measurements.task import Input, Size, Task
from liets.study import steps
from liets.study.config import UNFITTED_SHAPE
from liets.study.fingerprint import fingerprint
from liets.study.plan import Plan
from liets.study.samples import Sample
from liets.study.users_files import UNREAD_POROSITY, size_in_file

Step = TypeVar("Step", bound=Task)


class Work:
    """Each task exists once, so that its key is worked out once."""

    def __init__(self, plan: Plan, environment: str | None = None) -> None:
        self.plan = plan
        self.environment = environment  # the file of the conda environment that its jobs run in, as text
        self._makers = {next(iter(step.makes)): step for step in steps.STEPS if step.is_used_by(plan.study)}
        self._tasks: dict[tuple[object, ...], Any] = {}
        self._keys: dict[Task, str] = {}
        self._varied = {flood.id for flood in plan.varied_floods.values()}

    def task(self, step: type[Step], sample: Sample, **wildcards: str) -> Step:
        """Return the task whose files of that step serve the sample."""
        sample = self.plan.owner(next(iter(step.makes)), sample, wildcards.get("method", ""))
        identity = step, sample.id, *sorted(wildcards.items())
        if identity not in self._tasks:
            self._tasks[identity] = step(self, sample, wildcards)
        return self._tasks[identity]  # type: ignore[no-any-return]

    def source_of(self, sample: Sample) -> Task:
        """Return the task that makes the sample's voxels."""
        return self.task(
            steps.CutPart if sample.part_of else steps.ImportScan if sample.scan else steps.GrowRock, sample
        )

    def preview_of(self, sample: Sample) -> Input:
        return self.task(steps.PreviewRock, sample).gives()

    def results_of(self, sample: Sample) -> Iterator[Input]:
        """Yield the sample's files that the tables are made from."""
        yield self.preview_of(sample)
        for name in sorted(sample.measure):
            yield self.task(self._makers[name], sample).gives()
        if sample.id in self._varied:
            yield self.task(VaryFloods, sample).gives()
        for method, axis in sample.flows:
            step = SolveNetwork if METHODS[method].network else SolveStokes
            yield self.task(step, sample, method=method, axis=axis).gives()

    def fits(self) -> list[Input]:
        """List the files of every fit."""
        return [task.gives(kind) for task in map(self.fit_of, self.plan.fitted()) for kind in task.makes]

    def fit_of(self, source: Sample) -> Task:
        """Return the task that fits a scan or a core report."""
        return self.task(steps.FitFamily if source.core else steps.FitRecipe, source)

    def pictured_flow(self) -> list[Input]:
        """List the file behind the picture of flow, if any sample is measured by Stokes."""
        pictured = self.plan.pictured_flow()
        return [self.task(PreviewFlow, pictured[0], axis=pictured[1]).gives()] if pictured else []

    def viewed_rock(self) -> list[Input]:
        """List the page that the report embeds, if it has one."""
        viewed = self.plan.viewed()
        return [self.task(steps.ViewRock, viewed[0]).gives()] if viewed else []

    def key_of(self, task: Task) -> str:
        """Return a hash that changes whenever the result could. It covers earlier steps, whose files may be gone."""
        if task not in self._keys:
            earlier = [self.key_of(each.maker) for each in task.inputs()]
            code = fingerprint(task.command.run, *task.code(), environment=self.environment)
            self._keys[task] = digest(f"{code} {task.settings()} {earlier}")
        return self._keys[task]

    def planned_size_of(self, sample: Sample) -> Size:
        """Return the size that follows from the config and the scan's header alone."""
        if sample.recipe:
            return Size(math.prod(sample.recipe.shape), sample.recipe.porosity)
        if sample.core:
            return Size(math.prod(UNFITTED_SHAPE), sample.core.porosity)
        if sample.part_of:
            return _part(self.planned_size_of(sample.part_of), sample)
        assert sample.scan is not None
        return size_in_file(Path(sample.scan.path).expanduser(), sample.scan.request())

    def size_of(self, sample: Sample) -> Size:
        """Return the size that is known by now, once a scan has been imported or a twin fitted."""
        if recipe := self.plan.recipe_of(sample):
            return Size(math.prod(recipe.shape), recipe.porosity)
        if facts := self._facts_of(sample):
            return Size(math.prod(facts["shape"]), facts["porosity"])
        if sample.part_of and not sample.is_read_alone:
            return _part(self.size_of(sample.part_of), sample)
        return self.planned_size_of(sample)

    def porous_share(self, sample: Sample, key: str = "permeability_mD") -> float:
        """Return the share of voxels whose material has that key. Before a scan is read, it is all that might."""
        porous = {name for name, material in sample.materials.items() if getattr(material, key)}
        if not porous:
            return 0.0
        if recipe := self.plan.recipe_of(sample.origin):
            return sum(share for label, share in enumerate(recipe.fractions, 1) if str(label) in porous)
        with contextlib.suppress(KeyError):
            counted = self._facts_of(sample)["census"]
            return float(sum(counted["fractions"][str(counted["labels"][name])] for name in porous))
        return 1 - UNREAD_POROSITY

    def _facts_of(self, sample: Sample) -> dict[str, Any]:
        if Path(preview := self.plan.path("preview", sample)).exists():
            from liets.io.stages import read_facts

            with contextlib.suppress(LietsError):
                return read_facts(preview, "preview")
        return {}


def _part(whole: Size, sample: Sample) -> Size:
    return whole._replace(voxels=max(1, whole.voxels // sample.divisions**3))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()[:16]
