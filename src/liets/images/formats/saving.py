"""Write an image in the format that its name stands for."""

from pathlib import Path
from typing import Any

import numpy as np

from liets.images.formats.kinds import written_format
from liets.images.formats.labels import count_values, relabel, renumbering
from liets.images.formats.scan import Rock
from liets.jit.threads import thread_count
from liets.storage.files import PathLike


def files_written(path: PathLike) -> list[Path]:
    """Return everything that `save` makes. Raises if it cannot write that kind of file."""
    writer = written_format(Path(path)).load()
    return [Path(path), *(writer.other_outputs(Path(path)) if hasattr(writer, "other_outputs") else ())]


def as_stored(
    voxels: np.ndarray, voxel_size_um: float, pore_value: int, provenance: dict[str, Any], file_labels: dict[str, int]
) -> Rock:
    """Return the image as uint8 with pore as 0, and with what has become of each of the user's labels."""
    if voxels.dtype != np.uint8 or pore_value != 0:
        values = {int(value) for value in count_values(voxels)} | set(file_labels.values())
        numbers = renumbering(values, [pore_value])
        voxels = relabel(voxels, [pore_value], values)
        own = file_labels or {str(value): value for value in sorted(values)}
        file_labels = {name: numbers[label] for name, label in own.items()}
    return Rock(voxels, float(voxel_size_um), provenance, file_labels)


def with_renumbering_noted(rock: Rock) -> Rock:
    """Record in a scan's provenance that its user has been handed a file with other numbers."""
    if not (rock.renumbered and isinstance(scan := rock.provenance.get("scan"), dict)):
        return rock
    return rock._replace(provenance=rock.provenance | {"scan": scan | {"renumbered": True}})


def save(path: PathLike, rock: Rock, threads: int | None = None) -> None:
    """Write the rock in the format that its name stands for."""
    written_format(Path(path)).load().write(rock, Path(path), thread_count(threads))
