"""The image formats, each declared once. Nothing here imports a reader.

A format's module has `open_scan(path, hints)`, a context manager that gives a `Scan`. It may also have
`other_files(path)`, for what it reads besides `path`, and `write(rock, path, threads)` with `other_outputs(path)`.
"""

import contextlib
import importlib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from liets.errors import LietsError


@dataclass(frozen=True)
class Format:
    """One kind of image file."""

    name: str
    module: str
    suffixes: tuple[str, ...]
    written: tuple[str, ...] = ()

    def load(self) -> ModuleType:
        """Return its reader and writer."""
        return importlib.import_module(self.module)


_TAR = (".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
TIFF = Format("TIFF", "liets.images.formats.tiff", (".tif", ".tiff"), written=(".tif", ".tiff"))
PICTURE = Format("picture", "liets.images.formats.picture", (".png", ".bmp", ".pgm", ".pbm", ".jpg", ".jpeg"))
FOLDER = Format("folder of slices", "liets.images.formats.slices", ())
RAW = Format("raw", "liets.images.formats.raw", (".raw", ".bin", ".dat", ".gz", ".bz2", ".xz"))
NETCDF = Format("NetCDF", "liets.images.formats.netcdf", (".nc", ".nc4", ".cdf"))
BLOCKS = Format("folder of NetCDF blocks", "liets.images.formats.blocks", ())
DICOM = Format("DICOM", "liets.images.formats.dicom", (".dcm", ".dicom", ".ima"))
NIFTI = Format("NIfTI or Analyze", "liets.images.formats.nifti", (".nii", ".nii.gz"))
ZARR = Format("OME-Zarr", "liets.images.formats.zarr", ())
# Without its preamble, a file starts with a low tag of group 2 or 8.
BARE_DICOM = tuple(bytes([group, 0, element, 0]) for group in (2, 8) for element in (0, 1, 2, 5, 8, 0x12, 0x16))
ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")
FORMATS = (  # the first whose suffix fits is used
    TIFF,
    PICTURE,
    FOLDER,
    Format("MHD", "liets.images.formats.mhd", (".mhd", ".mha"), written=(".mhd",)),
    Format("raw in tar or zip", "liets.images.formats.archive", (*_TAR, ".zip")),
    NIFTI,
    Format("MRC", "liets.images.formats.mrc", (".mrc", ".rec", ".mrc.gz")),
    RAW,
    Format("NumPy", "liets.images.formats.npy", (".npy", ".npz")),
    Format("NRRD", "liets.images.formats.nrrd", (".nrrd", ".nhdr")),
    Format("HDF5", "liets.images.formats.hdf5", (".h5", ".hdf5", ".hdf", ".nxs")),
    NETCDF,
    BLOCKS,
    DICOM,
    ZARR,
    Format("MATLAB", "liets.images.formats.matlab", (".mat",)),
    Format("Avizo", "liets.images.formats.avizo", (".am",)),
    Format("VTK", "liets.images.formats.vti", (".vti",), written=(".vti",)),
)
READ = ", ".join(kind.name for kind in FORMATS)
MESHES = (".stl", ".ply")
SURFACES = ("pores", "solid")
MICRONS_IN = {"m": 1e6, "mm": 1e3, "um": 1.0}  # a mesh's unit of length
WRITTEN = ", ".join(suffix for kind in FORMATS for suffix in kind.written)


def format_of(path: Path) -> Format | None:
    """Return the format that the name stands for."""
    if path.is_dir():
        return _format_of_folder(path)
    if header_of_pair(path):
        return NIFTI
    if path.suffix.lower() == ".zip" and zarr_in_zip(path) is not None:
        return ZARR
    return next((kind for kind in FORMATS if path.name.lower().endswith(kind.suffixes)), None)


def header_of_pair(path: Path) -> Path | None:
    """Return the NIfTI or Analyze header, if `path` is that or its image. Other formats have a .hdr or .img too."""
    if path.suffix.lower() not in (".hdr", ".img"):
        return None
    header = path.with_suffix(".HDR" if path.suffix.isupper() else ".hdr")
    with contextlib.suppress(OSError), header.open("rb") as stream:
        start = stream.read(4)
        return header if {int.from_bytes(start, "little"), int.from_bytes(start, "big")} & {348, 540} else None
    return None


def zarr_in_zip(path: Path) -> str | None:
    """Return the folder in a zip file at which a Zarr store starts, if it holds one."""
    import zipfile

    with contextlib.suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        parts = (name.rpartition("/") for name in archive.namelist())
        return min((folder for folder, _, name in parts if name in ZARR_MARKS), key=len, default=None)
    return None


def _format_of_folder(folder: Path) -> Format:
    """Tell the format by what most of its files are."""
    if any((folder / name).exists() for name in ZARR_MARKS):
        return ZARR
    files = [file for file in folder.iterdir() if not file.name.startswith(".")] if os.access(folder, os.R_OK) else []
    counts = {
        FOLDER: sum(file.suffix.lower() in TIFF.suffixes + PICTURE.suffixes for file in files),
        BLOCKS: sum(file.suffix.lower() in NETCDF.suffixes for file in files),
        DICOM: sum(map(is_dicom, files)),
    }
    return max(counts, key=counts.__getitem__)


def is_dicom(file: Path) -> bool:
    """Tell whether a file is DICOM. It often has no suffix, or a part of its identifier for one."""
    if file.suffix[1:2].isalpha():
        return file.suffix.lower() in DICOM.suffixes and not file.name.startswith(".")
    with contextlib.suppress(OSError), file.open("rb") as stream:
        start = stream.read(132)
        return start[128:] == b"DICM" or start.startswith(BARE_DICOM)
    return False


def spelling(label: object) -> str:
    """Return the one spelling of a value or a colour of the user's file."""
    text = str(int(label) if isinstance(label, bool) else label).strip().lower()
    if re.fullmatch(r"#[0-9a-f]{6}", text):
        return text
    number = float(text)
    return f"{number:.7g}" if number % 1 else str(int(number))


def written_format(path: Path) -> Format:
    """Return the format to write to `path`."""
    kind = format_of(path)
    if kind is None or path.suffix.lower() not in kind.written:
        meshes = f"liets convert also writes {' and '.join(MESHES)}"
        raise LietsError(f"Cannot write {path}: give a file name that ends in {WRITTEN}. For a mesh, {meshes}.")
    return kind


def is_mesh(path: str | os.PathLike[str], surface: str | None = None, length_unit: str | None = None) -> bool:
    """Tell whether that name stands for a surface. Raises if it does not, and the options of one are given."""
    found = Path(path).suffix.lower() in MESHES
    if not found and (surface or length_unit):
        raise LietsError(f"A surface and a length unit are for a mesh. End the name {path} in {' or '.join(MESHES)}.")
    return found
