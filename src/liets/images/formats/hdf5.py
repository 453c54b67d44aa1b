"""Read HDF5. An array is (z, y, x) unless its axes are labelled. The NetCDF-4 and MATLAB 7.3 readers build on this."""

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
    """List the files from which an HDF5 file's datasets, external links and virtual datasets take their voxels."""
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
    """Open the only image in an HDF5 file, or the one that `hints.dataset` names."""
    with open_dataset(path, hints) as (name, dataset):
        axes = axis_letters(axis_names(dataset), dataset.shape, path)
        scan = array_scan(dataset.shape, dataset.dtype, dataset.__getitem__, path, axes)
        scan.dataset = name
        scan.steps.append(order_step(axes))
        if "element_size_um" in dataset.attrs:  # Fiji and ilastik write this, along z, y and x
            scan.spacing = as_lengths(dataset.attrs["element_size_um"])[::-1]
            scan.unit_um = 1.0
        else:
            read_voxel_size(scan, {**dataset.file.attrs, **dataset.attrs})
        yield scan


@contextlib.contextmanager
def open_dataset(path: Path, hints: Hints) -> Iterator[tuple[str, Any]]:
    """Yield the name and h5py dataset of the image in an HDF5 file, after checking that it was written in full."""
    import h5py  # here, so that older MATLAB and NetCDF files do not wait for it

    with h5py.File(path, "r", locking=False) as file:  # cluster file systems often cannot lock
        missing: list[str] = []
        arrays = _arrays(file, "", [], missing)
        images: dict[str, Any] = {}
        # NeXus links one array under several names. Only the first is kept, so the name asked for goes first.
        wanted = (hints.dataset or "").strip("/")
        for name in sorted(arrays, key=lambda name: name != wanted):
            is_new = arrays[name] not in images.values()
            is_internal = name.startswith("#")  # MATLAB keeps its own data under such names
            if is_new and is_image(arrays[name].shape, arrays[name].dtype) and not is_internal:
                images[name] = arrays[name]
        if missing and not images:
            raise LietsError(f"{path} links to {missing[0]}, which is missing. Put both files in the same folder.")
        name = choose_dataset(
            path, {key: described(item.shape, item.dtype) for key, item in images.items()}, hints.dataset
        )
        _check_written(images[name], path)
        _load_filters(images[name], path)
        yield name, images[name]


def _arrays(group: Any, prefix: str, above: list[Any], missing: list[str]) -> dict[str, Any]:
    """Return the datasets under an HDF5 group by their full names, following soft and external links.

    `above` lists the group's ancestors, to stop at a loop. The file names of broken links are appended to `missing`.
    """
    arrays: dict[str, Any] = {}
    for key in group:
        item = group.get(key)
        if item is None:
            filename = getattr(group.get(key, getlink=True), "filename", None)
            if filename:
                missing.append(filename)
        elif hasattr(item, "keys") and item not in (group, *above):
            arrays |= _arrays(item, f"{prefix}{key}/", [*above, group], missing)
        elif getattr(item, "shape", None):
            arrays[prefix + key] = item
    return arrays


def _load_filters(dataset: Any, path: Path) -> None:
    """Load the HDF5 plug-ins, such as Blosc or LZ4, that are needed to decompress a dataset."""
    from h5py.h5z import filter_avail

    settings = dataset.id.get_create_plist()
    for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        filter_name = as_text(name).partition(";")[0] or f"filter {code}"
        if not filter_avail(code):
            with needing(EXTRA, f"{path}, which is compressed with {filter_name},"):
                import hdf5plugin  # noqa: F401
        if not filter_avail(code):
            raise LietsError(
                f"{path} is compressed with {filter_name}, which liets does not read. Convert it: h5repack -f GZIP=1"
            )


def _check_written(dataset: Any, path: Path) -> None:
    """Raise if part of a dataset was never written. HDF5 reads that part as a fill value, which passes for pore."""
    if dataset.is_virtual:
        for source in dataset.virtual_sources():
            if source.file_name != "." and not (Path(dataset.file.filename).parent / source.file_name).exists():
                raise LietsError(
                    f"{path} takes voxels from {source.file_name}, which is missing. Put both files in the same folder."
                )
        return
    if dataset.chunks:
        promised = math.prod(-(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True))
        written = dataset.id.get_num_chunks()
        unit = "chunks"
    else:
        promised = dataset.nbytes
        written = dataset.id.get_storage_size()
        unit = "bytes"
    if written < promised:
        raise LietsError(
            f"{path} is unfinished: {dataset.name} should have {promised:,} {unit}, and {written:,} were written. "
            "Export it again, with every voxel."
        )


def axis_names(dataset: Any) -> list[str]:
    """Return the names of a dataset's axes, from ilastik's tags, a NeXus list, or the dimensions' labels and scales."""
    with contextlib.suppress(KeyError, TypeError, ValueError):
        return [axis["key"] for axis in json.loads(dataset.attrs["axistags"])["axes"]]
    if "axes" in dataset.attrs:
        words = re.findall(r"\w+", " ".join(map(as_text, np.ravel(dataset.attrs["axes"]))))
        names = list(words[0]) if len(words) == 1 else words  # a single word, such as "zyx", has a letter for each axis
        if len(names) == dataset.ndim:
            return names
    return [axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in dataset.dims]


def read_voxel_size(scan: Scan, attributes: dict[str, Any]) -> None:
    """Set a scan's spacing from a file's attributes, such as voxel_size_um, or voxel_size with voxel_unit."""
    for key in "voxel_size_um", "voxel_size_xyz", "voxel_size":
        with contextlib.suppress(KeyError, ValueError):
            sizes = as_lengths(attributes[key])
            scan.spacing = sizes * 3 if len(sizes) == 1 else sizes
            scan.unit_um = 1.0 if key.endswith("_um") else micrometres(attributes.get("voxel_unit"))
            return
