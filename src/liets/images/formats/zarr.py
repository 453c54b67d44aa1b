"""Read plain Zarr, and the finest level of an OME-Zarr pyramid."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from liets.images.formats.axes import axis_letters, order_step
from liets.images.formats.hdf5 import read_voxel_size
from liets.images.formats.kinds import ZARR_MARKS, zarr_in_zip
from liets.images.formats.scan import (
    EXTRA,
    Hints,
    Scan,
    array_scan,
    choose_dataset,
    described,
    is_image,
    micrometres,
    needing,
)
from liets.warning_codes import warning

MOST_SAMPLED_VOXELS = 2**24


class _Image(NamedTuple):
    array: Any
    pyramid: dict[str, Any]  # OME's description of the array's levels; empty for plain Zarr


def other_files(folder: Path) -> list[Path]:
    """List the folders and metadata files of a Zarr store, whose times of change tell whether the store changed.

    The chunks are left out, as there may be millions. Zarr writes a chunk by renaming, which changes its folder's time.
    """
    found = []
    for parent, _, names in os.walk(folder):
        found += [Path(parent), *(Path(parent, name) for name in names if name in (*ZARR_MARKS, ".zattrs"))]
    return found


@contextlib.contextmanager
def open_scan(folder: Path, hints: Hints) -> Iterator[Scan]:
    """Open the only image in a Zarr store, or the one that `hints.dataset` names. OME label arrays count as images."""
    with needing(EXTRA, folder):
        import zarr
    if folder.is_dir():
        yield _scan(zarr.open(folder, mode="r"), folder, hints)
    else:
        with zarr.storage.ZipStore(folder, mode="r") as store:
            yield _scan(zarr.open(store, mode="r", path=zarr_in_zip(folder)), folder, hints)


def _scan(root: Any, folder: Path, hints: Hints) -> Scan:
    images = dict(_images(root, ""))
    listed = {name: described(image.array.shape, image.array.dtype) for name, image in images.items()}
    name = choose_dataset(folder, listed, hints.dataset)
    array, pyramid = images[name]
    described_axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in pyramid.get("axes", ())]
    names = [axis["name"] for axis in described_axes] or _dimension_names(array, bool(pyramid))
    axes = axis_letters(names, array.shape, folder)
    scan = array_scan(array.shape, array.dtype, array.__getitem__, folder, axes)
    scan.dataset = name if len(images) > 1 or hints.dataset else None
    scan.steps.append(order_step(axes))
    if described_axes and axes:
        _read_scale(scan, pyramid, dict(zip(axes, enumerate(described_axes), strict=True)))
    else:
        read_voxel_size(scan, dict(array.attrs))
    missing = array.nchunks - array.nchunks_initialized
    if missing and not _may_have_empty_chunks(array):
        scan.warnings["chunks"] = warning(
            "doubtful_file",
            f"In the Zarr store, {missing} of its {array.nchunks} chunks are missing, and read as {array.fill_value}. "
            "Zarr leaves out a chunk that holds only that value, but no stored chunk of this scan looks like that. "
            "Copy the store again.",
        )
    return scan


def _may_have_empty_chunks(array: Any) -> bool:
    """Tell whether a Zarr array could plausibly have whole chunks of its fill value, which Zarr does not store.

    That is so if, in a sample of chunks, the array is segmented and some stored chunk is nearly all fill value too.
    """
    grid = [-(-size // chunk) for size, chunk in zip(array.shape, array.chunks, strict=True)]
    count = min(array.nchunks, 200, max(8, MOST_SAMPLED_VOXELS // math.prod(array.chunks)))
    shares = []
    for index in np.random.default_rng(0).choice(math.prod(grid), count, replace=False):
        starts = np.multiply(np.unravel_index(index, grid), array.chunks)
        chunk = array[
            tuple(slice(int(start), int(start) + size) for start, size in zip(starts, array.chunks, strict=True))
        ]
        if len(np.unique(chunk)) > 16:
            return False
        shares.append(np.mean(chunk == array.fill_value))
    return all(share == 1 for share in shares) or any(0.95 < share < 1 for share in shares)


def _images(node: Any, name: str) -> Iterator[tuple[str, _Image]]:
    """Yield each image at or under a Zarr `node`, with its name. A pyramid counts as one image, its finest level."""
    if hasattr(node, "shape"):
        if is_image(node.shape, node.dtype) or not name:
            yield name or "image", _Image(node, {})
        return
    attributes = dict(node.attrs)
    members = dict(node.members())
    for pyramid in attributes.get("ome", attributes).get("multiscales", [])[:1]:
        yield name or "image", _Image(node[pyramid["datasets"][0]["path"]], pyramid)
        members = {key: member for key, member in members.items() if key == "labels"}
    for key in sorted(members):
        yield from _images(members[key], f"{name}/{key}".lstrip("/"))


def _dimension_names(array: Any, is_ome: bool) -> list[str]:
    """Return the names that Zarr or xarray gave to an array's axes. Early OME-Zarr has none, and is always tczyx."""
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    if not names:
        return list("tczyx") if is_ome else []
    return [name or "" for name in names]


def _read_scale(scan: Scan, pyramid: dict[str, Any], axes: dict[str, tuple[int, dict[str, Any]]]) -> None:
    """Set a scan's spacing from an OME-Zarr pyramid: the scale of the finest level, times that of the whole pyramid.

    `axes` maps each axis letter to that axis's index and OME's description of it.
    """
    steps = [step for part in (pyramid["datasets"][0], pyramid) for step in part.get("coordinateTransformations", ())]
    scales = [step["scale"] for step in steps if "scale" in step]
    if not scales:
        return
    spatial = [axes[letter] for letter in ("xyz" if scan.shape[0] > 1 else "xy") if letter in axes]
    spacing = np.prod(scales, axis=0)[[index for index, _ in spatial]]
    units = [micrometres(axis.get("unit")) for _, axis in spatial]
    if all(units):
        spacing = spacing * np.array(units)
        scan.unit_um = 1.0
    scan.spacing = tuple(spacing.tolist())
