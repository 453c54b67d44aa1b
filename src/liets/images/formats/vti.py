"""VTK image data, for ParaView. x varies fastest, as in our arrays, so they are written as they lie."""

import contextlib
import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from liets.errors import LietsError
from liets.images.formats.scan import Hints, Rock, Scan, as_xyz, choose_dataset, loaded_scan, needing
from liets.storage.files import atomic

TYPES = {"u": "UInt", "i": "Int", "f": "Float"}


def write(rock: Rock, path: Path, threads: int) -> None:
    """Write the voxels as the cell array `phase`."""
    write_fields(path, rock.voxel_size_um, {"phase": rock.voxels}, rock.info())


def write_fields(
    path: Path, voxel_size_um: float, fields: dict[str, np.ndarray], info: dict[str, Any] | None = None
) -> None:
    """Write cell arrays indexed (z, y, x), with a last axis of three for a vector. Lengths are in µm."""
    nz, ny, nx = next(iter(fields.values())).shape[:3]
    extent, spacing = f"0 {nx} 0 {ny} 0 {nz}", " ".join([repr(float(voxel_size_um))] * 3)
    lines = [
        '<?xml version="1.0"?>',
        f'<VTKFile type="ImageData" version="1.0" byte_order="{sys.byteorder.title()}Endian" header_type="UInt64">',
        f'<ImageData WholeExtent="{extent}" Origin="0 0 0" Spacing="{spacing}">',
    ]
    if info:
        codes = " ".join(map(str, json.dumps(info).encode() + b"\0"))
        array = f'<Array type="String" Name="liets" NumberOfTuples="1" format="ascii">{codes}</Array>'
        lines.append(f"<FieldData>{array}</FieldData>")
    scalars = next(name for name, values in fields.items() if values.ndim == 3)
    lines += [f'<Piece Extent="{extent}">', f'<CellData Scalars="{scalars}">']
    offset = 0
    for name, values in fields.items():
        kind, components = f"{TYPES[values.dtype.kind]}{8 * values.itemsize}", values.size // (nx * ny * nz)
        array = f'type="{kind}" Name="{name}" NumberOfComponents="{components}" format="appended" offset="{offset}"'
        lines.append(f"<DataArray {array}/>")
        offset += 8 + values.nbytes
    lines += ["</CellData>", "</Piece>", "</ImageData>", '<AppendedData encoding="raw">', "_"]
    with atomic(path) as partial, partial.open("wb") as stream:
        stream.write("\n".join(lines).encode())
        for values in fields.values():
            stream.write(values.nbytes.to_bytes(8, sys.byteorder))
            for plane in values:
                stream.write(np.ascontiguousarray(plane).data)
        stream.write(b"\n</AppendedData>\n</VTKFile>\n")


def read_fields(path: Path) -> dict[str, Any]:
    """Return what `write_fields` wrote, with its `voxel_size_um`. Empty for a rock, or for another program's file."""
    with path.open("rb") as stream:
        header, marker, _ = stream.read(4096).partition(b'<AppendedData encoding="raw">\n_')
        if not marker or b"<FieldData>" in header:
            return {}
        root, types = ElementTree.fromstring(header + b"</VTKFile>"), {name: kind for kind, name in TYPES.items()}
        image, order = root[0].attrib, "<" if root.get("byte_order") == "LittleEndian" else ">"
        shape = [int(end) for end in image["WholeExtent"].split()[::-2]]
        fields: dict[str, Any] = {"voxel_size_um": float(image["Spacing"].split()[0])}
        for array in (each.attrib for each in root.iter("DataArray")):
            name, components = array["type"].rstrip("0123456789"), int(array["NumberOfComponents"])
            dtype = f"{order}{types[name]}{int(array['type'].removeprefix(name)) // 8}"
            stream.seek(len(header + marker) + int(array["offset"]) + 8)
            values = np.fromfile(stream, dtype, components * math.prod(shape))
            fields[array["Name"]] = values.reshape(shape + [components] * (components > 1))
        return fields


@contextlib.contextmanager
def _failures() -> Iterator[None]:
    """VTK prints its errors, and carries on with an empty or partly filled array."""
    from vtkmodules import vtkCommonCore as core

    window, earlier = core.vtkStringOutputWindow(), core.vtkOutputWindow.GetInstance()
    verbosity = core.vtkLogger.GetCurrentVerbosityCutoff()
    core.vtkOutputWindow.SetInstance(window)
    core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)
    try:
        yield
    finally:
        core.vtkOutputWindow.SetInstance(earlier)
        core.vtkLogger.SetStderrVerbosity(verbosity)
    if "ERROR" in (text := window.GetOutput() or ""):
        raise ValueError(text.strip().splitlines()[1].partition("): ")[2][:200])


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open the one array of cells or points, or the one that the hints name. Only ours have a unit."""
    with needing("'liets[vtk]'", path):
        from vtkmodules.util.numpy_support import vtk_to_numpy
        from vtkmodules.vtkIOXML import vtkXMLImageDataReader
    with path.open("rb") as stream:  # VTK would read past the end of appended data, and not say so
        stream.seek(max(0, path.stat().st_size - 256))
        if b"</VTKFile>" not in stream.read():
            raise EOFError("it ends before its closing tag")
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(path))
    selections = {"Point": reader.GetPointDataArraySelection(), "Cell": reader.GetCellDataArraySelection()}
    with _failures():
        reader.UpdateInformation()
        for selection in selections.values():
            selection.DisableAllArrays()
        reader.Update()
    image = reader.GetOutput()
    points = image.GetDimensions()[::-1]
    shapes = {"Point": points, "Cell": tuple(max(count - 1, 1) for count in points)}
    elements = {s.GetArrayName(n): element for element, s in selections.items() for n in range(s.GetNumberOfArrays())}
    name = choose_dataset(path, {key: as_xyz(shapes[element]) for key, element in elements.items()}, hints.dataset)
    shape = shapes[elements[name]]

    def load() -> np.ndarray:
        selections[elements[name]].EnableArray(name)
        with _failures():
            reader.Update()
        values = vtk_to_numpy(getattr(reader.GetOutput(), f"Get{elements[name]}Data")().GetArray(name))
        if values.ndim > 1:
            raise LietsError(f"{name} in {path} is a vector. Choose one of single values with --dataset (dataset).")
        return values.reshape(shape)

    scan = loaded_scan(shape, np.uint8, load, path)  # VTK tells the type only with the values
    scan.dataset, scan.spacing = name, tuple(map(abs, image.GetSpacing()[: 3 if shape[0] > 1 else 2]))
    if name == "phase" and (ours := image.GetFieldData().GetAbstractArray("liets")):
        scan.adopt(json.loads(ours.GetValue(0)), path)
        scan.unit_um = 1.0
    yield scan
