"""Folders of slices as scanners and editors leave them, and OME-TIFFs spread over several files."""

import numpy as np
import pytest
import tifffile
from PIL import Image

import liets
from liets.images.scans.opening import files_read

PORE = np.random.default_rng(1).random((6, 8, 9)) < 0.3
PORE[0] = False
GREY = np.where(PORE, 0, 255).astype(np.uint8)
KNOWN = {"pore_value": 0, "voxel_size_um": 2}


def save(folder, name, planes):
    for z, plane in enumerate(planes):
        (plane if isinstance(plane, Image.Image) else Image.fromarray(plane)).save(folder / name.format(z + 31))


def test_a_scanners_preview_is_left_out_and_named(tmp_path):
    save(tmp_path, "core_rec{:08}.bmp", GREY)
    save(tmp_path, "core_rec_spr.bmp", [GREY[:, 0]])
    with pytest.warns(liets.LietsWarning, match="Left out core_rec_spr.bmp"):
        volume = liets.load(tmp_path, **KNOWN)
    assert np.array_equal(volume.pore, PORE)
    assert "core_rec_spr.bmp" in volume.provenance["scan"]["steps"][0]


def test_two_series_are_listed_and_one_is_chosen(tmp_path):
    save(tmp_path, "grey{}.png", ~GREY)
    save(tmp_path, "seg{}.png", GREY)
    with pytest.raises(liets.LietsError, match=r"'grey\*\.\*' \(6 files\), 'seg\*\.\*' .*`dataset`"):
        liets.load(tmp_path, **KNOWN)
    assert np.array_equal(liets.load(tmp_path, dataset="seg*.*", **KNOWN).pore, PORE)


def test_two_colours_where_the_first_slice_is_grey(tmp_path):
    save(tmp_path, "{}.png", np.where(PORE[..., None], np.uint8([30, 90, 220]), np.uint8(200)))
    for wrong in None, 200:
        with pytest.raises(liets.LietsError, match=r"'#1e5adc' \(porosity 0.2\d+\), '#c8c8c8'"):
            liets.load(tmp_path, voxel_size_um=2, pore_value=wrong)
    assert np.array_equal(liets.load(tmp_path, pore_value="#1E5ADC", voxel_size_um=2).pore, PORE)


def test_slices_whose_palettes_differ(tmp_path):
    pictures = []
    for z, plane in enumerate(PORE):
        pictures.append(Image.fromarray((plane ^ bool(z % 2)).astype(np.uint8)))
        pictures[-1].putpalette([0, 0, 255, 9, 9, 9] if z % 2 else [9, 9, 9, 0, 0, 255])
    save(tmp_path, "{}.png", pictures)
    for value in 1, "#0000ff":
        assert np.array_equal(liets.load(tmp_path, pore_value=value, voxel_size_um=2).pore, PORE)


def test_a_damaged_slice_is_named(tmp_path):
    save(tmp_path, "{}.png", GREY)
    (tmp_path / "33.png").write_bytes((tmp_path / "33.png").read_bytes()[:50])
    with pytest.raises(liets.LietsError, match=r"33\.png"):
        liets.load(tmp_path, **KNOWN)


@pytest.fixture
def ome_files(tmp_path):
    names = [f"z{z}.ome.tif" for z in range(len(GREY))]
    data = "".join(
        f'<TiffData FirstZ="{z}" IFD="0" PlaneCount="1"><UUID FileName="{name}">urn:uuid:{z}</UUID></TiffData>'
        for z, name in enumerate(names)
    )
    sizes = 'SizeX="9" SizeY="8" SizeZ="6" SizeC="1" SizeT="1" PhysicalSizeX="2" PhysicalSizeY="2" PhysicalSizeZ="2"'
    for z, name in enumerate(names):
        xml = (
            f'<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:{z}">'
            f'<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint8" {sizes}>'
            f'<Channel ID="Channel:0" SamplesPerPixel="1"/>{data}</Pixels></Image></OME>'
        )
        tifffile.imwrite(tmp_path / name, GREY[z], description=xml, metadata=None, ome=False)
    return [tmp_path / name for name in names]


def test_one_ome_tiff_for_each_slice(ome_files):
    for path in ome_files[0], ome_files[0].parent:
        volume = liets.load(path, pore_value=0)
        assert (volume.pore.tolist(), volume.voxel_size_um) == (PORE.tolist(), 2)
        assert np.array_equal(liets.load(path, pore_value=0, crop=":,2:,3:5").pore, PORE[3:5, 2:])
        assert set(files_read(path)) >= set(ome_files)  # so that a study reruns when any changes


def test_an_ome_stack_that_lacks_its_last_file(ome_files):
    ome_files[-1].unlink()
    for path in ome_files[0], ome_files[0].parent:
        with pytest.raises(liets.LietsError, match=r"promises 6 .* 5"):
            liets.load(path, pore_value=0)
