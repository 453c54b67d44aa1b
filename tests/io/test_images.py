import gzip
import json

import numpy as np
import pytest
import tifffile
from PIL import Image

import liets

PORE = np.random.default_rng(1).random((12, 6, 7)) < 0.3
GREY = np.where(PORE, 255, 0).astype(np.uint8)
KNOWN = {"pore_value": 255, "voxel_size_um": 2}
MHD = "NDims = 3\nDimSize = 7 6 12\nElementType = MET_{}\nElementSpacing = 2 2 2\n{}ElementDataFile = a.raw\n"


def tiff(path, data=GREY, **options):
    tifffile.imwrite(path / "a.tif", data, **{"photometric": "minisblack"} | options)
    return path / "a.tif"


def folder(path, suffix=".png", skip=None):
    for z, plane in enumerate(GREY):
        if z != skip:
            Image.fromarray(plane).save(path / f"slice{z + 1}{suffix}")
    return path


def binary(path, data):
    path.write_bytes(data)
    return path


def mhd(path, data, kind="UCHAR", extra=""):
    binary(path / "a.raw", data)
    return binary(path / "a.mhd", MHD.format(kind, extra).encode())


def numpy_file(path, save, data=GREY):
    save(path, data)
    return path


def imagej(path, z=2.0):
    return tiff(path, imagej=True, resolution=(0.5, 0.5), metadata={"axes": "ZYX", "unit": "micron", "spacing": z})


FORMS = {
    "BigTIFF": (lambda p: tiff(p, bigtiff=True), KNOWN),
    "LZW": (lambda p: tiff(p, compression="lzw"), KNOWN),
    "plain pages": (lambda p: tiff(p, metadata=None, compression="packbits"), KNOWN),
    "1-bit": (lambda p: tiff(p, PORE), KNOWN | {"pore_value": 1}),
    "16-bit": (lambda p: tiff(p, GREY * np.uint16(257), byteorder=">"), KNOWN | {"pore_value": 65535}),
    "float": (lambda p: tiff(p, PORE * np.float32(0.1)), KNOWN | {"pore_value": 0.1}),
    "palette": (lambda p: tiff(p, photometric="palette", colormap=np.zeros((3, 256), "u2")), KNOWN),
    "grey RGB": (lambda p: tiff(p, np.stack([GREY] * 3, axis=-1), photometric="rgb"), KNOWN),
    "ImageJ": (imagej, {"pore_value": 255}),
    "OME": (
        lambda p: tiff(p, ome=True, metadata={"axes": "ZYX", **{f"PhysicalSize{a}": 2 for a in "XYZ"}}),
        {"pore_value": 255},
    ),
    "PNG slices": (folder, KNOWN),
    "TIFF slices": (lambda p: folder(p, ".TIF"), KNOWN),
    "raw": (lambda p: binary(p / "a.raw", GREY.tobytes()), KNOWN | {"shape": (7, 6, 12)}),
    "raw.gz": (lambda p: binary(p / "a.raw.gz", gzip.compress(GREY.tobytes())), KNOWN | {"shape": (7, 6, 12)}),
    "MHD": (lambda p: mhd(p, GREY.astype(">u2").tobytes(), "USHORT", "ElementByteOrderMSB = True\n"), KNOWN),
    "npy": (lambda p: numpy_file(p / "a.npy", np.save, np.asfortranarray(GREY)), KNOWN),
    "npz": (lambda p: numpy_file(p / "a.npz", np.savez_compressed, PORE), KNOWN | {"pore_value": 1}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rock(form, tmp_path):
    write, given = FORMS[form]
    volume = liets.load(write(tmp_path), **given)
    assert np.array_equal(volume.pore, PORE)
    assert (volume.shape, volume.voxel_size_um) == ((7, 6, 12), 2)
    assert np.array_equal(liets.load(write(tmp_path), **given, crop="1:6,2:,:9").pore, PORE[:9, 2:, 1:6])


def truncated(path):
    return binary(path, path.read_bytes()[: path.stat().st_size * 2 // 3])


FAULTS = {
    r"which value is pore. It holds 0 \(porosity 0.\d+\), 255 \(porosity": (imagej, {}),
    "does not say its voxel size": (lambda p: tiff(p, resolution=(72, 72), resolutionunit="inch"), {"pore_value": 0}),
    "spacing of 2 has no unit": (lambda p: mhd(p, GREY.tobytes()), {"pore_value": 0}),
    "No voxel .* has the pore value 1": (tiff, KNOWN | {"pore_value": 1}),
    "greyscale.*`threshold`": (lambda p: tiff(p, np.arange(504, dtype="u2").reshape(12, 6, 7)), KNOWN),
    "colour image": (lambda p: tiff(p, np.stack([GREY, ~GREY, GREY], axis=-1), photometric="rgb"), KNOWN),
    "NaN": (lambda p: tiff(p, np.where(PORE, np.nan, 1)), KNOWN),
    "non-cubic": (lambda p: imagej(p, z=5), KNOWN),
    "missing or doubled .* between slice4.png and slice6.png": (lambda p: folder(p, skip=4), KNOWN),
    "truncated": (lambda p: truncated(tiff(p, metadata=None)), KNOWN),
    "truncated.* damaged": (lambda p: truncated(imagej(p)), KNOWN),
    "truncated, damaged": (lambda p: truncated(numpy_file(p / "a.npy", np.save)), KNOWN),
    "holds 504 bytes, but .* take 588": (lambda p: binary(p / "a.raw", GREY.tobytes()), KNOWN | {"shape": (7, 7, 12)}),
    "does not hold its shape": (lambda p: binary(p / "a.raw", b"\0"), KNOWN),
    "needs .* GB of memory": (
        lambda p: binary(p / "a.raw.gz", gzip.compress(b"0")),
        KNOWN | {"shape": (100_000,) * 3},
    ),
    "positive number": (tiff, KNOWN | {"voxel_size_um": -1}),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_named(message, tmp_path):
    write, given = FAULTS[message]
    with pytest.raises(liets.LietsError, match=message):
        liets.load(write(tmp_path), **given)


def test_our_tiff_has_imagejs_scale(tmp_path):
    liets.Volume(GREY, 4, 255).save(tmp_path / "a.tif")
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        info = file.imagej_metadata
        assert (info["unit"], info["spacing"], info["slices"], file.pages[0].resolution) == ("um", 4, 12, (0.25, 0.25))
        assert json.loads(info["Info"])["format_version"] == 1


@pytest.mark.parametrize("name", ["a.mhd", "a.vti"])
def test_vtk_finds_a_marker_voxel_where_it_belongs(name, tmp_path):
    import pyvista

    voxels = np.zeros((3, 4, 5), np.uint8)
    voxels[1, 2, 4] = 1
    liets.Volume(voxels, 10, 0).save(tmp_path / name)
    grid = pyvista.read(tmp_path / name)
    points = grid.points if name == "a.mhd" else grid.cell_centers().points - 5
    assert points[grid[grid.array_names[0]] == 1].tolist() == [[40, 20, 10]]
