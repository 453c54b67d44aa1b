"""Avizo and Amira lattices (.am): a text header, then numbered blocks with x varying fastest."""

import contextlib
import math
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from liets.errors import LietsError
from liets.images.formats import raw
from liets.images.formats.scan import Hints, Scan, as_text, choose_dataset, described, loaded_scan, micrometres

TYPES = {"byte": "u1", "sbyte": "i1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
TYPES |= {"float": "f4", "double": "f8", "uchar": "u1", "char": "i1", "int64": "i8", "uint64": "u8"}
FIELD = r"^\s*Lattice\s*\{\s*(\w+)\s*(?:\[(\d+)\])?\s+(\w+)\s*\}\s*=?\s*@(\d+)(?:\s*\(\s*(\w+)\s*,\s*(\d+)\s*\))?"
LONGEST_HEADER = 2**26


class _Field(NamedTuple):
    name: str
    dtype: np.dtype
    components: int
    codec: str | None
    length: int  # of its block, in bytes


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open the one field, or the one that the hints name."""
    with path.open("rb") as stream:
        header, block = _header(stream)
        lattice = re.search(r"^\s*define\s+Lattice\s+(\d+)\s+(\d+)\s+(\d+)", header, re.MULTILINE)
        if lattice is None or _parameter(header, "CoordType") not in ("uniform", None):
            raise LietsError(f"{path} holds no uniform lattice. Export an image or a label field with cubic voxels.")
        shape, as_words = tuple(map(int, lattice.groups()))[::-1], "ASCII" in header.partition("\n")[0]
        fields = _fields(header, shape)
        images = {field.name: described(shape, field.dtype) for field in fields.values() if field.components == 1}
        name = choose_dataset(path, images, hints.dataset)
        while fields[block].name != name:
            stream.seek(0 if as_words else fields[block].length, 1)
            block = _next_block(stream)
        field, start = fields[block], stream.tell()
        if not as_words and (length := path.stat().st_size - start) < field.length:
            raise EOFError(f"{name} has {length:,} of {field.length:,} bytes")

        def load() -> np.ndarray:
            stream.seek(start)
            if as_words:
                data = np.fromstring(stream.read().partition(b"@")[0], field.dtype.newbyteorder("="), sep=" ")
            else:
                data = _decode(stream.read(field.length), field, math.prod(shape) * field.dtype.itemsize, path)
            raw.check_length(data.nbytes, shape, field.dtype, f"{name} in {path}")
            return (data if as_words else data.view(field.dtype)).reshape(shape)

        scan = loaded_scan(shape, field.dtype, load, path)
        if not as_words and field.codec is None:
            scan.read = lambda window: raw.read_window(stream, start, shape, field.dtype, window)
        scan.dataset = name
        _read_scale(scan, header)
        yield scan


def _header(stream: IO[bytes]) -> tuple[str, int]:
    """Return the text before the first block, and that block's number."""
    if not re.match(rb"#\s*(AmiraMesh|Avizo)", stream.read(20)):
        raise ValueError("it does not begin with # Avizo or # AmiraMesh")
    stream.seek(0)
    block = _next_block(stream)
    if (end := stream.tell()) > LONGEST_HEADER:
        raise ValueError("its header has no end")
    stream.seek(0)
    return as_text(stream.read(end)), block


def _next_block(stream: IO[bytes]) -> int:
    while line := stream.readline(2**20):
        if found := re.fullmatch(rb"@(\d+)\s*", line):
            return int(found[1])
    raise EOFError("a block of data is missing")


def _fields(header: str, shape: tuple[int, ...]) -> dict[int, _Field]:
    order, fields = "<" if "LITTLE-ENDIAN" in header.partition("\n")[0] else ">", {}
    for kind, components, name, block, codec, length in re.findall(FIELD, header, re.MULTILINE):
        if kind not in TYPES:
            raise NotImplementedError(f"values of type {kind}")
        dtype, count = np.dtype(order + TYPES[kind]), int(components or 1)
        size = int(length) if codec else math.prod(shape) * count * dtype.itemsize
        fields[int(block)] = _Field(name, dtype, count, codec or None, size)
    return fields


def _parameter(header: str, name: str) -> str | None:
    found = re.search(rf'\b{name}\s+"([^"]*)"', header)
    return found[1] if found else None


def _decode(data: bytes, field: _Field, size: int, path: Path) -> np.ndarray:
    if field.codec == "HxZip":
        return np.frombuffer(zlib.decompressobj().decompress(data, size + 1), np.uint8)
    if field.codec != "HxByteRLE":
        raise LietsError(f"{path} is compressed as {field.codec}, which liets does not read. Export it as binary.")
    # A count, and then that many different bytes if its top bit is set, or else one byte to repeat.
    voxels, position = bytearray(), 0
    while position < len(data) and len(voxels) < size:
        count, position = data[position], position + 1
        if count & 128:
            voxels += data[position : position + count - 128]
            position += count - 128
        else:
            voxels += data[position : position + 1] * count
            position += 1
    return np.frombuffer(voxels, np.uint8)


def _read_scale(scan: Scan, header: str) -> None:
    """The box runs from the centre of the first voxel to that of the last."""
    if box := re.search(r"^\s*BoundingBox((?:\s+[-+.\deE]+){6})", header, re.MULTILINE):
        low, high = np.array(box[1].split(), float).reshape(3, 2).T
        lengths = zip(high - low, scan.shape[::-1], strict=True)
        scan.spacing = tuple(float(f"{length / (count - 1):.6g}") for length, count in lengths if count > 1)
        scan.unit_um = micrometres(_parameter(header, "Coordinates"))
