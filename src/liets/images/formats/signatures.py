"""Recognize a file by its first bytes, so that a sound file of another format is never reported as damaged."""

import contextlib
import zipfile
from pathlib import Path

from liets.errors import LietsError
from liets.images.formats.kinds import FORMATS, RAW, Format

EXPORT = "Export it as a TIFF stack."
UNPACK = "Unpack it, and give the image inside."
STATOIL = ("_node1.dat", "_node2.dat", "_link1.dat", "_link2.dat")
# The formats that liets reads: the offset and bytes of each signature, and the suffixes of the files that have it.
KNOWN = {
    (0, b"II*\0"): ".tif",
    (0, b"MM\0*"): ".tif",
    (0, b"II+\0"): ".tif",
    (0, b"\x89PNG"): ".png",
    (0, b"\xff\xd8\xff"): ".jpg",
    (0, b"\x89HDF"): ".h5 .nc",
    (0, b"CDF"): ".nc",
    (0, b"NRRD000"): ".nrrd",
    (0, b"\x93NUMPY"): ".npy",
    (0, b"MATLAB "): ".mat",
    (0, b"# Avizo"): ".am",
    (0, b"# AmiraMesh"): ".am",
    (0, b"PK\x03\x04"): ".zip .npz",
    (128, b"DICM"): ".dcm",
    (208, b"MAP "): ".mrc",
    (344, b"n+1\0"): ".nii",
}
# The formats that liets does not read: the first bytes, what such a file is, and what to do.
FOREIGN = {
    b"7z\xbc\xaf": ("a 7-Zip archive", UNPACK),
    b"Rar!": ("a RAR archive", UNPACK),
    b"\x28\xb5\x2f\xfd": ("compressed with Zstandard", UNPACK),
    b"\xd0\xcf\x11\xe0": ("an OLE file, such as Zeiss Xradia's TXM", EXPORT),
    b"ZISRAWFILE": ("a Zeiss CZI image", EXPORT),
    b"CTDATA-HEADER": ("a Scanco ISQ scan", EXPORT),
    b"\x0e\x03\x13\x01": ("HDF4, which is not HDF5", "Convert it with h4toh5."),
    b"\0\0\0\x0cjP": ("a JPEG 2000 picture", EXPORT),
    b"# vtk DataFile": ("a legacy VTK file", "Save it as .vti."),
    b"# HyperSurface": ("an Avizo surface", "Export the label field."),
    b"version https://git-lfs": ("a Git LFS pointer", "Fetch the file itself with git lfs pull."),
}


def refuse_a_network(path: Path) -> None:
    """Raise `LietsError` if `path` names a pore network, in a .npz or in Statoil files, where an image is needed."""
    is_network = path.name.endswith(STATOIL) or (not path.exists() and Path(f"{path}{STATOIL[0]}").exists())
    if path.suffix.lower() == ".npz":
        with contextlib.suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            is_network = "throat.conns.npy" in archive.namelist()
    if is_network:
        raise LietsError(
            f"{path} is a network, but an image is needed here. Only liets relperm --method network takes a pore "
            "network. That command also gives the network's permeability and capillary pressure."
        )


def refuse_if_other(path: Path, taken_for: Format | None) -> None:
    """Raise `LietsError` if a file's first bytes or inner suffix show that it is not in the format `taken_for`."""
    start = b""
    with contextlib.suppress(OSError), path.open("rb") as stream:
        start = stream.read(352)
    for signature, (what, advice) in FOREIGN.items():
        if start.startswith(signature):
            raise LietsError(f"{path} is {what}, which liets does not read. {advice}")
    for (offset, signature), suffixes in KNOWN.items():
        kinds = [kind for suffix in suffixes.split() for kind in FORMATS if suffix in kind.suffixes]
        if start.startswith(signature, offset) and taken_for not in kinds:
            raise LietsError(
                f"{path} holds {kinds[0].name}, unlike its name. Rename it to end in {suffixes.split()[0]}."
            )
    inner = next((kind for kind in FORMATS if path.stem.lower().endswith(kind.suffixes)), RAW)
    if taken_for is RAW and inner is not RAW:
        raise LietsError(f"{path} is compressed {inner.name}. {UNPACK}")
