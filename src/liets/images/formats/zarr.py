"""OME-Zarr, of which the finest level is read, and plain Zarr."""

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

MOST_SAMPLED_VOXELS = 2**24


class _Image(NamedTuple):
    array: Any
    pyramid: dict[str, Any]  # OME's description of its levels, if it has one


def other_files(folder: Path) -> list[Path]:
    """Return its metadata and folders.

    A chunk is written by renaming, which its folder shows, and there may be millions.
    """
    found = []
    for parent, _, names in os.walk(folder):
        found += [Path(parent), *(Path(parent, name) for name in names if name in (*ZARR_MARKS, ".zattrs"))]
    return found


@contextlib.contextmanager
def open_scan(folder: Path, hints: Hints) -> Iterator[Scan]:
    """Open the one image, or the one that the hints name. An OME image's labels are images too."""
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
    if (missing := array.nchunks - array.nchunks_initialized) and not _may_have_empty_chunks(array):
        scan.warnings["chunks"] = (
            f"{missing} of its {array.nchunks} chunks are missing, and read as {array.fill_value}. Zarr leaves out "
            "a chunk that holds nothing else, but the rest of this scan is not like that. Copy it again."
        )
    return scan


def _may_have_empty_chunks(array: Any) -> bool:
    """Tell whether it is segmented, and so coarse that some stored chunk is nearly empty too."""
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
    if hasattr(node, "shape"):
        if is_image(node.shape, node.dtype) or not name:
            yield name or "image", _Image(node, {})
        return
    attributes, members = dict(node.attrs), dict(node.members())
    for pyramid in attributes.get("ome", attributes).get("multiscales", [])[:1]:
        yield name or "image", _Image(node[pyramid["datasets"][0]["path"]], pyramid)
        members = {key: member for key, member in members.items() if key == "labels"}
    for key in sorted(members):
        yield from _images(members[key], f"{name}/{key}".lstrip("/"))


def _dimension_names(array: Any, is_ome: bool) -> list[str]:
    """Return the axes' names, which are Zarr's own or xarray's. Early OME-Zarr always has five."""
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    return [name or "" for name in names or ("tczyx" if is_ome else "")]


def _read_scale(scan: Scan, pyramid: dict[str, Any], axes: dict[str, tuple[int, dict[str, Any]]]) -> None:
    """Read the level's scale, times that of the whole pyramid."""
    steps = [step for part in (pyramid["datasets"][0], pyramid) for step in part.get("coordinateTransformations", ())]
    if not (scales := [step["scale"] for step in steps if "scale" in step]):
        return
    spatial = [axes[letter] for letter in ("xyz" if scan.shape[0] > 1 else "xy") if letter in axes]
    spacing, units = (
        np.prod(scales, axis=0)[[index for index, _ in spatial]],
        [micrometres(a.get("unit")) for _, a in spatial],
    )
    if all(units):
        spacing, scan.unit_um = spacing * np.array(units), 1.0
    scan.spacing = tuple(spacing.tolist())
