"""Each format, written by its own library or from its specification, with a marker voxel in a shape that is no cube."""

import contextlib
import io
import json
import lzma
import subprocess
import sys
import tarfile
import tracemalloc
import zipfile
import zlib

import h5py
import hdf5plugin
import mrcfile
import netCDF4
import nibabel
import nrrd
import numpy as np
import pytest
import pyvista
import scipy.io
import tifffile

import liets
from liets.images.formats.kinds import FORMATS
from liets.images.formats.readers import module_of
from liets.images.scans.opening import files_read

NX, NY, NZ = 9, 7, 5
MARKER = {"x": 6, "y": 2, "z": 1}
XYZ = np.zeros((NX, NY, NZ), np.uint8)  # indexed as the specifications are: x first, and fastest in the file
XYZ[MARKER["x"], MARKER["y"], MARKER["z"]] = 1
ZYX, BYTES = np.ascontiguousarray(XYZ.T), XYZ.tobytes(order="F")
SIZE, RAW = {"voxel_size_um": 2.5}, {"voxel_size_um": 2.5, "shape": (NX, NY, NZ)}


def tar(path, members=None):
    with tarfile.open(path, "w:gz" if path.suffix != ".tar" else "w") as archive:
        for name, data in (members or {"README.txt": b"Berea", "scan/._rock.raw": b"", "scan/rock.raw": BYTES}).items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


