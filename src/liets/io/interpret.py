"""From what a file holds to a volume, without guessing which value is pore or how large a voxel is."""

from collections import Counter
from pathlib import Path

import numpy as np

from liets.errors import LietsError
from liets.io.scan import Scan
from liets.volume import Volume, check_voxel_size

MOST_PHASES = 16  # more distinct values than this make a greyscale scan
CUBIC_WITHIN = 1e-3


def interpret(scan: Scan, path: Path, pore_value: float | None, voxel_size_um: float | None) -> Volume:
    """What the caller gives overrides what the file says. All that is missing is asked for at once."""
    if scan.voxels.size == 0:
        raise LietsError(f"{path} holds no voxels. Export it again.")
    if scan.spacing and max(scan.spacing) > (1 + CUBIC_WITHIN) * min(scan.spacing):
        raise LietsError(
            f"{path} has non-cubic voxels ({' x '.join(f'{size:g}' for size in scan.spacing)}), and liets needs "
            "cubes. Resample the image or, if its header is wrong, correct that (Fiji: Image > Properties)."
        )
    questions = []
    if pore_value is None and scan.pore_value is not None:
        pore_value = scan.pore_value
    else:
        counts = _count_values(scan.voxels, path)
        options = ", ".join(f"{v:g} (porosity {n / scan.voxels.size:.4f})" for v, n in sorted(counts.items()))
        if pore_value is None:
            questions.append(f"which value is pore. It holds {options}. Give --pore-value (pore_value)")
        elif not np.isfinite(pore_value) or (
            len(counts) > 1 and not any(np.isclose(pore_value, list(counts), 1e-7, 0))
        ):
            raise LietsError(f"No voxel of {path} has the pore value {pore_value:g}. It holds {options}.")
    if voxel_size_um is None and scan.spacing and scan.unit_um:
        voxel_size_um = float(f"{scan.spacing[0] * scan.unit_um:.12g}")
    if voxel_size_um is None:
        unitless = f": its spacing of {scan.spacing[0]:g} has no unit" if scan.spacing else ""
        questions.append(f"its voxel size{unitless}. Give --voxel-size-um (voxel_size_um)")
    if pore_value is None or voxel_size_um is None:
        raise LietsError("\n".join(f"{path} does not say {question}." for question in questions))
    check_voxel_size(voxel_size_um)

    if scan.voxels.dtype == np.uint8 and pore_value == int(pore_value):
        return Volume(scan.voxels, voxel_size_um, int(pore_value), scan.provenance)
    return Volume(relabel(scan.voxels, pore_value), voxel_size_um, 0, scan.provenance)


def relabel(voxels: np.ndarray, pore_value: float) -> np.ndarray:
    """As uint8, with pore as 0 and the solid values, in rising order, from 1."""
    values = np.unique(np.concatenate([np.unique(plane) for plane in voxels]))
    solid = values != (values.dtype.type(pore_value) if values.dtype.kind == "f" else pore_value)
    if solid.sum() > 255:
        raise LietsError(f"The image has {solid.sum()} solid labels, and a file holds 255. Merge some.")
    table = (np.cumsum(solid) * solid).astype(np.uint8)
    labels = np.empty(voxels.shape, np.uint8)
    for target, plane in zip(labels, voxels, strict=True):
        target[:] = table[np.searchsorted(values, plane)]
    return labels


def _count_values(voxels: np.ndarray, path: Path) -> Counter[float]:
    counts: Counter[float] = Counter()
    for plane in voxels:
        values, found = np.unique(plane, return_counts=True)
        if not np.isfinite(values).all():
            raise LietsError(f"{path} holds NaN or infinite voxels. Give every voxel a phase, or crop them away.")
        counts.update(dict(zip(values.tolist(), found.tolist(), strict=True)))
        if len(counts) > MOST_PHASES:
            raise LietsError(
                f"{path} looks like a greyscale scan: it has more than {MOST_PHASES} values, from {min(counts):g} "
                f"to {max(counts):g}. Segment it into pore and solid first, and save it without lossy compression."
            )
    return counts
