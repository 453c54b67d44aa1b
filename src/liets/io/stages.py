"""The files that pass between a study's stages. Each carries a format version."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.files import PathLike, check_format, format_header, without_header, write_text
from liets.flow.networks.network import Network
from liets.io.npz import read_archive, write_archive
from liets.morphology.regions import Regions

VERSIONS = {"seeds": 1, "regions": 1, "network": 1, "preview": 1, "measurement": 1}


def write_arrays(path: PathLike, kind: str, facts: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Write seeds, regions, a network or a preview."""
    write_archive(path, kind, VERSIONS[kind], facts, arrays)


def read_arrays(path: PathLike, kind: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The facts and arrays that `write_arrays` wrote."""
    return read_archive(path, kind, VERSIONS[kind])


def write_regions(regions: Regions, path: PathLike) -> None:
    """Only the phase's own voxels are stored, which is several times as fast to compress."""
    inside = regions.squared_distance > 0
    arrays = {name: values[inside] for name, values in vars(regions).items()}
    write_arrays(path, "regions", {"array_shape": inside.shape}, arrays | {"inside": np.packbits(inside)})


def read_regions(path: PathLike) -> Regions:
    """The watershed that `write_regions` wrote."""
    facts, arrays = read_arrays(path, "regions")
    shape = facts["array_shape"]
    inside = np.unpackbits(arrays.pop("inside"), count=math.prod(shape)).view(bool).reshape(shape)
    images = {name: np.zeros(shape, values.dtype) for name, values in arrays.items()}
    for name, values in arrays.items():
        images[name][inside] = values
    return Regions(**images)


def write_network(network: Network, path: PathLike) -> None:
    """A .npz that `openpnm.io.network_from_porespy(dict(numpy.load(path)))` opens."""
    facts = {item.name: getattr(network, item.name) for item in dataclasses.fields(network)}
    arrays = facts.pop("arrays")
    write_arrays(path, "network", facts, arrays)


def read_network(path: PathLike) -> Network:
    """The network that `write_network` wrote."""
    facts, arrays = read_arrays(path, "network")
    return Network(arrays, **facts)


def write_measurement(path: PathLike, values: dict[str, Any]) -> None:
    """One JSON object."""
    header = format_header("measurement", VERSIONS["measurement"])
    write_text(path, json.dumps(header | values, allow_nan=False) + "\n")


def read_measurement(path: PathLike) -> dict[str, Any]:
    """The values that `write_measurement` wrote."""
    try:
        values = json.loads(Path(path).read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise LietsError(f"Cannot read the measurement {path} ({error}). Delete it, and run again.") from None
    check_format(values, "measurement", VERSIONS["measurement"], path)
    return without_header(values)
