"""The samples of a study: their names, recipes and random seeds."""

import hashlib
import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from liets.errors import LietsError
from liets.fitting.core_report import MIDDLE, CoreReport
from liets.generation.recipe import Recipe, override
from liets.materials.description import Materials
from liets.materials.minerals import MINERALS
from liets.properties.permeability.settings import METHODS
from liets.study import materials
from liets.study.config import Fitted, Study
from liets.study.draws import draw_values
from liets.study.sample_config import Measurements
from liets.study.scan_config import Scan
from liets.study.varied import MATERIALS, RELPERM, as_changes, split, value_at


@dataclass
class Sample:
    """One rock, grown or scanned, or a part of one. Sweeps that ask for the same rock share it."""

    id: str  # safe in paths, shells and spreadsheets
    name: str  # the user's name for the recipe or scan
    recipe: Recipe | None = None
    scan: Scan | None = None
    twin_of: "Sample | None" = None  # the scan or core report that its recipe is fitted to
    core: CoreReport | None = None  # if it is such a report, which has no voxels
    member: int = 0  # of that report's family, from 1
    changes: dict[str, Any] = field(default_factory=dict)  # to that recipe
    seed: int | None = None
    realization: int = 1
    sweeps: dict[str, dict[str, Any]] = field(default_factory=dict)  # each one's varied keys and values
    first_sweep: str = ""  # that asked for it
    drawn: dict[str, float] = field(default_factory=dict)  # by key
    draw: int = 0  # its number among its sweep's draws, from 1
    measure: set[str] = field(default_factory=set)
    flows: list[tuple[str, str]] = field(default_factory=list)  # method and axis
    subvolumes: set[int] = field(default_factory=set)
    part_of: "Sample | None" = None
    divisions: int = 1  # of each edge of that
    number: int = 1  # among its parts, with x running fastest
    materials: Materials = field(default_factory=dict)
    variant_of: "Sample | None" = None  # whose voxels it has, with other materials
    material_changes: dict[str, Any] = field(default_factory=dict)  # by key, to that sample's
    relperm_changes: dict[str, Any] = field(default_factory=dict)  # to the study's, if that is all that it measures
    flood_of: "Sample | None" = None  # that it is with those changes

    @property
    def rock(self) -> "Sample":
        """The sample that its voxels are stored under."""
        return self.variant_of or self

    def variant(self, changes: dict[str, Any]) -> "Sample":
        """Return the same voxels, with those `changes` to the materials. Its name makes it a series of its own."""
        if not changes:
            return self
        short = {key.removeprefix(MATERIALS): _plain(value) for key, value in sorted(changes.items())}
        stem, _, last = self.id.rpartition("_")
        return replace(
            self,
            id=f"{identity(stem, short)}_{last}",
            name=", ".join(
                [self.name, *(f"{key} {value:{'' if isinstance(value, str) else 'g'}}" for key, value in short.items())]
            ),
            materials=materials.changed(self.materials, changes),
            variant_of=self,
            material_changes=changes,
            sweeps={},
            measure=set(),
            subvolumes=set(),
        )

    def case(self, changes: dict[str, Any]) -> "Sample":
        """Return the same rock and materials, flooded with those `changes` to the settings."""
        short = {key.removeprefix(RELPERM): value for key, value in sorted(changes.items())}
        stem, _, last = self.id.rpartition("_")
        own: dict[str, Any] = {"sweeps": {}, "measure": {"relperm"}, "flows": [], "subvolumes": set()}
        return replace(
            self,
            id=f"{identity(stem, short)}_{last}",
            variant_of=self.rock,
            relperm_changes=changes,
            flood_of=self,
            **own,
        )

    @property
    def origin(self) -> "Sample":
        """The grown rock or the scan that it is, or is a part of."""
        return self.part_of or self

    @property
    def group(self) -> str:
        """What the realizations of one grown rock share."""
        return self.id.rpartition("_r")[0]

    @property
    def heading(self) -> str:
        """What the report calls it, together with its other realizations and floods."""
        own = self.flood_of or self
        return own.group if own.recipe else own.name if own.scan else own.id

    def in_words(self, but: str = "") -> str:
        """Return its name with the values of the recipe keys that its sweeps list, `but` for one."""
        listed = split({key: value for key, value in self.origin.varied.items() if key not in self.origin.drawn}).recipe
        return ", ".join([self.name, *(f"{key.rpartition('.')[2]} {listed[key]}" for key in listed if key != but)])

    @property
    def series(self) -> str:
        """What a figure calls it, together with the rocks that differ from it only in porosity or by chance."""
        return self.in_words(but="porosity")

    @property
    def recipe_kind(self) -> str:
        """Which of its fit's files holds its recipe."""
        return f"member{self.member}" if self.member else "recipe"

    @property
    def is_read_alone(self) -> bool:
        """Whether it is a part that comes straight from a scan's file."""
        return bool(self.part_of and self.part_of.scan and self.part_of.scan.can_be_read_in_parts())

    def parts(self) -> list["Sample"]:
        """List the sample's parts. They take over the other measurements too, if the whole is not measured."""
        return [self._part(n, number) for n in sorted(self.subvolumes) for number in range(1, n**3 + 1)]

    def _part(self, divisions: int, number: int) -> "Sample":
        return Sample(
            f"{self.id}_part{divisions}-{number}",
            self.name,
            measure=self.measure if self.scan and not self.scan.whole else set(),
            flows=self.flows,
            part_of=self,
            divisions=divisions,
            number=number,
            materials=self.materials,
            variant_of=self.variant_of._part(divisions, number) if self.variant_of else None,
        )

    @property
    def varied(self) -> dict[str, Any]:
        """The recipe keys that its sweeps set."""
        return {key: value for varied in self.sweeps.values() for key, value in varied.items()} | self.drawn

    def add(self, wanted: Measurements) -> None:
        """Take on the measurements of a sweep or scan."""
        self.measure.update(wanted.measure)
        self.subvolumes.update(wanted.subvolumes)
        flows = {*self.flows, *itertools.product(wanted.methods, wanted.axes)}
        for method in [method for method, axis in flows if axis == "all"]:
            each = {(method, axis) for axis in "xyz"}
            # A network is extracted for one axis.
            flows = (flows | each) - {(method, "all")} if METHODS[method].network else flows - each
        self.flows = sorted(flows)


