"""Write a rock to an image file, in the format that the file's suffix asks for."""

from pathlib import Path
from typing import Any

import numpy as np

from liets.images.formats.kinds import written_format
from liets.images.formats.labels import count_values, relabel, renumbering
from liets.images.formats.readers import module_of
from liets.images.formats.scan import Rock
from liets.jit.threads import thread_count
from liets.storage.files import PathLike


def files_written(path: PathLike) -> list[Path]:
    """List the files that `save` makes for `path`. Raise `LietsError` if liets cannot write that format."""
    path = Path(path)
    writer = module_of(written_format(path))
    if hasattr(writer, "other_outputs"):
        return [path, *writer.other_outputs(path)]
    return [path]


def as_stored(
    voxels: np.ndarray, voxel_size_um: float, pore_value: int, provenance: dict[str, Any], file_labels: dict[str, int]
) -> Rock:
    """Return an image in the form that liets writes: uint8 with pore as 0, renumbered if need be.

    The result's `file_labels` maps each value of the user's original file to the label that is stored.
    """
    if voxels.dtype != np.uint8 or pore_value != 0:
        values = {int(value) for value in count_values(voxels)} | set(file_labels.values())
        numbers = renumbering(values, [pore_value])
        voxels = relabel(voxels, [pore_value], values)
        own = file_labels or {str(value): value for value in sorted(values)}
        file_labels = {name: numbers[label] for name, label in own.items()}
    return Rock(voxels, float(voxel_size_um), provenance, file_labels)


def with_renumbering_noted(rock: Rock) -> Rock:
    """Return a rock whose provenance notes that its labels differ from those of the user's scan, if they do."""
    scan = rock.provenance.get("scan")
    if not (rock.renumbered and isinstance(scan, dict)):
        return rock
    return rock._replace(provenance=rock.provenance | {"scan": scan | {"renumbered": True}})


def save(path: PathLike, rock: Rock, threads: int | None = None) -> None:
    """Write a rock as TIFF, MHD or VTK, according to the suffix of `path`."""
    path = Path(path)
    module_of(written_format(path)).write(rock, path, thread_count(threads))
