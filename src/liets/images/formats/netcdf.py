"""Read NetCDF, classic and version 4. The names of the dimensions give the order of the axes."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from liets.errors import LietsError
from liets.images.formats import hdf5
from liets.images.formats.axes import axis_letters, order_step
from liets.images.formats.scan import (
    Hints,
    Scan,
    Window,
    array_scan,
    as_text,
    choose_dataset,
    described,
    is_image,
    micrometres,
)

# The values that NetCDF leaves where nothing was written, by type. Its conventions give bytes no such value.
DEFAULT_FILL = {"i2": -32767, "i4": -2147483647, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36}


class _Variable(NamedTuple):
    """The image in a NetCDF file, in one form for classic files and for version 4."""

    name: str
    values: Any
    dimensions: list[str]
    attributes: dict[str, Any]
    file_attributes: dict[str, Any]
    coordinates: Mapping[str, tuple[np.ndarray, Any]]  # by dimension: the positions, and their unit


class Place(NamedTuple):
    """Where a block lies in a tomogram: the index of the block's first slice, and the tomogram's number of slices."""

    first: int
    total: int


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open the only image in a NetCDF file, or the one that `hints.dataset` names."""
    with open_block(path, hints) as (scan, place):
        if place and place.total > scan.shape[0]:
            raise LietsError(
                f"{path} is one block, with {scan.shape[0]} of {place.total} slices of a tomogram. Give the folder "
                "that holds all the blocks."
            )
        yield scan


@contextlib.contextmanager
def open_block(path: Path, hints: Hints) -> Iterator[tuple[Scan, Place | None]]:
    """Open the image in a NetCDF file. Yield its scan and, if the file is one block of a tomogram, its `Place`."""
    with path.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"CDF\x05":
        raise LietsError(f"{path} is CDF-5, which liets does not read. Convert it: nccopy -k nc4 IN.nc OUT.nc")
    open_variable = _open_classic if magic.startswith(b"CDF") else _open_hdf5
    with open_variable(path, hints) as variable:
        values = variable.values
        attributes = variable.file_attributes | variable.attributes
        axes = axis_letters(variable.dimensions, values.shape, path)
        scan = array_scan(values.shape, values.dtype, lambda index: np.array(values[index]), path, axes)
        read_stored = scan.read

        def read(window: Window) -> np.ndarray:
            # Tomograms of the Australian National University keep unsigned values in signed types.
            return _unpack(read_stored(window), variable.attributes, "voxel_size_xyz" in attributes, path)

        scan.read = read
        scan.dataset = variable.name
        scan.steps.append(order_step(axes))
        _read_coordinates(scan, variable, axes)
        if scan.unit_um is None:
            hdf5.read_voxel_size(scan, attributes)
        first, total = (int(np.ravel(attributes.get(key, 0))[0]) for key in ("zdim_range", "zdim_total"))
        yield scan, Place(first, total) if total else None


@contextlib.contextmanager
def _open_classic(path: Path, hints: Hints) -> Iterator[_Variable]:
    from scipy.io import netcdf_file

    file = netcdf_file(path, mmap=True)
    try:
        variables = file.variables
        images = {
            key: described(variable.shape, variable.data.dtype)
            for key, variable in variables.items()
            if is_image(variable.shape, variable.data.dtype)
        }
        name = choose_dataset(path, images, hints.dataset)
        chosen = variables[name]
        coordinates = {
            key: (np.array(variables[key].data), getattr(variables[key], "units", None))
            for key in chosen.dimensions
            if key in variables
        }
        yield _Variable(name, chosen.data, list(chosen.dimensions), chosen._attributes, file._attributes, coordinates)
    finally:
        with warnings.catch_warnings(action="ignore"):  # SciPy warns that the scan still refers to the memory map
            file.close()


@contextlib.contextmanager
def _open_hdf5(path: Path, hints: Hints) -> Iterator[_Variable]:
    with hdf5.open_dataset(path, hints) as (name, dataset):
        names = hdf5.axis_names(dataset)
        coordinates = {
            key: (axis[0][:], axis[0].attrs.get("units"))
            for key, axis in zip(names, dataset.dims, strict=True)
            if len(axis) and axis[0].id.get_storage_size()
        }
        yield _Variable(name, dataset, names, dict(dataset.attrs), dict(dataset.file.attrs), coordinates)


def _unpack(stored: np.ndarray, attributes: dict[str, Any], unsigned: bool, path: Path) -> np.ndarray:
    """Apply a NetCDF variable's sign, scale and offset to its `stored` values. Raise if any is a fill value.

    If `unsigned` is true, signed integers are read as unsigned even where no attribute says so.
    """
    unsigned |= as_text(attributes.get("_Unsigned")).lower() == "true"
    default = None if unsigned else DEFAULT_FILL.get(stored.dtype.str[1:])
    fills = [attributes.get("_FillValue", default), attributes.get("missing_value")]
    for fill in (value for listed in fills if listed is not None for value in np.ravel(listed)):
        count = int(np.count_nonzero(stored == stored.dtype.type(fill)))
        if count:
            raise LietsError(
                f"{path} has {count:,} voxels of {fill:g}, which it calls missing. Remove them with `crop`, or export "
                "the image with every voxel and no fill value."
            )
    values = stored.view(stored.dtype.str.replace("i", "u")) if unsigned else stored
    scale = np.ravel(attributes.get("scale_factor", 1))[0]
    offset = np.ravel(attributes.get("add_offset", 0))[0]
    return values if (scale, offset) == (1, 0) else values * np.float32(scale) + np.float32(offset)


def _read_coordinates(scan: Scan, variable: _Variable, axes: str) -> None:
    """Set a scan's spacing from NetCDF coordinate variables, if every axis has one with a unit of length."""
    names = [variable.dimensions[axes.index(letter)] for letter in "xyz" if letter in axes]
    if not names:
        names = variable.dimensions[::-1]
    spacing = []
    for name in names:
        positions, unit = variable.coordinates.get(name, (np.zeros(0), None))
        length = micrometres(unit)
        if len(positions) < 2 or not length:
            return
        steps = np.diff(positions.astype(float))
        if not np.allclose(steps, steps.mean(), rtol=0.01, atol=0):
            raise LietsError(
                f"The NetCDF coordinates along {name} are not evenly spaced. Resample the image to cubic voxels."
            )
        spacing.append(float(f"{abs(steps.mean()) * length:.6g}"))
    scan.spacing = tuple(spacing)
    scan.unit_um = 1.0
