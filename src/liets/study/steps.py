"""The steps of a study that make, fit or show a rock, and the list of all steps. Measurements declare their own."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from liets.catalogue import ENGINES, FIT_COST, IMPORT_COST, METHODS, VIEW_COST, Engine
from liets.commands import Command, convert, fit, generate, laboratory, preview, seeds, view
from liets.formats import RAW, format_of
from liets.io.cores import MEMBERS, MIDDLE, CoreReport
from liets.io.families import member_file
from liets.materials import FOR_FLOW
from liets.measurements import DECLARED
from liets.measurements.permeability import PreviewFlow
from liets.measurements.task import Code, Input, OnVolume, Resources, Task, in_folder
from liets.study.config import Fitted, Measurements, Scan
from liets.study.users_files import declarable, scan_files, state_of_undeclared
from liets.viewer import LAYERS, NETWORK_EDGE

if TYPE_CHECKING:
    from liets.generation.recipe import Recipe

VIEW_SECONDS = 5  # to load the viewer and pack the page
FIT_SECONDS = 400  # its trial rocks are of one size, whatever the scan's
FAMILY_MEGABYTES_A_THREAD = 1200
MEDIAN_SECONDS = 25e-9  # for each voxel in the filter's window
VOLUME = {"volume": "volumes/{sample}.tif"}
# Which of the three steps makes a volume follows from the name of the sample, or of its batch.
GROWN = r"[^/]+_(?:r|batch)\d+"
SCANNED = r"[^/]+_scan"
PART = r"[^/]+_(?:part|batch-of-parts)\d+-\d+"


class _OfRecipe(Task):
    @property
    def recipe(self) -> "Recipe":
        recipe = self.work.plan.recipe_of(self.sample)
        assert recipe is not None
        return recipe

    def fitted(self) -> list[Input]:
        """List the fitted recipe, if the rock has one."""
        source = self.sample.twin_of
        return [self.work.fit_of(source).gives(self.sample.recipe_kind)] if source else []

    def flags(self) -> list[str]:
        if self.sample.twin_of:
            return [f"--changes={json.dumps(self.sample.changes)}", f"--seed={self.sample.seed}"]
        return [f"--recipe={self.recipe.model_dump_json()}", f"--seed={self.sample.seed}"]

    def arguments(self) -> list[str]:
        return [*(f"--recipe={each.path}" for each in self.fitted()), "-o", self.path()]


class PlaceSeeds(_OfRecipe):
    rule = "place_seeds"
    command = seeds.COMMAND
    log_name = "seeds"
    makes = {"seeds": in_folder("seeds.npz")}
    constraints = {"sample": GROWN}
    is_first = True

    def inputs(self) -> list[Input]:
        return self.fitted()

    def resources(self) -> Resources:
        voxels = self.size.voxels
        working = seeds.COST.working_bytes(voxels) + self.recipe.bytes_per_seed * self.recipe.seeds_wanted(1)
        return Resources(seeds.COST.base_mb, seeds.COST.seconds(voxels)).plus(working)


class GrowRock(_OfRecipe):
    rule = "grow_rock"
    command = Command.of(generate)
    log_name = "growth"
    makes = VOLUME
    constraints = {"sample": GROWN}
    threaded = True
    takes_gpu = True

    @property
    def engine(self) -> Engine:
        assert self.sample.recipe is not None
        return ENGINES[self.sample.recipe.engine]

    def inputs(self) -> list[Input]:
        return [self.work.task(PlaceSeeds, self.sample).gives(), *self.fitted()]

    def arguments(self) -> list[str]:
        return [*super().arguments(), "--seeds", self.inputs()[0].path, "--device", self.study.device]

    def code(self) -> list[Code]:
        return [self.engine, self.engine.run_on_gpu or self.engine.run]

    def settings(self) -> object:
        # The recipe is in the key of the seeds. Only the tuned engine gives the same voxels on every device.
        return None if self.engine.name == "tuned" else self.study.device

    def resources(self) -> Resources:
        recipe = self.recipe
        voxels = self.size.voxels
        voxels_a_grain = voxels / max(1, recipe.seeds_wanted(1))
        slowing = 1 + (voxels_a_grain / 4e4) ** (1 / 3)  # larger grains take more steps
        return Resources(self.engine.cost.base_mb, slowing * self.engine.cost.seconds(voxels)).plus(
            recipe.memory_needed()
        )


class ImportScan(Task):
    rule = "import_scan"
    command = Command.of(convert)
    log_name = "import"
    makes = {"import": in_folder("import.npz")} | VOLUME
    constraints = {"sample": SCANNED}

    @property
    def scan(self) -> Scan:
        assert self.sample.origin.scan is not None
        return self.sample.origin.scan

    def inputs(self) -> list[Input]:
        return []

    def users_files(self) -> list[str]:
        return declarable(scan_files(self.scan.path))

    def arguments(self) -> list[str]:
        return ["-o", self.path("volume"), "--record", self.path("import"), *self.source()]

    def source(self) -> list[str]:
        """List the arguments that say what to read, and how."""
        return [*self.scan.request().flags(), "--", str(Path(self.scan.path).expanduser())]

    def code(self) -> list[Code]:
        formats = {(format_of(file) or RAW).module for file in scan_files(self.scan.path)}
        return ["liets.scans.loading", *sorted(formats)]

    def settings(self) -> object:
        request = self.scan.model_dump_json(exclude={*Measurements.model_fields, "whole", "materials"})
        return request + state_of_undeclared(scan_files(self.scan.path))

    def resources(self) -> Resources:
        size = self.work.planned_size_of(self.sample)
        median = self.scan.median or 0
        as_read = size.bytes_per_value * size.voxels * (3 if median else 1)
        return Resources.by_rates(IMPORT_COST, size).plus(as_read, MEDIAN_SECONDS * median**3 * size.voxels)


class CutPart(ImportScan):
    """A part is read from the scan's own file if it can be, so that no job needs the whole."""

    rule = "cut_part"
    log_name = "part"
    constraints = {"sample": PART}
    is_first = True

    @property
    def whole(self) -> Task:
        return self.work.source_of(self.sample.origin)

    def inputs(self) -> list[Input]:
        return [] if self.sample.is_read_alone else [self.whole.gives("volume")]

    def users_files(self) -> list[str]:
        return super().users_files() if self.sample.is_read_alone else []

    def flags(self) -> list[str]:
        return ["--part", str(self.sample.divisions), str(self.sample.number)]

    def source(self) -> list[str]:
        return super().source() if self.sample.is_read_alone else ["--", self.whole.path("volume")]

    def code(self) -> list[Code]:
        return ["liets.scans.loading"]

    def settings(self) -> object:
        return self.work.key_of(self.whole), self.flags()

    def resources(self) -> Resources:
        if self.sample.is_read_alone:
            return super().resources()
        return Resources.by_rates(IMPORT_COST, self.size).plus(self.size.voxels)


