"""The files that pass between a study's stages. Each carries a format version."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.files import PathLike, check_format, format_header, without_header, write_text
from liets.io.npz import read_archive, write_archive

VERSIONS = {"seeds": 1, "regions": 1, "network": 1, "preview": 1, "measurement": 1, "fit": 1, "saturations": 1}
VERSIONS |= {"family": 1}
KIND_KEY = "measurement"


def write_arrays(path: PathLike, kind: str, facts: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Write seeds, regions, a network or a preview."""
    write_archive(path, kind, VERSIONS[kind], facts, arrays)


def read_arrays(path: PathLike, kind: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the facts and arrays that `write_arrays` wrote."""
    return read_archive(path, kind, VERSIONS[kind])


def read_facts(path: PathLike, kind: str) -> dict[str, Any]:
    """Return the facts alone."""
    return read_archive(path, kind, VERSIONS[kind], with_arrays=False)[0]


def write_measurement(path: PathLike, kind: str, values: dict[str, Any]) -> None:
    """Write one JSON object, which says what `kind` of measurement it holds."""
    header = format_header("measurement", VERSIONS["measurement"]) | {KIND_KEY: kind}
    write_text(path, json.dumps(header | values, allow_nan=False) + "\n")


def read_with_kind(path: PathLike) -> tuple[str, dict[str, Any]]:
    """Return the kind and the values that `write_measurement` wrote."""
    try:
        values = json.loads(Path(path).read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise LietsError(f"Cannot read the measurement {path} ({error}). Delete it, and run again.") from None
    check_format(values, "measurement", VERSIONS["measurement"], path)
    kind = values.pop(KIND_KEY, None) or _kind_by_keys(values)
    return kind, without_header(values)


def read_measurement(path: PathLike) -> dict[str, Any]:
    """Return the values alone."""
    return read_with_kind(path)[1]


def _kind_by_keys(values: dict[str, Any]) -> str:
    """Tell the kind of a file that does not say it. No new kind belongs here: those all say what they are."""
    marks = {"drainage": "relperm", "leverett_j": "capillary", "grains": "sizes", "conductivity": "conductivity"}
    marks |= {"two_point_correlation": "descriptors", "percolates": "permeability", "along": "permeability"}
    return next((kind for key, kind in marks.items() if key in values), "")
