"""Images that are folders: DICOM, OME-Zarr and NetCDF blocks, each written by its own library."""

import netCDF4
import numpy as np
import pydicom
import pytest
import zarr
from pydicom.uid import CTImageStorage, generate_uid

import liets

ZYX = np.zeros((6, 7, 9), np.uint16)
ZYX[1, 2, 6] = 1


def dicom_slice(path, pixels, series=1, **attributes):
    data = pydicom.Dataset()
    data.SOPClassUID, data.SeriesNumber = CTImageStorage, series
    data.SeriesInstanceUID, data.PixelSpacing = generate_uid(entropy_srcs=[str(series)]), [0.0025] * 2
    data.set_pixel_data(pixels, "MONOCHROME2", 16)
    data.update(attributes)
    data.save_as(path, enforce_file_format=True)


def dicom(folder, suffix=".dcm", series=1, **attributes):
    """Neither the names nor the numbers are in the order of the slices."""
    for z, name in enumerate((3, 0, 5, 1, 4, 2)):
        place = {"ImagePositionPatient": [0, 0, round(7 + 0.0025 * z, 4)], "InstanceNumber": name}
        dicom_slice(folder / f"IM{series}{name}{suffix}", ZYX[z], series, **place | attributes)


def ome_zarr(folder, version):
    group = zarr.open_group(folder, mode="w", zarr_format=version)
    for level, values in enumerate((ZYX, ZYX[::2, ::2, ::2])):
        group.create_array(str(level), data=values[None, None], chunks=(1, 1, 2, 4, 4))
    axes = [{"name": "t"}, {"name": "c"}, *({"name": name, "type": "space", "unit": "nanometer"} for name in "zyx")]
    levels = [
        {"path": str(n), "coordinateTransformations": [{"type": "scale", "scale": [1, 1, *[250 * 2**n] * 3]}]}
        for n in range(2)
    ]
    pyramid = {"axes": axes, "datasets": levels, "coordinateTransformations": [{"type": "scale", "scale": [10] * 5}]}
    group.attrs.update({"multiscales": [pyramid]} if version == 2 else {"ome": {"multiscales": [pyramid]}})


def blocks(folder):
    for first in 4, 0, 2:
        with netCDF4.Dataset(folder / f"block{first // 2:08d}.nc", "w", format="NETCDF3_CLASSIC") as file:
            names = [file.createDimension(f"tomo_{a}dim", n).name for a, n in zip("zyx", (2, 7, 9), strict=True)]
            file.createVariable("tomo", "i2", names)[:] = ZYX[first : first + 2]
            file.voxel_size_xyz, file.voxel_unit = np.float32([0.0025] * 3), "mm"
            file.zdim_total, file.zdim_range = 6, np.int32([first, first + 1])


def plain_zarr(folder):
    zarr.create_array(folder, data=ZYX.T, dimension_names=[*"xyz"], attributes={"voxel_size_um": 2.5})


FOLDERS = {
    "DICOM": (dicom, 1),
    "DICOM without suffixes, rescaled": (lambda p: dicom(p, "", RescaleSlope=2, RescaleIntercept=-1000), -998),
    "OME-Zarr 0.4": (lambda p: ome_zarr(p, 2), 1),
    "OME-Zarr 0.5": (lambda p: ome_zarr(p, 3), 1),
    "Zarr": (plain_zarr, 1),
    "blocks": (blocks, 1),
}


@pytest.mark.parametrize("kind", FOLDERS)
def test_the_marker_is_where_it_belongs(kind, tmp_path):
    write, pore_value = FOLDERS[kind]
    write(tmp_path)
    volume, part = (liets.load(tmp_path, pore_value=pore_value, crop=crop) for crop in (None, "3:8,1:,1:5"))
    assert np.array_equal(volume.pore, ZYX > 0) and volume.voxel_size_um == pytest.approx(2.5, rel=1e-9)
    assert np.array_equal(part.pore, ZYX[1:5, 1:, 3:8] > 0)


@pytest.mark.parametrize(
    ("write", "name", "message"),
    [(dicom, "IM15.dcm", "missing or doubled"), (blocks, "block00000002.nc", "do not make up one tomogram of 6")],
)
def test_a_missing_piece_is_noticed(write, name, message, tmp_path):
    write(tmp_path)
    (tmp_path / name).unlink()
    with pytest.raises(liets.LietsError, match=message):
        liets.load(tmp_path, pore_value=1)


def test_one_of_two_dicom_series_and_frames_in_one_file(tmp_path):
    dicom(tmp_path)
    dicom(tmp_path, series=2, PixelSpacing=[0.001] * 2)
    with pytest.raises(liets.LietsError, match=r"1 \(6 slices\), 2 \(6 slices\).*`dataset`"):
        liets.load(tmp_path, pore_value=1)
    with pytest.raises(liets.LietsError, match="non-cubic"):
        liets.load(tmp_path, pore_value=1, dataset=2)
    dicom_slice(tmp_path / "frames.dcm", ZYX, SpacingBetweenSlices=0.0025)
    volume = liets.load(tmp_path / "frames.dcm", pore_value=1)
    assert np.array_equal(volume.pore, ZYX > 0) and volume.voxel_size_um == 2.5
