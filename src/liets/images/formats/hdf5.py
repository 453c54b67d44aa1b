"""HDF5. An array is (z, y, x) unless its axes are labelled. NetCDF-4 and MATLAB 7.3 files are HDF5 too."""

import contextlib
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.images.formats.axes import axis_letters, order_step
from liets.images.formats.scan import (
    EXTRA,
    Hints,
    Scan,
    array_scan,
    as_lengths,
    as_text,
    choose_dataset,
    described,
    is_image,
    micrometres,
    needing,
)


def other_files(path: Path) -> list[Path]:
    """List the files that its links and virtual arrays take voxels from."""
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        arrays = _arrays(file, "", [], []).values()
        sources = [source.file_name for array in arrays if array.is_virtual for source in array.virtual_sources()]
        return [
            *(Path(array.file.filename) for array in arrays),
            *(path.parent / name for name in sources if name != "."),
        ]


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open the one image, or the one that the hints name."""
    with open_dataset(path, hints) as (name, dataset):
        axes = axis_letters(axis_names(dataset), dataset.shape, path)
        scan = array_scan(dataset.shape, dataset.dtype, dataset.__getitem__, path, axes)
        scan.dataset = name
        scan.steps.append(order_step(axes))
        if "element_size_um" in dataset.attrs:  # Fiji's and ilastik's, along z, y and x
            scan.spacing, scan.unit_um = as_lengths(dataset.attrs["element_size_um"])[::-1], 1.0
        else:
            read_voxel_size(scan, {**dataset.file.attrs, **dataset.attrs})
        yield scan


@contextlib.contextmanager
def open_dataset(path: Path, hints: Hints) -> Iterator[tuple[str, Any]]:
    """Return the name and h5py dataset of the image, once it is known to have been written in full."""
    import h5py  # old MATLAB and NetCDF files are spared its start-up

    with h5py.File(path, "r", locking=False) as file:  # cluster file systems often cannot lock
        missing: list[str] = []
        arrays, images = _arrays(file, "", [], missing), dict[str, Any]()
        for name in sorted(arrays, key=lambda name: name != (hints.dataset or "").strip("/")):
            is_new = arrays[name] not in images.values()  # NeXus links one array under several names
            if is_new and is_image(arrays[name].shape, arrays[name].dtype) and not name.startswith("#"):  # MATLAB's own
                images[name] = arrays[name]
        if missing and not images:
            raise LietsError(f"{path} links to {missing[0]}, which is missing. Put it beside it.")
        name = choose_dataset(
            path, {key: described(item.shape, item.dtype) for key, item in images.items()}, hints.dataset
        )
        _check_written(images[name], path)
        _load_filters(images[name], path)
        yield name, images[name]


def _arrays(group: Any, prefix: str, above: list[Any], missing: list[str]) -> dict[str, Any]:
    """Find the arrays by name, through links of every kind.

    The files of those that lead nowhere are added to `missing`.
    """
    arrays: dict[str, Any] = {}
    for key in group:
        if (item := group.get(key)) is None:
            missing += filter(None, [getattr(group.get(key, getlink=True), "filename", None)])
        elif hasattr(item, "keys") and item not in (group, *above):
            arrays |= _arrays(item, f"{prefix}{key}/", [*above, group], missing)
        elif getattr(item, "shape", None):
            arrays[prefix + key] = item
    return arrays


def _load_filters(dataset: Any, path: Path) -> None:
    """Load the plug-ins for Blosc, LZ4 and the like."""
    from h5py.h5z import filter_avail

    settings = dataset.id.get_create_plist()
    for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        filter_name = as_text(name).partition(";")[0] or f"filter {code}"
        if not filter_avail(code):
            with needing(EXTRA, f"{path}, which is compressed with {filter_name},"):
                import hdf5plugin  # noqa: F401
        if not filter_avail(code):
            raise LietsError(
                f"{path} is compressed with {filter_name}, which liets lacks. Convert it: h5repack -f GZIP=1"
            )


def _check_written(dataset: Any, path: Path) -> None:
    """HDF5 reads what was never written as a fill value, which would pass for pore."""
    if dataset.is_virtual:
        for source in dataset.virtual_sources():
            if source.file_name != "." and not (Path(dataset.file.filename).parent / source.file_name).exists():
                raise LietsError(f"{path} takes voxels from {source.file_name}, which is missing. Put it beside it.")
        return
    if dataset.chunks:
        promised = math.prod(-(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True))
        written, unit = dataset.id.get_num_chunks(), "chunks"
    else:
        promised, written, unit = dataset.nbytes, dataset.id.get_storage_size(), "bytes"
    if written < promised:
        raise LietsError(
            f"{path} is unfinished: {dataset.name} should have {promised:,} {unit}, and {written:,} were written. "
            "Export it again, with every voxel."
        )


def axis_names(dataset: Any) -> list[str]:
    """Read the axes' names from ilastik's tags, a NeXus-style list, or the dimensions' labels and scales."""
    with contextlib.suppress(KeyError, TypeError, ValueError):
        return [axis["key"] for axis in json.loads(dataset.attrs["axistags"])["axes"]]
    if "axes" in dataset.attrs:
        words = re.findall(r"\w+", " ".join(map(as_text, np.ravel(dataset.attrs["axes"]))))
        if len(names := list(words[0]) if len(words) == 1 else words) == dataset.ndim:
            return names
    return [axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in dataset.dims]


def read_voxel_size(scan: Scan, attributes: dict[str, Any]) -> None:
    """Read the voxel size from attributes such as voxel_size_um, or voxel_size with voxel_unit."""
    for key in "voxel_size_um", "voxel_size_xyz", "voxel_size":
        with contextlib.suppress(KeyError, ValueError):
            sizes = as_lengths(attributes[key])
            scan.spacing = sizes * 3 if len(sizes) == 1 else sizes
            scan.unit_um = 1.0 if key.endswith("_um") else micrometres(attributes.get("voxel_unit"))
            return
