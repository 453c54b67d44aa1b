"""How large a sample's image is, as far as that is known before its jobs have run."""

import contextlib
import functools
import math
from pathlib import Path
from typing import Any, NamedTuple

from liets.errors import LietsError
from liets.images.scans.request import Request
from liets.study.config import UNFITTED_SHAPE
from liets.study.plan import Plan
from liets.study.samples import Sample

UNREAD_POROSITY = 0.3  # of a scan that has not been imported. Its later jobs are sized once it has been


class Size(NamedTuple):
    """The extent and porosity of an image."""

    voxels: int
    porosity: float
    bytes_per_value: int = 1  # in the scan's own file

    @property
    def held_bytes(self) -> int:
        """The memory of the image and its mask of pores, which a job holds before it checks for more."""
        return 2 * self.voxels


def planned_size(sample: Sample) -> Size:
    """Return the size that follows from the config and the scan's header alone."""
    if sample.recipe:
        return Size(math.prod(sample.recipe.shape), sample.recipe.porosity)
    if sample.core:
        return Size(math.prod(UNFITTED_SHAPE), sample.core.porosity)
    if sample.part_of:
        return _size_of_part(planned_size(sample.part_of), sample)
    assert sample.scan is not None
    return _size_in_file(Path(sample.scan.path).expanduser(), sample.scan.request())


def known_size(plan: Plan, sample: Sample) -> Size:
    """Return the size that is known by now, which is exact once a scan has been imported or a twin fitted."""
    recipe = plan.recipe_of(sample)
    if recipe:
        return Size(math.prod(recipe.shape), recipe.porosity)
    facts = _preview_facts(plan, sample)
    if facts:
        return Size(math.prod(facts["shape"]), facts["porosity"])
    if sample.part_of and not sample.is_read_alone:
        return _size_of_part(known_size(plan, sample.part_of), sample)
    return planned_size(sample)


def porous_share(plan: Plan, sample: Sample, key: str = "permeability_mD") -> float:
    """Return the share of voxels whose material has that key. Before a scan is read, all its solid might."""
    porous = {name for name, material in sample.materials.items() if getattr(material, key)}
    if not porous:
        return 0.0
    recipe = plan.recipe_of(sample.origin)
    if recipe:
        return sum(share for label, share in enumerate(recipe.fractions, 1) if str(label) in porous)
    with contextlib.suppress(KeyError):
        census = _preview_facts(plan, sample)["census"]
        return float(sum(census["fractions"][str(census["labels"][name])] for name in porous))
    return 1 - UNREAD_POROSITY


def _preview_facts(plan: Plan, sample: Sample) -> dict[str, Any]:
    preview = plan.folder / plan.name("preview", sample)
    if sample.id in plan.batch_of or not preview.exists():
        return {}
    from liets.storage.results import read_facts

    try:
        return read_facts(preview, "preview")
    except LietsError:
        return {}


def _size_of_part(whole: Size, part: Sample) -> Size:
    return whole._replace(voxels=max(1, whole.voxels // part.divisions**3))


@functools.cache
def _size_in_file(path: Path, request: Request) -> Size:
    """Read the size from the header alone. If the header cannot be read, the import fails at once and says why."""
    import numpy as np

    from liets.images.scans.opening import open_scan

    shape: tuple[int, ...] = (1,)
    width = 1
    with contextlib.suppress(LietsError, TypeError):
        if request.shape and path.is_file() and path.suffix.lower() not in (".tif", ".tiff"):
            shape = request.shape  # an archive is slow to list
            width = np.dtype(request.dtype or "u1").itemsize
        else:
            with open_scan(path, request) as scan:
                shape = scan.shape[::-1]
                width = 4 if scan.rgb else scan.dtype.itemsize
    if isinstance(request.crop, tuple):
        shape = tuple(len(range(size)[slice(*span)]) for size, span in zip(shape, request.crop, strict=False))
    return Size(max(1, math.prod(shape)), UNREAD_POROSITY, width)
