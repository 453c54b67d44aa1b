"""Read Avizo and Amira lattices (.am): a text header, then numbered blocks of data with x varying fastest."""

import contextlib
import io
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
# A line such as "Lattice { byte[3] Name } @1(HxZip,1234)": type, components, name, block, codec and length.
FIELD = r"^\s*Lattice\s*\{\s*(\w+)\s*(?:\[(\d+)\])?\s+(\w+)\s*\}\s*=?\s*@(\d+)(?:\s*\(\s*(\w+)\s*,\s*(\d+)\s*\))?"
LONGEST_HEADER = 2**26


class _Field(NamedTuple):
    """A data field, as the header of an Avizo file declares it."""

    name: str
    dtype: np.dtype
    components: int
    codec: str | None
    length: int  # of its block, in bytes


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open the lattice's only scalar field, or the one that `hints.dataset` names."""
    with path.open("rb") as stream:
        header, block = _header(stream)
        lattice = re.search(r"^\s*define\s+Lattice\s+(\d+)\s+(\d+)\s+(\d+)", header, re.MULTILINE)
        if lattice is None or _parameter(header, "CoordType") not in ("uniform", None):
            raise LietsError(f"{path} holds no uniform lattice. Export an image or a label field with cubic voxels.")
        shape = tuple(map(int, lattice.groups()))[::-1]
        is_ascii = "ASCII" in header.partition("\n")[0]
        fields = _fields(header, shape)
        images = {field.name: described(shape, field.dtype) for field in fields.values() if field.components == 1}
        name = choose_dataset(path, images, hints.dataset)
        while fields[block].name != name:
            stream.seek(0 if is_ascii else fields[block].length, io.SEEK_CUR)
            block = _next_block(stream)
        field = fields[block]
        start = stream.tell()
        length = path.stat().st_size - start
        if not is_ascii and length < field.length:
            raise EOFError(f"{name} has {length:,} of {field.length:,} bytes")

        def load() -> np.ndarray:
            stream.seek(start)
            if is_ascii:
                data = np.fromstring(stream.read().partition(b"@")[0], field.dtype.newbyteorder("="), sep=" ")
            else:
                data = _decode(stream.read(field.length), field, math.prod(shape) * field.dtype.itemsize, path)
            raw.check_length(data.nbytes, shape, field.dtype, f"{name} in {path}")
            return (data if is_ascii else data.view(field.dtype)).reshape(shape)

        scan = loaded_scan(shape, field.dtype, load, path)
        if not is_ascii and field.codec is None:
            scan.read = lambda window: raw.read_window(stream, start, shape, field.dtype, window)
        scan.dataset = name
        _read_scale(scan, header)
        yield scan


def _header(stream: IO[bytes]) -> tuple[str, int]:
    """Return the header of an Avizo file and the number of the first data block, and leave the stream at that block."""
    if not re.match(rb"#\s*(AmiraMesh|Avizo)", stream.read(20)):
        raise ValueError("it does not begin with # Avizo or # AmiraMesh")
    stream.seek(0)
    block = _next_block(stream)
    end = stream.tell()
    if end > LONGEST_HEADER:
        raise ValueError("its header has no end")
    stream.seek(0)
    return as_text(stream.read(end)), block


def _next_block(stream: IO[bytes]) -> int:
    """Read up to the next line "@N", which starts a data block, and return N."""
    while line := stream.readline(2**20):
        found = re.fullmatch(rb"@(\d+)\s*", line)
        if found:
            return int(found[1])
    raise EOFError("a block of data is missing")


def _fields(header: str, shape: tuple[int, ...]) -> dict[int, _Field]:
    """Return the fields that an Avizo header declares, by the number of each field's data block."""
    order = "<" if "LITTLE-ENDIAN" in header.partition("\n")[0] else ">"
    fields = {}
    for kind, components, name, block, codec, length in re.findall(FIELD, header, re.MULTILINE):
        if kind not in TYPES:
            raise NotImplementedError(f"values of type {kind}")
        dtype = np.dtype(order + TYPES[kind])
        count = int(components or 1)
        size = int(length) if codec else math.prod(shape) * count * dtype.itemsize
        fields[int(block)] = _Field(name, dtype, count, codec or None, size)
    return fields


def _parameter(header: str, name: str) -> str | None:
    found = re.search(rf'\b{name}\s+"([^"]*)"', header)
    return found[1] if found else None


def _decode(data: bytes, field: _Field, size: int, path: Path) -> np.ndarray:
    """Decompress a field's data block, which should give `size` bytes, into a flat uint8 array."""
    if field.codec == "HxZip":
        return np.frombuffer(zlib.decompressobj().decompress(data, size + 1), np.uint8)
    if field.codec != "HxByteRLE":
        raise LietsError(f"{path} is compressed as {field.codec}, which liets does not read. Export it as binary.")
    # Each run is a count, and then that many different bytes if the count's top bit is set, or else one byte to repeat.
    voxels = bytearray()
    position = 0
    while position < len(data) and len(voxels) < size:
        count = data[position]
        position += 1
        if count & 128:
            voxels += data[position : position + count - 128]
            position += count - 128
        else:
            voxels += data[position : position + 1] * count
            position += 1
    return np.frombuffer(voxels, np.uint8)


def _read_scale(scan: Scan, header: str) -> None:
    """Set a scan's spacing from Avizo's bounding box, which runs from the first voxel's centre to the last voxel's."""
    box = re.search(r"^\s*BoundingBox((?:\s+[-+.\deE]+){6})", header, re.MULTILINE)
    if box:
        low, high = np.array(box[1].split(), float).reshape(3, 2).T
        lengths = zip(high - low, scan.shape[::-1], strict=True)
        scan.spacing = tuple(float(f"{length / (count - 1):.6g}") for length, count in lengths if count > 1)
        scan.unit_um = micrometres(_parameter(header, "Coordinates"))