class Sweeper:
    """A sweeper makes the samples of one sweep."""

    def __init__(self, study: Study, title: str, scans: dict[str, Sample], cores: dict[str, Sample]) -> None:
        self.study, self.title, self.sweep = study, title, study.sweeps[title]
        self.base = study.recipes[self.sweep.recipe]
        scan = self.base.fit if isinstance(self.base, Fitted) else None
        self.twin_of = scans[scan] if isinstance(scan, str) else cores.get(self.sweep.recipe)
        self.members = sorted({*self.sweep.members}) or [MIDDLE if self.sweep.recipe in cores else 0]
        self.materials = study.materials_of(self.sweep.recipe)
        self.refused: list[tuple[Sample, str]] = []  # draws that are no recipe, and why

    def samples(self) -> Iterator[tuple[Sample, dict[str, Any]]]:
        """Return each with the values of the varied keys."""
        for varied in self.sweep.combinations():
            of_recipe, of_materials, _ = split(varied)
            rocks = self._drawn(of_recipe) if self.sweep.draw else [self._listed(of_recipe)]
            for rock in itertools.starmap(_as_member, itertools.product(rocks, self.members)):
                for realization in range(1, self.sweep.realizations + 1):
                    name = f"{rock.id}_r{realization}"
                    seed = int(_digest(f"{self.study.seed} {name}")[:12], 16)
                    own: dict[str, Any] = {"sweeps": {}, "measure": set(), "subvolumes": set()}
                    yield (
                        replace(rock, id=name, seed=seed, realization=realization, **own).variant(of_materials),
                        varied,
                    )

    def _rock(self, recipe: Recipe, changed: dict[str, Any]) -> Sample:
        """Make a sample, still without its name."""
        rock = Sample("", self.sweep.recipe, recipe, twin_of=self.twin_of, materials=self.materials)
        rock.first_sweep = self.title
        if isinstance(self.base, Fitted):
            keys = recipe.model_dump(mode="json")
            rock.changes = {key: keys[key] for key in map(_outer, override(self.base.model_extra or {}, changed))}
        return rock

    def _listed(self, varied: dict[str, Any]) -> Sample:
        recipe = self.study.recipe_of(self.title, varied)
        rock, keys = self._rock(recipe, varied), recipe.model_dump(mode="json")
        if self.twin_of:
            named = sorted(key for key in rock.changes if key == "porosity" or key in varied)
        else:
            own, named = self.base.model_dump(mode="json"), ["porosity", "spacing"]
            named += sorted(key for key in keys if keys[key] != own[key] and key not in named)
        inner = sorted(key for key in varied if "." in key)
        named = [key for key in named if key in varied or key not in map(_outer, inner)] + inner
        return replace(rock, id=identity(slug(self.sweep.recipe), {key: value_at(keys, key) for key in named}))

    def _drawn(self, varied: dict[str, Any]) -> list[Sample]:
        assert self.sweep.draw is not None
        keys = self.study.recipe_of(self.title, varied).model_dump(mode="json")
        given = override(self.study.given_keys(self.title), as_changes(varied, keys))
        stem, rocks = identity(slug(self.title), {key: value_at(keys, key) for key in sorted(varied)}), []
        for number, values in enumerate(draw_values(self.sweep.draw, f"{self.study.seed} {self.title}"), 1):
            name = f"{stem}_draw{number}"
            try:
                of_recipe, of_materials, _ = split(values)
                changes = as_changes(of_recipe, keys)
                rock = self._rock(Recipe.parse(override(given, changes)), varied | changes)
                rock.materials = materials.changed(rock.materials, of_materials)
                rocks.append(replace(rock, id=name, drawn=values, draw=number))
            except LietsError as error:
                refused = Sample(name, self.sweep.recipe, sweeps={self.title: varied}, drawn=values, draw=number)
                self.refused.append((refused, " ".join(str(error).splitlines())))
        if not rocks:
            raise LietsError(f"sweeps.{self.title}.draw: none of the draws can be grown: {self.refused[-1][1]}")
        return rocks


