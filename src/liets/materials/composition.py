"""The phases of one image, each with its share of the voxels and its material."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from liets.errors import LietsError
from liets.images.volume import Volume
from liets.materials.description import GivenMaterials, Material, Materials, parse_materials
from liets.materials.phases import census

if TYPE_CHECKING:
    from liets.images.volume import Volume


class Constituent(NamedTuple):
    """One phase."""

    name: str  # in the user's file
    label: int  # in the volume
    fraction: float
    is_pore: bool
    material: Material

    @property
    def porosity(self) -> float:
        """The share of this phase that is pore."""
        return 1.0 if self.is_pore else self.material.porosity or 0.0

    @property
    def role(self) -> str:
        """A word for people that says what kind of phase it is."""
        return "pore" if self.is_pore else "porous" if self.porosity else "solid"


@dataclass(frozen=True)
class Composition:
    """A rock's phases and their materials.

    It needs only a `census` of the image, so a study has it without the voxels.
    """

    phases: tuple[Constituent, ...]
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, volume: Volume, materials: GivenMaterials) -> "Composition":
        """Make it from what a user gave."""
        parsed = parse_materials(materials)
        return cls.from_census(census(volume), parsed)

    @classmethod
    def from_census(cls, counted: dict[str, Any], materials: Materials) -> "Composition":
        """Make it from a census. A part of a rock may lack a label. A whole one may lack only the pore."""
        labels, warnings = _labels_meant(counted, materials)
        pore = counted["pore"]
        if pore not in labels.values() and str(pore) not in labels:
            labels = {str(pore): pore} | labels
        absent = ", ".join(name for name in materials if name not in labels)
        if absent and not counted["is_part"]:
            raise LietsError(
                f"materials: the image has no label {absent}. Its labels are {', '.join(list(labels)[:20])}, as your "
                "own file has them. Correct that, or leave it out."
            )
        phases = []
        for label in sorted(set(labels.values())):
            names = [name for name in labels if labels[name] == label]
            given = {materials[name] for name in names if name in materials}
            if len(given) > 1:
                raise LietsError(f"materials: {' and '.join(names)} are all pore, so they take one material.")
            fraction = counted["fractions"].get(str(label), 0.0)
            phases.append(Constituent(names[0], label, fraction, label == pore, given.pop() if given else Material()))
        for phase in phases:
            own = phase.material.model_dump(exclude_defaults=True, exclude={"conductivity", "cementation_exponent"})
            if phase.is_pore and own not in ({}, {"porosity": 1}):
                raise LietsError(
                    f"materials: label {phase.name} is the open pore, and takes only a conductivity. If it is a porous "
                    "phase, give another label as the pore value. For its fluid, give pore_fluid or bulk_t2_s."
                )
        return cls(tuple(phases), (*warnings, *[f"This part has no label {absent}."] * bool(absent)))

    @property
    def present(self) -> list[Constituent]:
        """The phases that have voxels."""
        return [phase for phase in self.phases if phase.fraction]

    @property
    def porous(self) -> list[Constituent]:
        """The phases with pores that the image does not show."""
        return [phase for phase in self.present if phase.role == "porous"]

    @property
    def total_porosity(self) -> float:
        """What a plug would measure."""
        return sum(phase.fraction * phase.porosity for phase in self.phases)

    @property
    def unresolved_share(self) -> float:
        """The share of all the pores that lies in porous phases."""
        return sum(phase.fraction * phase.porosity for phase in self.porous) / (self.total_porosity or 1)

    def require(self, key: str, phases: list[Constituent], use: str) -> None:
        """Raise unless each of `phases` has a value for `key`."""
        if missing := [phase.name for phase in phases if getattr(phase.material, key) is None]:
            raise LietsError(lacking(key, missing, use))

    def ignored_by(self, measurement: str) -> list[str]:
        """Return the warning of a `measurement` that sees only the open pores."""
        if not self.porous:
            return []
        return [
            f"{measurement} ignores the porous label {', '.join(phase.name for phase in self.porous)}, with "
            f"{self.unresolved_share:.0%} of the rock's pores: it counts as solid. Stokes flow takes it into account."
        ]

    def as_connate_water(self, given: float) -> tuple[float, list[str]]:
        """Return the share of the pores that two fluids never enter, unless one is `given`, and the warning of it."""
        if not self.porous:
            return given, list(self.warnings)
        fate = f"The given connate_water of {given:g} stands in for them" if given else "They count as connate water"
        names = ", ".join(phase.name for phase in self.porous)
        return given or self.unresolved_share, [
            *self.warnings,
            f"The porous label {names} holds {self.unresolved_share:.0%} of the pores. {fate}: no other fluid enters "
            "them, and they carry no flow.",
        ]

    def image(self, volume: Volume, phases: list[Constituent]) -> np.ndarray:
        """Return each voxel's place among `phases`, from 1, or 0 if it is of another."""
        return self.image_of_groups(volume, [[phase] for phase in phases])

    def image_of_groups(self, volume: Volume, groups: Sequence[Sequence[Constituent]]) -> np.ndarray:
        """Return the place of each voxel's group of phases, from 1, or 0 if it is in none."""
        if len(groups) > 255:
            raise LietsError(f"materials: at most 255 labels can have materials of their own, not {len(groups)}.")
        kinds = np.zeros(volume.voxels.shape, np.uint8)
        for target, plane in zip(kinds, volume.voxels, strict=True):
            for kind, group in enumerate(groups, 1):
                labels = [phase.label for phase in group]
                target += (plane == labels[0] if len(labels) == 1 else np.isin(plane, labels)) * np.uint8(kind)
        return kinds


def _labels_meant(counted: dict[str, Any], materials: Materials) -> tuple[dict[str, int], list[str]]:
    """Return the label here of each name that materials may use, with any doubt that those are the user's own."""
    labels = counted["labels"]
    as_stored = {str(label): label for label in labels.values()}
    if source := counted.get("lost_labels_of"):
        return labels, [
            f"This image was renumbered when it was made from {source}, and does not remember how. The materials go by "
            "its own labels, in which 0 is pore and the others count from 1. To use the labels of that file, convert "
            "it again."
        ]
    if counted.get("is_renumbered") and not materials.keys() <= labels.keys() and materials.keys() <= as_stored.keys():
        return as_stored, [
            f"The materials do not fit the labels of your own file ({', '.join(labels)}), so they are taken to go by "
            "the numbers that the converted one stores, in which 0 is pore."
        ]
    return labels, []


def lacking(key: str, names: list[str], use: str) -> str:
    """Say why a `use` cannot start."""
    shown = ", ".join(names[:20]) + " and more" * (len(names) > 20)
    return f"materials: {use} needs the {key} of label {shown}. Give it, or 0 for a phase that lets nothing through."


def compose(volume: "Volume", materials: GivenMaterials | None) -> "Composition | None":
    """Match the materials to the rock's labels. Return None if there are no materials."""
    if materials is None:
        return None
    return Composition.of(volume, materials)
