"""MetaImage: a text header and raw voxels, as ITK, ParaView and pnextract use."""

import contextlib
import json
import math
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from liets.errors import LietsError
from liets.images.formats import raw
from liets.images.formats.kinds import RAW, format_of
from liets.images.formats.scan import Hints, Rock, Scan, as_xyz, loaded_scan, micrometres
from liets.storage.files import atomic, write_text

TYPES = {"UCHAR": "u1", "CHAR": "i1", "USHORT": "u2", "SHORT": "i2", "UINT": "u4", "INT": "i4"}
TYPES |= {"ULONG_LONG": "u8", "LONG_LONG": "i8", "FLOAT": "f4", "DOUBLE": "f8"}
# pnextract changes the image by these, when it finds them in a header.
COMMANDS = re.compile(
    r"crop[df]?|direction|redirect|threshold(101)?|pore|replacerange|rangeto|resample(mean|max|mode)?|rescale"
    r"|reslicez|reset|read(atz)?|fillholes|median(filter|x)|modefilter|facemedian06|pointmedian032|facemedngrowtofrom"
    r"|delense032|circleout|growlabel|keeplargest0?|mapfrom|operat(ion)?|paint\w*|vxlpro",
    re.IGNORECASE,
)


def other_outputs(path: Path) -> list[Path]:
    """Return the data file. pnextract stops at a space in its name, and ITK reads % as a pattern."""
    plain = re.sub(r"[\s%]+", "_", path.stem)
    distinct = "" if plain == path.stem else f"-{zlib.crc32(path.stem.encode(errors='surrogatepass')):08x}"
    return [path.with_name(f"{plain}{distinct}.raw")]


def write(rock: Rock, path: Path, threads: int) -> None:
    """Write uint8 voxels to a .raw file beside the header. Lengths are in µm."""
    (data,) = other_outputs(path)
    header = {
        "ObjectType": "Image",
        "NDims": 3,
        "ElementType": "MET_UCHAR",
        "DimSize": " ".join(map(str, rock.voxels.shape[::-1])),
        "ElementSpacing": " ".join([repr(float(rock.voxel_size_um))] * 3),
        "Offset": "0 0 0",
        "ElementDataFile": data.name,
        # Other readers stop above. Without this, pnextract takes a spacing up to 0.02 for metres.
        "Unit": "1e-6",
    }
    lines = [f"{key} = {value}" for key, value in header.items()]
    lines.append("// liets = " + json.dumps(rock.info()))
    with atomic(data) as partial:
        partial.write_bytes(rock.voxels.data)
        write_text(path, "\n".join(lines) + "\n")


def _header(path: Path) -> tuple[dict[str, str], list[str], int]:
    """Return the keys in lower case, pnextract's commands, and where the header ends."""
    header, commands = {}, []
    with path.open("rb") as stream:
        for line in stream:
            text = line.decode("utf-8-sig", "surrogateescape").strip()
            if found := re.match(r"(// liets|\w+)\s*[=:]?\s*(.*)", text):
                header[found[1].lower()] = found[2]
                commands += [found[1]] if COMMANDS.fullmatch(found[1]) else []
            if header.get("elementdatafile", "").upper() == "LOCAL":
                break
        return header, commands, stream.tell()


def other_files(path: Path) -> list[Path]:
    """Return the file that holds the voxels, unless the header's own does."""
    name = _header(path)[0].get("elementdatafile", "")
    return [] if name.upper() in ("LOCAL", "") else [path.parent / name]


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open a header and its voxels. The spacing has a unit only if the header names one."""
    header, commands, end = _header(path)
    if commands:
        raise LietsError(
            f"{path} holds commands by which pnextract changes the image: {', '.join(commands)}. liets does not run "
            "them. Remove those lines, and use --crop, --axis, --pore-value or --threshold instead."
        )
    for key in "DimSize", "ElementType", "ElementDataFile":
        if key.lower() not in header:
            raise LietsError(f"{path} has no {key} line, which an MHD header needs. Add it.")
    sizes = [int(size) for size in header["dimsize"].split()]
    if len(sizes) not in (2, 3) or min(sizes) < 1:
        raise LietsError(f"{path}: DimSize must be 2 or 3 positive numbers, not {header['dimsize']}.")
    with _open_voxels(path, header, (*sizes, 1)[2::-1], end) as scan:
        if spacing := header.get("elementspacing") or header.get("elementsize"):
            scan.spacing = tuple(map(float, re.split("//|#", spacing)[0].split()))[: len(sizes)]
            scan.unit_um = micrometres(header.get("distanceunits"))
            with contextlib.suppress(KeyError, IndexError, ValueError):
                scan.unit_um = float(header["unit"].split()[0]) * 1e6  # pnextract's, in metres
        if "// liets" in header:
            info = json.loads(header["// liets"])
            scan.adopt(info, path)
            scan.unit_um = scan.unit_um or 1.0
        yield scan


@contextlib.contextmanager
def _open_voxels(path: Path, header: dict[str, str], shape: tuple[int, ...], end: int) -> Iterator[Scan]:
    code = TYPES.get(header["elementtype"].upper().removeprefix("MET_"))
    if code is None or header.get("elementnumberofchannels", "1") != "1":
        raise LietsError(f"{path} must have one channel of type MET_{', MET_'.join(TYPES)}. Export it so.")
    if header.get("binarydata", "").lower() == "false" or re.match(r"LIST\b|\S*%\d*d", header["elementdatafile"]):
        raise LietsError(f"{path} has its voxels as text, or in a list of files. Export it with one raw file.")
    big = "true" in (header.get(key, "").lower() for key in ("elementbyteordermsb", "binarydatabyteordermsb"))
    dtype, (data, *_) = np.dtype((">" if big else "<") + code), [*other_files(path), path]
    if not data.is_file():
        raise LietsError(f"{path} names {data.name} as its data, and that file is missing. Put it beside the header.")
    size, skip, kind = math.prod(shape) * dtype.itemsize, int(header.get("headersize", 0)), format_of(data)
    start = end if data == path else skip if skip >= 0 else max(0, data.stat().st_size - size)

    def unpack() -> np.ndarray:
        unpacked = zlib.decompressobj(47).decompress(data.read_bytes()[start:], size + 1)
        raw.check_length(len(unpacked), shape, dtype, data)
        return np.frombuffer(unpacked, dtype).reshape(shape)

    if kind not in (RAW, None, format_of(path)) and data.stat().st_size != size and not skip:
        assert kind is not None
        with kind.load().open_scan(data, Hints(shape=shape[::-1], dtype=dtype.str)) as scan:
            if scan.shape != shape:
                raise LietsError(f"{path} promises {as_xyz(shape)} voxels, and {data.name} has {as_xyz(scan.shape)}.")
            yield scan
    elif header.get("compresseddata", "").lower() == "true" and data.suffix.lower() not in raw.OPENERS:
        yield loaded_scan(shape, dtype, unpack, path)
    else:
        with raw.open_data(data, shape, dtype, start) as scan:
            yield scan
