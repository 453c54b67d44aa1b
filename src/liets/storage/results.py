"""Read and write stored results: measurements as JSON files, and arrays as .npz archives with a JSON header.

The header of an archive holds its `facts`: plain values such as the voxel size and warnings. Pickle is never used.
"""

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
KIND_KEY = "measurement"
# The current format version of each kind of file.
VERSIONS = {
    "seeds": 1,
    "regions": 1,
    "network": 1,
    "preview": 1,
    "measurement": 1,
    "fit": 1,
    "saturations": 1,
    "family": 1,
}


def write_archive(path: PathLike, kind: str, version: int, facts: dict[str, Any], arrays: dict[str, Any]) -> None:
    """Write `arrays` to a .npz file, with a JSON header that holds the file's kind, format version and `facts`."""
    header = np.array(json.dumps(format_header(kind, version) | with_codes(facts)))
    with atomic(path) as partial, zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, values in (arrays | {HEADER_KEY: header}).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(values), allow_pickle=False)


def kind_of_archive(path: PathLike) -> str | None:
    """Return the kind of a liets .npz file, such as "network". Return None for any other or unreadable file."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            return str(json.loads(str(archive[HEADER_KEY]))["format"]).removeprefix("liets-")
    except Exception:  # the reader that the caller tries next reports what is wrong with the file
        return None


def read_archive(
    path: PathLike, kind: str, newest: int, with_arrays: bool = True
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Read a liets .npz file of this `kind`, and return the values in its JSON header and its arrays by name.

    `newest` is the highest format version to accept. With ``with_arrays=False``, only the header is read.
    """
    try:
        with np.load(path, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files if with_arrays or name == HEADER_KEY}
        header = json.loads(str(arrays.pop(HEADER_KEY, "null")))
    except Exception as error:  # zip, zlib and NumPy each raise their own exceptions
        raise LietsError(
            f"Cannot read {path} as a liets {kind} file ({error}). Check the path, or make the file again."
        ) from None
    check_format(header, kind, newest, path)
    return restore_codes(without_header(header)), arrays


def write_arrays(path: PathLike, kind: str, facts: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Write a .npz file in the current format of its `kind`, such as "seeds", "regions", "network" or "preview".

    `facts` are plain values for the file's JSON header.
    """
    write_archive(path, kind, VERSIONS[kind], facts, arrays)


def read_arrays(path: PathLike, kind: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Read a liets .npz file of this `kind`, and return the values in its JSON header and its arrays by name."""
    return read_archive(path, kind, VERSIONS[kind])


def read_facts(path: PathLike, kind: str) -> dict[str, Any]:
    """Read the values in the JSON header of a liets .npz file of this `kind`, without loading its arrays."""
    return read_archive(path, kind, VERSIONS[kind], with_arrays=False)[0]


def write_measurement(path: PathLike, kind: str, values: dict[str, Any]) -> None:
    """Write a measurement's `values` as one JSON object, marked with its `kind`, such as "permeability"."""
    header = format_header("measurement", VERSIONS["measurement"]) | {KIND_KEY: kind}
    write_text(path, json.dumps(header | with_codes(values), allow_nan=False) + "\n")


def read_with_kind(path: PathLike) -> tuple[str, dict[str, Any]]:
    """Read a measurement's JSON file, and return the kind of measurement and its values."""
    try:
        values = json.loads(Path(path).read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise LietsError(f"Cannot read the measurement {path} ({error}). Delete the file, and run again.") from None
    check_format(values, "measurement", VERSIONS["measurement"], path)
    kind = values.pop(KIND_KEY, None) or _kind_by_keys(values)
    return kind, restore_codes(without_header(values))


def read_measurement(path: PathLike) -> dict[str, Any]:
    """Read a measurement's JSON file, and return its values without the keys that mark its format and kind."""
    return read_with_kind(path)[1]


def _kind_by_keys(values: dict[str, Any]) -> str:
    """Infer the kind of measurement from its keys, for a file of an earlier release that did not record the kind.

    Return "" if no key is recognised. No new kind belongs here, since new files record theirs.
    """
    marks = {
        "drainage": "relperm",
        "leverett_j": "capillary",
        "grains": "sizes",
        "conductivity": "conductivity",
        "two_point_correlation": "descriptors",
        "percolates": "permeability",
        "along": "permeability",
    }
    return next((kind for key, kind in marks.items() if key in values), "")
