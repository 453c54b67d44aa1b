"""What each phase of a rock is made of."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from liets.images.volume import Volume
    from liets.materials.composition import Composition

FOR_FLOW = ("porosity", "permeability_mD", "cementation_exponent")  # the keys of a material that flow reads
GivenMaterials = Mapping[Any, Any] | str | os.PathLike[str]  # by label, or a YAML file of that


def compose(volume: "Volume", materials: GivenMaterials | None) -> "Composition | None":
    """Match the materials to the rock's labels. Without any, their readers are not loaded, which is slow."""
    if materials is None:
        return None
    from liets.materials.composition import Composition

    return Composition.of(volume, materials)