class PreviewRock(Task):
    """The preview is a step of its own, so that the tables follow a volume that was replaced."""

    rule = "preview_rock"
    command = preview.COMMAND
    log_name = "preview"
    makes = {"preview": in_folder("preview.npz")}

    def inputs(self) -> list[Input]:
        source = self.work.source_of(self.sample)
        return [source.gives("volume"), *([source.gives("import")] if "import" in source.makes else [])]

    def arguments(self) -> list[str]:
        volume, *record = (each.path for each in self.inputs())
        return [volume, "-o", self.path(), *(["--record", *record] if record else [])]

    def resources(self) -> Resources:
        return Resources.by_rates(preview.COST, self.size)


class FitRecipe(OnVolume):
    rule = "fit_recipe"
    command = Command.of(fit)
    log_name = "fit"
    makes = {"fit": in_folder("twin.npz"), "recipe": in_folder("twin.yaml")}
    threaded = True
    priority = 2

    def arguments(self) -> list[str]:
        return [self.volume, "-o", self.path("recipe"), "--record", self.path("fit")]

    def flags(self) -> list[str]:
        twins = [each for each in self.study.recipes.values() if isinstance(each, Fitted)]
        own = [twin for twin in twins if twin.fit == self.sample.name]
        unchecked, matched = not any(twin.check for twin in own), any(twin.match_flow for twin in own)
        return [f"--seed={self.study.seed}", *["--no-check"] * unchecked, *["--match-flow"] * matched]

    def code(self) -> list[Code]:
        return [ENGINES["tuned"]]

    def resources(self) -> Resources:
        return Resources.by_rates(FIT_COST, self.size).plus(0, FIT_SECONDS * (1 + 2 * ("--match-flow" in self.flags())))


