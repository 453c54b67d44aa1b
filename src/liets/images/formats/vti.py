"""Read and write VTK image data (.vti), for ParaView. x varies fastest in VTK too, so arrays need no transposing."""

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
    """Write a rock as VTK image data, with its labels in the cell array `phase`."""
    write_fields(path, rock.voxel_size_um, {"phase": rock.voxels}, rock.info())


def write_fields(
    path: Path, voxel_size_um: float, fields: dict[str, np.ndarray], info: dict[str, Any] | None = None
) -> None:
    """Write named arrays to a .vti file as cell data, with lengths in µm.

    Each of the `fields` is indexed (z, y, x), with a last axis of three for a vector. At least one must be a scalar.
    `info` is stored as JSON in the file's field data.
    """
    nz, ny, nx = next(iter(fields.values())).shape[:3]
    extent = f"0 {nx} 0 {ny} 0 {nz}"
    spacing = " ".join([repr(float(voxel_size_um))] * 3)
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
        kind = f"{TYPES[values.dtype.kind]}{8 * values.itemsize}"
        components = values.size // (nx * ny * nz)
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
    """Read the arrays that `write_fields` wrote to a .vti file, by name, and add the key `voxel_size_um`.

    The result is empty if the file holds a rock, or is not laid out as `write_fields` lays it out.
    """
    with path.open("rb") as stream:
        header, marker, _ = stream.read(4096).partition(b'<AppendedData encoding="raw">\n_')
        if not marker or b"<FieldData>" in header:
            return {}
        root = ElementTree.fromstring(header + b"</VTKFile>")
        types = {name: kind for kind, name in TYPES.items()}
        image = root[0].attrib
        order = "<" if root.get("byte_order") == "LittleEndian" else ">"
        shape = [int(end) for end in image["WholeExtent"].split()[::-2]]
        fields: dict[str, Any] = {"voxel_size_um": float(image["Spacing"].split()[0])}
        for array in (each.attrib for each in root.iter("DataArray")):
            name = array["type"].rstrip("0123456789")
            components = int(array["NumberOfComponents"])
            dtype = f"{order}{types[name]}{int(array['type'].removeprefix(name)) // 8}"
            stream.seek(len(header + marker) + int(array["offset"]) + 8)
            values = np.fromfile(stream, dtype, components * math.prod(shape))
            fields[array["Name"]] = values.reshape([*shape, components] if components > 1 else shape)
        return fields


@contextlib.contextmanager
def _raising_vtk_errors() -> Iterator[None]:
    """Raise `ValueError` if VTK reports an error in the block. VTK would print it, and go on with a partial array."""
    from vtkmodules import vtkCommonCore as core

    window = core.vtkStringOutputWindow()
    earlier = core.vtkOutputWindow.GetInstance()
    verbosity = core.vtkLogger.GetCurrentVerbosityCutoff()
    core.vtkOutputWindow.SetInstance(window)
    core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)
    try:
        yield
    finally:
        core.vtkOutputWindow.SetInstance(earlier)
        core.vtkLogger.SetStderrVerbosity(verbosity)
    text = window.GetOutput() or ""
    if "ERROR" in text:
        raise ValueError(text.strip().splitlines()[1].partition("): ")[2][:200])


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open the only cell or point array in a .vti file, or the one that `hints.dataset` names.

    VTK stores no unit, so the voxel size is known only in a file that liets wrote.
    """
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
    with _raising_vtk_errors():
        reader.UpdateInformation()
        for selection in selections.values():
            selection.DisableAllArrays()
        reader.Update()
    image = reader.GetOutput()
    points = image.GetDimensions()[::-1]
    shapes = {"Point": points, "Cell": tuple(max(count - 1, 1) for count in points)}
    elements = {}  # "Point" or "Cell", by the name of each array
    for element, selection in selections.items():
        for index in range(selection.GetNumberOfArrays()):
            elements[selection.GetArrayName(index)] = element
    name = choose_dataset(path, {key: as_xyz(shapes[element]) for key, element in elements.items()}, hints.dataset)
    shape = shapes[elements[name]]

    def load() -> np.ndarray:
        selections[elements[name]].EnableArray(name)
        with _raising_vtk_errors():
            reader.Update()
        values = vtk_to_numpy(getattr(reader.GetOutput(), f"Get{elements[name]}Data")().GetArray(name))
        if values.ndim > 1:
            raise LietsError(f"The array {name} in {path} holds vectors. Choose a scalar array with `dataset`.")
        return values.reshape(shape)

    scan = loaded_scan(shape, np.uint8, load, path)  # VTK tells the type only with the values
    scan.dataset = name
    scan.spacing = tuple(map(abs, image.GetSpacing()[: 3 if shape[0] > 1 else 2]))
    info = image.GetFieldData().GetAbstractArray("liets")
    if name == "phase" and info:
        scan.adopt(json.loads(info.GetValue(0)), path)
        scan.unit_um = 1.0
    yield scan