def _as_member(rock: Sample, number: int) -> Sample:
    """Return the rock as one of a family, or as it is if the `number` is 0."""
    own: dict[str, Any] = {"id": f"{rock.id}_member{number}", "name": f"{rock.name}, member {number}"}
    return replace(rock, member=number, **own) if number else rock


def _outer(name: str) -> str:
    """Return the key of a recipe that a name such as extra_phases.0.fraction reaches into."""
    return name.partition(".")[0]


def _plain(value: Any) -> float | str:
    """Return a material's value as a number, unless it is a mineral's name."""
    return value if value in MINERALS else float(value)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()


def slug(text: str) -> str:
    """Return `text` if it is plain; otherwise what is plain in it, and a hash that keeps it distinct."""
    plain = re.sub(r"[^a-z0-9.]+", "-", text.lower()).strip("-.")[:40]
    return plain if plain == text else f"{plain or 'sample'}-{_digest(text)[:6]}"


def identity(stem: str, keys: dict[str, Any]) -> str:
    """Make a name from a `stem`, such as a recipe's name, and the values of the `keys` that set a rock apart."""
    parts = [stem]
    for key, value in keys.items():
        text = f"{value:.12g}" if isinstance(value, int | float) else value
        parts.append(
            re.sub(r"[^a-z0-9.]", "-", key.lower()) + slug(text if isinstance(text, str) else json.dumps(text))
        )
    name = "_".join(parts)
    return name if len(name) <= 160 else f"{name[:150]}-{_digest(name)[:8]}"
