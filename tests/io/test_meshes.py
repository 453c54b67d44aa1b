"""Meshes, as numpy-stl reads them. It shares no code with what wrote them."""

import numpy as np
import pytest
import stl
from helpers import berea, blobs, image, needs_data, rock
from hypothesis import given
from hypothesis import strategies as st

import liets
from liets.images.meshes import closed_surface


def written(volume, path, **options):
    volume.save(path, **options)
    return stl.Mesh.from_file(str(path))


def volume_of(mesh):
    return float(mesh.get_mass_properties()[0])


def is_closed(corners):
    """Each edge is used once in each direction."""
    _, numbers = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    starts = numbers.reshape(-1, 3).astype(np.int64)
    ends = np.roll(starts, 1, axis=1)
    forward, backward = (np.sort((a << 32 | b).ravel()) for a, b in ((starts, ends), (ends, starts)))
    return np.array_equal(forward, backward) and np.diff(forward).all() and (starts != ends).all()


def test_a_ball_is_smooth_and_in_its_place(tmp_path):
    z, y, x = np.indices((30, 40, 50)) + 0.5
    centre, radius = np.array([31.2, 22.7, 14.4]), 12
    ball = image((x - centre[0]) ** 2 + (y - centre[1]) ** 2 + (z - centre[2]) ** 2 < radius**2, 2.0)
    mesh = written(ball, tmp_path / "a.stl", length_unit="um")
    errors = np.linalg.norm(mesh.vectors / 2 - centre, axis=2) - radius
    assert np.abs(errors).max() < 0.5  # voxels, which is all that the image knows
    assert errors.std() < 0.1
    assert volume_of(mesh) == pytest.approx(4 / 3 * np.pi * 24**3, rel=0.01)
    assert mesh.areas.sum() == pytest.approx(4 * np.pi * 24**2, rel=0.02)  # the voxels' faces have 1.5 times that


@pytest.mark.parametrize("which", ["pores", "solid"])
@pytest.mark.parametrize("make", [rock, pytest.param(lambda: berea(170, 230), marks=needs_data)])
def test_a_rock_is_watertight_and_holds_its_volume(tmp_path, make, which):
    volume = make()
    mesh = written(volume, tmp_path / "a.stl", surface=which, length_unit="mm")
    share = volume.porosity if which == "pores" else 1 - volume.porosity
    size_mm = np.multiply(volume.shape, volume.voxel_size_um / 1e3)
    assert mesh.is_closed(exact=True)
    assert volume_of(mesh) == pytest.approx(share * size_mm.prod(), rel=0.01)
    assert [*mesh.min_, *mesh.max_] == pytest.approx([0, 0, 0, *size_mm])


@given(st.tuples(*[st.integers(1, 7)] * 3), st.floats(0.1, 1), st.integers(0, 99))
def test_any_voxels_give_a_closed_surface(shape, share, seed):
    inside = np.random.default_rng(seed).random(shape) < share
    inside.flat[0] = True
    mesh = closed_surface(inside)
    assert is_closed(mesh.vertices[mesh.triangles])
    assert mesh.volume_and_area()[0] > 0


def test_a_throat_of_one_voxel_stays_open():
    inside = np.zeros((9, 9, 30), bool)
    inside[2:7, 2:7, :8] = inside[2:7, 2:7, -8:] = inside[4, 4] = True
    mesh = closed_surface(inside)
    assert len(mesh.vertices) - len(mesh.triangles) / 2 == 2  # Euler's number of one ball


def test_the_command_states_its_unit_and_ply_is_the_same_mesh(cli, tmp_path):
    rock().save(tmp_path / "a.tif")
    facts = cli("convert a.tif -o a.stl --json")
    assert (facts["surface"], facts["length_unit"], facts["warnings"]) == ("pores", "m", [])
    mesh = stl.Mesh.from_file("a.stl")
    assert (len(mesh), mesh.max_[0]) == (facts["triangles"], pytest.approx(72 * 4e-6))
    assert b"pores, lengths in m" in (tmp_path / "a.stl").read_bytes()[:80]

    cli("convert a.tif -o a.ply --length-unit um")
    header, body = (tmp_path / "a.ply").read_bytes().split(b"end_header\n", 1)
    assert b"\ncomment liets: surface of the pores, lengths in um\n" in header
    faces = np.frombuffer(body[-13 * len(mesh) :], [("count", "u1"), ("corners", "<i4", 3)])
    vertices = np.frombuffer(body[: -13 * len(mesh)], "<f4").reshape(-1, 3)
    assert np.allclose(vertices[faces["corners"]], 1e6 * mesh.vectors)


def test_an_unresolved_rock_says_that_its_volume_is_off(tmp_path):
    with pytest.warns(liets.LietsWarning, match="times the voxels' volume"):
        image(blobs((20, 20, 20), [0.1], width=0.5) == 0).save(tmp_path / "a.stl")


def test_bad_requests(cli, tmp_path):
    image(np.ones((4, 4, 4))).save(tmp_path / "a.tif")
    assert "no solid" in cli("convert a.tif -o a.stl --surface solid", fails=True)
    assert "are for a mesh" in cli("convert a.tif -o b.tif --length-unit mm", fails=True)
    with pytest.raises(liets.LietsError, match="length_unit: should be 'm', 'mm' or 'um'"):
        rock().save(tmp_path / "a.stl", length_unit="inch")
    assert [path.name for path in tmp_path.iterdir()] == ["a.tif"]