class FitFamily(Task):
    rule = "fit_family"
    command = Command.of(fit)
    log_name = "family"
    makes = {"family": in_folder("family.npz")} | {
        f"member{number}": member_file(in_folder("family.yaml"), number) for number in range(1, MEMBERS + 1)
    }
    threaded = True
    priority = 2

    @property
    def report(self) -> CoreReport:
        assert self.sample.core is not None
        return self.sample.core

    def inputs(self) -> list[Input]:
        return []

    def users_files(self) -> list[str]:
        return declarable([self.report.mercury.file] if self.report.mercury else [])

    def arguments(self) -> list[str]:
        return ["-o", self.path(f"member{MIDDLE}"), "--record", self.path()]

    def flags(self) -> list[str]:
        numbers = self.report.model_dump(mode="json", exclude_none=True, exclude={"mercury"})
        flags = [f"--{name.replace('_', '-')}={json.dumps(value)}" for name, value in numbers.items()]
        table = laboratory.as_flags(self.report.mercury, "mercury") if self.report.mercury else []
        return [f"--seed={self.study.seed}", *flags, *table]

    def settings(self) -> object:
        return self.flags(), state_of_undeclared([self.report.mercury.file] if self.report.mercury else [])

    def code(self) -> list[Code]:
        return [ENGINES["tuned"], METHODS["stokes"]]

    def resources(self) -> Resources:
        return Resources(FAMILY_MEGABYTES_A_THREAD * min(self.study.threads, MEMBERS + 1), FIT_SECONDS)


class ViewRock(OnVolume):
    rule = "view_rock"
    command = Command.of(view)
    log_name = "view"
    makes = {"view": in_folder("view.html")}
    material_keys = FOR_FLOW
    threaded = True

    @property
    def layers(self) -> tuple[str, ...]:
        viewed = self.work.plan.viewed()
        return viewed[1] if viewed else LAYERS

    def flags(self) -> list[str]:
        materials = self.material_flags() if "streamlines" in self.layers else []
        return ["--layers", *self.layers, f"--axis={self.study.view.axis}", *materials]

    def code(self) -> list[Code]:
        methods = {"network": METHODS["snow"], "streamlines": METHODS["stokes"]}
        return [methods[layer] for layer in self.layers if layer in methods]

    def resources(self) -> Resources:
        drawn = Resources.by_rates(VIEW_COST, self.size._replace(voxels=min(self.size.voxels, NETWORK_EDGE**3)))
        if "streamlines" in self.layers:
            flow = self.work.task(PreviewFlow, self.sample, axis=self.study.view.axis).resources()
            drawn = Resources(max(drawn.megabytes, flow.megabytes), drawn.seconds + flow.seconds)
        return drawn.plus(3 * self.size.held_bytes, VIEW_SECONDS)


STEPS: tuple[type[Task], ...] = (
    PlaceSeeds,
    GrowRock,
    ImportScan,
    CutPart,
    PreviewRock,
    FitRecipe,
    FitFamily,
    ViewRock,
    *(step for measurement in DECLARED.values() for step in measurement.tasks),
)
