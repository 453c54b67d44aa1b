"""MetaImage: a text header and raw voxels, as ITK, ParaView and pnextract use."""

import gzip
import io
import json
import zlib
from pathlib import Path

import numpy as np

from liets.errors import LietsError
from liets.io import raw
from liets.io.files import atomic, check_format, format_header, write_text
from liets.io.scan import MICROMETRES, ROCK_FORMAT_VERSION, Scan, check_fits
from liets.volume import Volume

TYPES = {"UCHAR": "u1", "CHAR": "i1", "USHORT": "u2", "SHORT": "i2", "UINT": "u4", "INT": "i4"}
TYPES |= {"FLOAT": "f4", "DOUBLE": "f8"}


def write(volume: Volume, path: Path) -> None:
    """Write uint8 voxels to a .raw file beside the header. Lengths are in µm, as pnextract expects."""
    data = path.with_suffix(".raw")
    info = format_header("rock", ROCK_FORMAT_VERSION) | {"pore_value": volume.pore_value}
    header = {
        "ObjectType": "Image",
        "NDims": 3,
        "ElementType": "MET_UCHAR",
        "DimSize": " ".join(map(str, volume.shape)),
        "ElementSpacing": " ".join([repr(float(volume.voxel_size_um))] * 3),
        "Offset": "0 0 0",
        "ElementDataFile": data.name,
    }
    # Readers stop at ElementDataFile, and pnextract skips lines that start with //.
    lines = [f"{key} = {value}" for key, value in header.items()]
    lines.append("// liets = " + json.dumps(info | {"provenance": volume.provenance}))
    with atomic(data) as partial:
        partial.write_bytes(volume.voxels.data)
        write_text(path, "\n".join(lines) + "\n")


def _header(path: Path) -> tuple[dict[str, str], int]:
    """The keys in lower case, and where the header ends."""
    header = {}
    with path.open("rb") as stream:
        for line in stream:
            key, _, value = line.decode("utf-8-sig", "surrogateescape").partition("=")
            header[key.strip().lower()] = value.strip()
            if header.get("elementdatafile", "").upper() == "LOCAL":
                break
        return header, stream.tell()


def data_file(path: Path) -> Path:
    """The file that holds the voxels."""
    name = _header(path)[0].get("elementdatafile", "")
    return path if name.upper() in ("LOCAL", "") else path.parent / name


def read(path: Path) -> Scan:
    """Read a header and its voxels. The spacing has a unit only if the header names one."""
    header, end = _header(path)
    for key in "DimSize", "ElementType", "ElementDataFile":
        if key.lower() not in header:
            raise LietsError(f"{path} has no {key} line, which an MHD header needs. Add it.")
    code = TYPES.get(header["elementtype"].upper().removeprefix("MET_"))
    if code is None or header.get("elementnumberofchannels", "1") != "1":
        raise LietsError(f"{path} must have one channel of type MET_{', MET_'.join(TYPES)}. Export it so.")
    big = "true" in (header.get(key, "").lower() for key in ("elementbyteordermsb", "binarydatabyteordermsb"))
    dtype, shape = np.dtype((">" if big else "<") + code), tuple(map(int, header["dimsize"].split()))
    check_fits(shape[::-1], dtype, path)
    data = data_file(path)
    if not data.is_file():
        raise LietsError(f"{path} names {data.name} as its data, and that file is missing. Put it beside the header.")
    with (gzip.open if data.suffix.lower() == ".gz" else open)(data, "rb") as stream:
        size, skip = int(np.prod(shape)) * dtype.itemsize, int(header.get("headersize", 0))
        stream.seek(end if data == path else skip if skip >= 0 else max(0, data.stat().st_size - size))
        if header.get("compresseddata", "").lower() == "true" and data.suffix.lower() != ".gz":
            voxels = raw.from_stream(
                io.BytesIO(zlib.decompressobj(47).decompress(stream.read(), size + 1)), shape, dtype, data
            )
        else:
            voxels = raw.from_stream(stream, shape, dtype, data)

    spacing = header.get("elementspacing") or header.get("elementsize", "")
    scan = Scan(voxels, tuple(map(float, spacing.split()))[: len(shape)])
    scan.unit_um = MICROMETRES.get(header.get("distanceunits", "").lower())
    if "// liets" in header:
        info = json.loads(header["// liets"])
        check_format(info, "rock", ROCK_FORMAT_VERSION, path)
        scan.unit_um, scan.pore_value, scan.provenance = 1.0, info["pore_value"], info["provenance"]
    return scan