def zipped(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("rock.raw", BYTES)


def hdf5(path, values=ZYX, labels="", **attributes):
    with h5py.File(path, "w") as file:
        file["angles"] = np.arange(5.0)
        dataset = file.create_dataset("exchange/data", data=values, chunks=True, compression="gzip")
        dataset.attrs.update(attributes)
        for axis, label in zip(dataset.dims, labels, strict=False):
            axis.label = label


def netcdf(path, kind="NETCDF4", order="zyx", slices=None):
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for name, count in zip("xyz", XYZ.shape, strict=True):
            file.createDimension(name, count)
            positions = file.createVariable(name, "f4", (name,))
            positions[:], positions.units = 0.0025 * np.arange(count), "mm"
        values = XYZ.transpose(["xyz".index(name) for name in order])
        file.createVariable("phase", "i2", tuple(order))[:slices] = values[:slices]


def tomogram(path):
    """As the Australian National University's scanners write it."""
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        names = [file.createDimension(f"tomo_{name}dim", n).name for name, n in zip("zyx", ZYX.shape, strict=True)]
        file.createVariable("tomo", "i2", names)[:] = np.where(ZYX, 100, 40000).astype("u2").view("i2")
        file.voxel_size_xyz, file.voxel_unit = np.float32([0.0025] * 3), "mm"


def matlab_73(path):
    """HDF5 behind a MATLAB header. MATLAB's first index is the fastest, so HDF5 lists it last."""
    with h5py.File(path, "w", userblock_size=512) as file:
        file["BW"], file["resolution"] = XYZ.T, [[2.5]]
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def avizo(path, kind="BINARY-LITTLE-ENDIAN", field="byte", data=BYTES, codec=""):
    box = f"0 {2.5 * (NX - 1)} 0 {2.5 * (NY - 1)} 5 {5 + 2.5 * (NZ - 1)}"
    header = (
        f'# Avizo {kind} 2.1\n\ndefine Lattice {NX} {NY} {NZ}\n\nParameters {{\n  Units {{ Coordinates "µm" }}\n'
        f'  BoundingBox {box},\n  CoordType "uniform"\n}}\n\nLattice {{ {field} Labels }} @1'
        f"{f'({codec},{len(data)})' if codec else ''}\n\n# Data section follows\n@1\n"
    )
    path.write_bytes(header.encode() + data + b"\n")


def run_lengths():
    before, after = BYTES.index(1) - 1, len(BYTES) - BYTES.index(1) - 2
    return bytes([before, 0, 128 + 3, 0, 1, 0, 127, 0, after - 127, 0])


def vti(path, cells):
    grid = pyvista.ImageData(dimensions=np.add(XYZ.shape, cells), spacing=(2.5,) * 3)
    places = grid.cell_centers().points - 1.25 if cells else grid.points
    grid["rock"] = (places == 2.5 * np.array(list(MARKER.values()))).all(axis=1).astype(np.uint8)
    grid.save(path)


def mhd_of_tiff(path):
    tifffile.imwrite(path.with_suffix(".tif"), ZYX)
    keys = f"DimSize = {NX} {NY} {NZ}\nElementType = MET_UCHAR\nElementSize = 2.5e-3 2.5e-3 2.5e-3\nUnit = 1e-3\n"
    path.write_text(f"{keys}ElementDataFile = {path.stem}.tif\n")


def named_axes(path, names, values, steps=(2.5, 2.5, 2.5), **of_file):
    with netCDF4.Dataset(path, "w") as file:
        for name, count, step in zip(names, values.shape, steps, strict=True):
            file.createDimension(name, count)
            positions = file.createVariable(name, "f8", (name,))
            positions[:], positions.units = step * np.arange(count), "µm"
        file.createVariable("phase", "i2", names)[:] = values
        file.setncatts(of_file)


def nifti(path, values=XYZ, sizes=(0.0025,) * 3):
    image = nibabel.Nifti1Image(values, np.diag([*sizes, 1]))
    image.header.set_xyzt_units("mm")
    nibabel.save(image, path)


def mrc(path, values=ZYX, **header):
    with mrcfile.new(path, values.astype("i1"), "gzip" if path.suffix == ".gz" else None) as file:
        file.voxel_size = 25000
        for key, value in header.items():
            file.header[key] = value


def blosc(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("data", data=ZYX, **hdf5plugin.Blosc())


def nrrd_by_hand(path, lines):
    path.write_bytes(
        f"NRRD0004\ntype: uint8\ndimension: 3\nsizes: {NX} {NY} {NZ}\nencoding: raw\n{lines}\n\n".encode() + BYTES
    )


IN_MM = {"space directions": 0.0025 * np.eye(3), "space units": ["mm"] * 3, "space dimension": 3}
TAGS = json.dumps({"axes": [{"key": key} for key in "txyzc"]})
FILES = {
    "a.raw.tar.gz": (tar, RAW),
    "a.tar": (tar, RAW),
    "a.zip": (zipped, RAW),
    "a.raw.xz": (lambda p: p.write_bytes(lzma.compress(BYTES)), RAW),
    "a.nrrd": (lambda p: nrrd.write(str(p), XYZ, IN_MM), {}),
    "a.nhdr": (lambda p: nrrd.write(str(p), XYZ.astype(">u2"), {"encoding": "raw", "spacings": [1] * 3}), SIZE),
    "a.h5": (lambda p: hdf5(p, element_size_um=np.float32([2.5] * 3)), {}),
    "labelled.h5": (lambda p: hdf5(p, XYZ, "xyz"), SIZE),
    "ilastik.h5": (lambda p: hdf5(p, XYZ[None, ..., None], axistags=TAGS), SIZE),
    "four.nc": (netcdf, {}),
    "classic.nc": (lambda p: netcdf(p, "NETCDF3_CLASSIC"), {}),
    "turned.nc": (lambda p: netcdf(p, order="xzy"), {}),
    "tomogram.nc": (tomogram, {"pore_value": 100}),
    "old.mat": (lambda p: scipy.io.savemat(p, {"BW": XYZ > 0, "resolution": 2.5, "name": "Berea"}), SIZE),
    "new.mat": (matlab_73, SIZE),
    "a.am": (avizo, {}),
    "big.am": (lambda p: avizo(p, "BINARY", "ushort", ZYX.astype(">u2").tobytes()), {}),
    "text.am": (lambda p: avizo(p, "3D ASCII", data=" \n".join(map(str, BYTES)).encode()), {}),
    "zip.am": (lambda p: avizo(p, data=zlib.compress(BYTES), codec="HxZip"), {}),
    "runs.am": (lambda p: avizo(p, data=run_lengths(), codec="HxByteRLE"), {}),
    "cells.vti": (lambda p: vti(p, 1), SIZE),
    "points.vti": (lambda p: vti(p, 0), SIZE),
    "of_tiff.mhd": (mhd_of_tiff, {}),
    "xy_depth.nc": (lambda p: named_axes(p, ("x", "y", "depth"), XYZ), {}),
    "rows_columns_slice.nc": (lambda p: named_axes(p, ("row", "column", "slice"), XYZ.swapaxes(0, 1)), {}),
    "global_scale.nc": (lambda p: named_axes(p, ("z", "y", "x"), ZYX, scale_factor=0.5), {}),
    "y_x_slice.h5": (lambda p: hdf5(p, XYZ.swapaxes(0, 1), ["y", "x", "slice"]), SIZE),
    "listed.h5": (lambda p: hdf5(p, XYZ, axes="x:y:depth"), SIZE),
    "blosc.h5": (blosc, SIZE),
    "micro.nrrd": (lambda p: nrrd_by_hand(p, 'spacings: 2.5 2.5 2.5\nunits: "µm" "μm" "µm"'), {}),
    "nearly_cubic.nrrd": (lambda p: nrrd_by_hand(p, 'spacings: 2.505 2.495 2.5\nunits: "um" "um" "um"'), SIZE),
    "uchar.am": (lambda p: avizo(p, field="uchar"), {}),
    "a.nii": (nifti, {}),
    "a.nii.gz": (lambda p: nifti(p, XYZ[..., None]), {}),
    "a.mrc": (mrc, {}),
    "turned.mrc.gz": (lambda p: mrc(p, XYZ, mapc=3, maps=1), SIZE),
    "unsigned.rec": (lambda p: mrc(p, 200 * ZYX, dmax=200), {"pore_value": 200}),
    "ours.vti": (lambda p: liets.Volume(XYZ.T, 2.5, 1).save(p), {"pore_value": 0}),
}


def made(name, folder):
    write, given = FILES[name]
    write(folder / name)
    return folder / name, {"pore_value": 1} | given


@pytest.mark.parametrize("name", FILES)
def test_the_marker_is_where_it_belongs(name, tmp_path):
    path, given = made(name, tmp_path)
    volume, part = liets.load(path, **given), liets.load(path, **given, crop="3:8,1:,1:4")
    assert (volume.shape, volume.voxel_size_um) == ((NX, NY, NZ), pytest.approx(2.5, rel=1e-9))
    assert np.argwhere(volume.pore).tolist() == [[MARKER[axis] for axis in "zyx"]]
    assert np.array_equal(part.pore, volume.pore[1:4, 1:, 3:8])


@pytest.mark.parametrize("name", FILES)
def test_a_file_that_is_cut_short_is_refused_or_whole(name, tmp_path, capfd):
    """Some files end in padding or in other arrays, whose loss does no harm."""
    path, given = made(name, tmp_path)
    data = next((other for other in tmp_path.iterdir() if other != path), path)
    whole, refused = data.read_bytes(), 0
    for length in {*np.linspace(0, len(whole) - 1, 12).astype(int).tolist(), *range(len(whole) - 40, len(whole), 8)}:
        data.write_bytes(whole[: max(length, 0)])
        refused += 1
        with contextlib.suppress(liets.LietsError):
            volume = liets.load(path, **given)
            assert np.array_equal(volume.pore, ZYX > 0), length
            refused -= 1
    assert refused >= 3
    assert capfd.readouterr().err == ""


def unwritten_hdf5(path, **options):
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("data", ZYX.shape, "u1", **options)
        if options:
            dataset[:2] = ZYX[:2]


def unfinished_ome(path):
    header = tifffile.OmeXml()
    header.addimage(ZYX.dtype, ZYX.shape, (NZ, 1, 1, NY, NX, 1), axes="ZYX")
    with tifffile.TiffWriter(path, ome=False) as tiff:
        for z, plane in enumerate(ZYX[:2]):
            tiff.write(plane, description=None if z else header.tostring().encode(), metadata=None)


def described_tiff(path, description):
    with tifffile.TiffWriter(path) as tiff:
        for z, plane in enumerate(ZYX[:2]):
            tiff.write(plane, description=None if z else description, metadata=None)


UNFINISHED = {
    "a.ome.tif": (unfinished_ome, "promises 5 planes, and only 2"),
    "imagej.tif": (lambda p: described_tiff(p, "ImageJ=1.54\nimages=5\nslices=5\n"), "truncated or damaged"),
    "shaped.tif": (lambda p: described_tiff(p, json.dumps({"shape": ZYX.shape})), "truncated or damaged"),
    "sparse.tif": (
        lambda p: tifffile.imwrite(p, iter([np.ones((16, 16), "u1"), None]), shape=(32, 16), dtype="u1", tile=(16, 16)),
        "part of its data is missing",
    ),
    "chunks.h5": (lambda p: unwritten_hdf5(p, chunks=(1, NY, NX)), "should have 5 chunks, and 2"),
    "empty.h5": (unwritten_hdf5, "should have 315 bytes, and 0"),
    "four.nc": (lambda p: netcdf(p, slices=2), "189 voxels of -32767, which it calls missing"),
    "classic.nc": (lambda p: netcdf(p, "NETCDF3_CLASSIC", slices=2), "189 voxels of -32767"),
    "runs.am": (lambda p: avizo(p, data=run_lengths()[:-2], codec="HxByteRLE"), "holds 216 bytes, but"),
}


@pytest.mark.parametrize("name", UNFINISHED)
def test_a_file_that_holds_less_than_it_promises(name, tmp_path):
    write, message = UNFINISHED[name]
    write(tmp_path / name)
    with pytest.raises(liets.LietsError, match=message):
        liets.load(tmp_path / name, pore_value=0, **SIZE)


def deflate64(path):
    zipped(path)
    data = bytearray(path.read_bytes())
    data[8] = data[data.index(b"PK\x01\x02") + 10] = 9
    path.write_bytes(data)


SOUND = {
    "long_depth.nc": (lambda p: named_axes(p, ("depth", "y", "x"), ZYX, (5, 2.5, 2.5)), "non-cubic voxels"),
    "times.nc": (lambda p: named_axes(p, ("time", "y", "x"), ZYX), "5 values along 'time'"),
    "channels.h5": (lambda p: hdf5(p, XYZ[..., :3], ["y", "x", "channel"]), "3 values along 'channel'"),
    "channels.tif": (lambda p: tifffile.imwrite(p, ZYX[:2], imagej=True, metadata={"axes": "CYX"}), "several channels"),
    "times.nii": (lambda p: nifti(p, np.stack([XYZ] * 2, -1)), "several times"),
    "unset.nii": (lambda p: nifti(p, sizes=(1, 1, 1)), "its spacing of 1 has no unit"),
    "nearly.nrrd": (lambda p: nrrd_by_hand(p, "spacings: 2.505 2.495 2.5"), "To take them as cubes, give"),
    "list.nhdr": (lambda p: nrrd_by_hand(p, "data file: LIST\na.raw\nb.raw"), "in a list of files"),
    "large.zip": (deflate64, "Deflate64"),
    "complex.am": (lambda p: avizo(p, field="complex"), "values of type complex"),
    "really_hdf5.tif": (hdf5, "holds HDF5, unlike its name"),
    "no_suffix": (lambda p: tifffile.imwrite(p, ZYX), "Rename it to end in .tif"),
    "a.tif.xz": (lambda p: p.write_bytes(lzma.compress(BYTES)), "is compressed TIFF"),
    "a.txm": (lambda p: p.write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"), "Xradia"),
    "pointer.npy": (lambda p: p.write_text("version https://git-lfs.github.com/spec/v1"), "git lfs pull"),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_file_that_cannot_be_used_is_named_for_what_it_is(name, tmp_path):
    write, message = SOUND[name]
    write(tmp_path / name)
    with pytest.raises(liets.LietsError, match=message) as caught:
        liets.load(tmp_path / name, pore_value=0)
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("target", ["exchange/data", "exchange"])
def test_hdf5_links_are_followed_and_their_files_count_as_inputs(target, tmp_path):
    hdf5(tmp_path / "data.h5")
    with h5py.File(tmp_path / "a.nxs", "w") as file:
        file["entry/data"] = h5py.ExternalLink("data.h5", target)
        file["again"], file["entry/loop"] = h5py.SoftLink("/entry/data"), h5py.SoftLink("/entry")
    assert np.array_equal(liets.load(tmp_path / "a.nxs", pore_value=1, **SIZE).voxels, ZYX)
    assert tmp_path / "data.h5" in files_read(tmp_path / "a.nxs")
    (tmp_path / "data.h5").unlink()
    with pytest.raises(liets.LietsError, match=r"links to data\.h5, which is missing"):
        liets.load(tmp_path / "a.nxs", pore_value=1, **SIZE)


def two_in_hdf5(path):
    with h5py.File(path, "w") as file:
        file["grey"], file["labels"] = 1 - ZYX, ZYX


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.h5", two_in_hdf5),
        ("a.npz", lambda p: np.savez(p, grey=1 - ZYX, labels=ZYX, size=2.5)),
        ("a.mat", lambda p: scipy.io.savemat(p, {"grey": 1 - XYZ, "labels": XYZ})),
        ("a.tgz", lambda p: tar(p, {"grey": bytes(len(BYTES)), "labels": BYTES})),
    ],
)
def test_several_arrays_are_listed_and_one_is_chosen(name, write, tmp_path):
    write(path := tmp_path / name)
    for wrong in None, "other":
        with pytest.raises(liets.LietsError, match=r"grey \(.*\), labels \(.*`dataset`"):
            liets.load(path, pore_value=1, dataset=wrong, **RAW)
    volume = liets.load(path, pore_value=1, dataset="labels", **RAW)
    assert np.array_equal(volume.pore, ZYX > 0)
    assert volume.provenance["scan"]["dataset"] == "labels"


def test_an_archives_size_is_checked_before_it_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("rock.raw", bytes(10**7))
    with pytest.raises(liets.LietsError, match=r"rock\.raw in .* holds 10,000,000 bytes"):
        liets.load(tmp_path / "a.zip", pore_value=0, **RAW)
    assert [path.name for path in tmp_path.iterdir()] == ["a.zip"]


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("cells.vti", "vtkmodules.vtkIOXML", "vtk"), ("a.nii", "nibabel", "formats"), ("a.mrc", "mrcfile", "formats")],
)
def test_a_missing_library_is_named_with_its_install_command(name, module, extra, tmp_path, monkeypatch):
    path, given = made(name, tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(liets.LietsError, match=rf"pip install 'liets\[{extra}\]'"):
        liets.load(path, **given)


@pytest.mark.parametrize("command", ["cropD 0 0 0 4 4 4", "direction z", "threshold 0 1", "pore 1 1", "resampleMean 2"])
def test_pnextracts_commands_are_refused_by_name(command, tmp_path):
    path, given = made("of_tiff.mhd", tmp_path)
    path.write_text(f"{path.read_text()}// replaceRange 0 1 1\n{command}\n")
    with pytest.raises(liets.LietsError, match=f"changes the image: {command.split()[0]}\\."):
        liets.load(path, **given)


@pytest.mark.parametrize("name", ["a.raw", "a.tif", "a.h5", "a.npy"])
def test_a_crop_reads_only_what_it_needs(name, tmp_path):
    voxels = np.zeros((200, 300, 400), np.uint8)
    voxels[105, 206, 307] = 1
    write = {"a.raw": lambda p, v: v.tofile(p), "a.tif": tifffile.imwrite, "a.h5": hdf5, "a.npy": np.save}[name]
    write(tmp_path / name, voxels)
    given = {"pore_value": 1, "shape": (400, 300, 200), "crop": "300:320,200:220,100:120", **SIZE}
    liets.load(tmp_path / name, **given)  # imports what it needs
    tracemalloc.start()
    volume = liets.load(tmp_path / name, **given)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.argwhere(volume.pore).tolist() == [[5, 6, 7]]
    assert peak < voxels.size / 2


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-be"])
def test_a_unit_keeps_its_mu_in_any_encoding(encoding, tmp_path):
    unit = np.void("µm".encode(encoding))
    hdf5(tmp_path / "a.h5", voxel_size=2.5, voxel_unit=np.array([unit]))
    assert liets.load(tmp_path / "a.h5", pore_value=1).voxel_size_um == 2.5


@pytest.mark.parametrize("name", ["a.am", "a.nrrd"])
def test_a_header_in_windows_1252_keeps_its_mu(name, tmp_path):
    path = tmp_path / name
    if name == "a.am":
        avizo(path)
    else:
        nrrd_by_hand(path, 'spacings: 2.5 2.5 2.5\nunits: "µm" "µm" "µm"')
    path.write_bytes(path.read_bytes().replace("µ".encode(), "µ".encode("cp1252")))
    assert liets.load(path, pore_value=1).voxel_size_um == pytest.approx(2.5)


def test_every_format_has_a_reader():
    assert all(callable(module_of(kind).open_scan) for kind in FORMATS)


def test_reading_a_tiff_imports_no_library_of_another_format(tmp_path):
    liets.Volume(ZYX, 2.5, 1).save(tmp_path / "a.tif")
    script = "import sys, liets; liets.load(sys.argv[1]); print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.tif"], text=True).split()
    others = {"PIL", "h5py", "mrcfile", "natsort", "nibabel", "nrrd", "pydicom", "scipy.io", "vtkmodules", "zarr"}
    assert "tifffile" in imported and not others & set(imported)
