"""Our own .npz files: arrays with a JSON header, never with pickle."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from liets.errors import LietsError
from liets.storage.files import PathLike, atomic, check_format, format_header, without_header, write_text
from liets.storage.stored_codes import restore_codes, with_codes

HEADER_KEY = "param.liets"  # OpenPNM keeps keys that start with "param." as parameters


def write_archive(path: PathLike, kind: str, version: int, facts: dict[str, Any], arrays: dict[str, Any]) -> None:
    """Write a .npz of `arrays`, with its kind, format version and `facts` as JSON text."""
    header = np.array(json.dumps(format_header(kind, version) | with_codes(facts)))
    with atomic(path) as partial, zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, values in (arrays | {HEADER_KEY: header}).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(values), allow_pickle=False)


def kind_of_archive(path: PathLike) -> str | None:
    """Return the kind of a .npz, or None if it is not one of ours."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            return str(json.loads(str(archive[HEADER_KEY]))["format"]).removeprefix("liets-")
    except Exception:  # whatever it is, its own reader says what is wrong
        return None


def read_archive(
    path: PathLike, kind: str, newest: int, with_arrays: bool = True
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the facts and arrays that `write_archive` wrote."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files if with_arrays or name == HEADER_KEY}
        header = json.loads(str(arrays.pop(HEADER_KEY, "null")))
    except Exception as error:  # zip, zlib and NumPy each have their own
        raise LietsError(
            f"Cannot read {path} as a liets {kind} file ({error}). Check the path, or remake it."
        ) from None
    check_format(header, kind, newest, path)
    return restore_codes(without_header(header)), arrays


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
    write_text(path, json.dumps(header | with_codes(values), allow_nan=False) + "\n")


def read_with_kind(path: PathLike) -> tuple[str, dict[str, Any]]:
    """Return the kind and the values that `write_measurement` wrote."""
    try:
        values = json.loads(Path(path).read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise LietsError(f"Cannot read the measurement {path} ({error}). Delete it, and run again.") from None
    check_format(values, "measurement", VERSIONS["measurement"], path)
    kind = values.pop(KIND_KEY, None) or _kind_by_keys(values)
    return kind, restore_codes(without_header(values))


def read_measurement(path: PathLike) -> dict[str, Any]:
    """Return the values alone."""
    return read_with_kind(path)[1]


def _kind_by_keys(values: dict[str, Any]) -> str:
    """Tell the kind of a file that does not say it. No new kind belongs here: those all say what they are."""
    marks = {"drainage": "relperm", "leverett_j": "capillary", "grains": "sizes", "conductivity": "conductivity"}
    marks |= {"two_point_correlation": "descriptors", "percolates": "permeability", "along": "permeability"}
    return next((kind for key, kind in marks.items() if key in values), "")
