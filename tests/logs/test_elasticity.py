"""Elastic moduli. The script validate_logs has more images, real rocks and FANS."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import balls, berea, blobs, image, labelled, needs_data, rock, script

import liets
from liets.properties.elasticity.rock_physics import isotropic_moduli
from liets.study.config import Study

plain = script("plain_solvers")
BOUNDARIES = pytest.mark.parametrize("boundary", ["sliding", "periodic"])


def solid(bulk, shear, density=2000):
    return {"bulk_modulus_GPa": bulk, "shear_modulus_GPa": shear, "density_kg_per_m3": density}


def moduli(found):
    return found.bulk_modulus_GPa, found.shear_modulus_GPa


@BOUNDARIES
@pytest.mark.parametrize("shape", [(5, 6, 19), (1, 7, 9), (8, 1, 3)])
def test_a_uniform_solid_is_itself(shape, boundary):
    found = liets.elasticity(labelled(np.ones(shape)), materials={1: {"mineral": "calcite"}}, boundary=boundary)
    assert moduli(found) == pytest.approx((76.8, 32), rel=1e-5) and found.boundary == boundary
    assert (found.vp_m_per_s, found.vs_m_per_s) == pytest.approx((6640, 3436), abs=1)
    assert any("plane strain" in text for text in found.warnings) == (1 in shape)
    assert not any("taken for quartz" in text for text in found.warnings) and "high pressure" in found.warnings[-1]


@BOUNDARIES
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_layers_are_as_backus_has_them(axis, boundary):
    labels = np.moveaxis(np.broadcast_to(np.array([1] * 7 + [2] * 4), (5, 6, 11)), 2, 2 - axis)
    found = liets.elasticity(labelled(labels), materials={2: {"mineral": "clay"}}, boundary=boundary)
    shares, mu = np.array([7, 4]) / 11, np.array([44, 7])
    lam = np.array([37, 21]) - 2 * mu / 3
    p = lam + 2 * mu
    c33, c44, c66 = 1 / (shares @ (1 / p)), 1 / (shares @ (1 / mu)), shares @ mu
    c13 = c33 * shares @ (lam / p)
    c11 = shares @ (4 * mu * (lam + mu) / p) + c13**2 / c33
    own, bed = np.array(found.stiffness_GPa), (axis + 1) % 3
    entries = own[axis, axis], own[bed, bed], own[bed, axis], own[3 + bed, 3 + bed], own[3 + axis, 3 + axis]
    assert entries == pytest.approx((c33, c11, c13, c44, c66), rel=0.01)
    delta = ((c13 + c44) ** 2 - (c33 - c44) ** 2) / (2 * c33 * (c33 - c44))
    exact = {"epsilon": (c11 / c33 - 1) / 2, "gamma": (c66 / c44 - 1) / 2, "delta": delta}
    if boundary == "periodic":
        assert found.thomsen.pop("axis") == "xyz"[axis] and found.thomsen == pytest.approx(exact, rel=0.01)
    c12 = c11 - 2 * c66
    voigt_shear = (2 * c11 + c33 - c12 - 2 * c13 + 3 * (2 * c44 + c66)) / 15
    assert found.shear_modulus_GPa == pytest.approx(voigt_shear, rel=0.002)


def test_a_laminated_scan_has_the_shear_modulus_of_its_periodic_layers(cli):
    layers = np.ones((16, 16, 16), np.uint8)
    layers[::4] = layers[1::4] = 2
    layers[5, 5, 5] = 0
    np.save("layers.npy", layers)
    materials = "{1: {mineral: quartz}, 2: {mineral: clay}}"
    found = cli("elasticity layers.npy --pore-value 0 --voxel-size-um 4 --json --materials", [materials])
    assert found["boundary"] == "sliding" and found["shear_modulus_GPa"] == pytest.approx(18.7, abs=0.05)


@pytest.mark.parametrize("shape", [(9, 12, 17), (1, 14, 19), (5, 4, 3)])
def test_sliding_faces_give_the_periodic_stiffness_of_the_mirrored_image(shape):
    labels = np.random.default_rng(3).choice(3, shape, p=[0.2, 0.5, 0.3])
    mirrored = np.pad(labels, [(0, size) for size in shape], "symmetric")
    sliding, periodic = (
        liets.elasticity(labelled(each), materials={2: {"mineral": "clay"}}, boundary=boundary, tolerance=1e-4)
        for each, boundary in ((labels, "sliding"), (mirrored, "periodic"))
    )
    assert np.array(sliding.stiffness_GPa) == pytest.approx(np.array(periodic.stiffness_GPa), rel=1e-3, abs=2e-3)
    assert min(np.diag(sliding.stiffness_GPa)) > 1


def test_a_stored_stiffness_without_shears_still_opens(cli):
    rock().save("a.tif")
    cli("elasticity a.tif --boundary sliding -o a.json")
    stored = json.loads(Path("a.json").read_text())
    stored["stiffness_GPa"] = [row[:3] for row in stored["stiffness_GPa"][:3]]
    Path("a.json").write_text(json.dumps(stored))
    found = liets.read("a.json")
    assert found.stiffness_GPa == stored["stiffness_GPa"] and len(found.table("stiffness")) == 6


def porous(bulk, shear, **others):
    return {"porosity": 0.3, "bulk_modulus_GPa": bulk, "shear_modulus_GPa": shear} | others


@pytest.mark.parametrize(
    ("materials", "words"),
    [
        ({2: porous(76.8, 32, mineral="calcite")}, "bulk_modulus_GPa of 76.8, above its Voigt bound of 53.8"),
        ({2: porous(20, 23, mineral="calcite")}, "shear_modulus_GPa of 23, above its Voigt bound of 22.4"),
        ({1: {"mineral": "pyrite"}, 2: porous(16, 4, mineral="clay")}, "Voigt bound of 14.7"),
        ({2: porous(37, 44)}, "Voigt bound of 25.9 GPa.*name its `mineral`"),
        ({1: {"mineral": "calcite"}, 2: porous(60, 20)}, "Voigt bound of 53.8"),
        ({2: porous(1, 1, porosity=1)}, "Voigt bound of 0"),
    ],
)
def test_a_porous_phase_above_its_voigt_bound_is_refused(materials, words):
    with pytest.raises(liets.LietsError, match=f"label 2 .*{words}"):
        liets.elasticity(labelled(np.broadcast_to([1, 2], (2, 2, 2))), materials=materials)


@pytest.mark.parametrize(
    "materials", [{2: porous(53.8, 22.4, mineral="calcite")}, {1: {"mineral": "calcite"}, 2: porous(40, 15)}]
)
def test_a_porous_phase_may_be_as_stiff_as_its_voigt_bound(materials):
    found = liets.elasticity(labelled(np.broadcast_to([1, 2], (2, 2, 2))), materials=materials)
    assert found.phases["2"]["bulk_modulus_GPa"] == materials[2]["bulk_modulus_GPa"]


@pytest.mark.parametrize(("shear", "vary"), [(32, {}), (10, {"materials.1.shear_modulus_GPa": [10, 32]})])
def test_a_study_refuses_a_porous_phase_above_its_voigt_bound_before_any_job(shear, vary):
    scan = {"path": "a.tif", "materials": {1: porous(30, shear, mineral="calcite")}, "vary": vary}
    with pytest.raises(liets.LietsError, match=r"scans\.plug.*Voigt bound of 22\.4"):
        Study.parse({"scans": {"plug": scan | {"measure": ["elasticity"], "methods": []}}})


def test_a_dilute_cavity_softens_as_eshelbys_does():
    cavity = image(balls((48, 48, 48), [(23.5, 23.5, 23.5)], [8]))
    found = liets.elasticity(cavity, boundary="periodic")
    dilute = 37 * (1 - cavity.porosity * (1 + 3 * 37 / (4 * 44))), 44 * (1 - cavity.porosity * 5 * 287 / 685)
    assert moduli(found) == pytest.approx(dilute, rel=0.003)  # of a fall of 3 to 4%


@BOUNDARIES
def test_two_solids_of_one_shear_modulus_are_as_hill_has_them(boundary):
    def excess(labels):
        found = liets.elasticity(labelled(labels), materials={1: solid(10, 20), 2: solid(80, 20)}, boundary=boundary)
        assert found.shear_modulus_GPa == pytest.approx(20)
        return found.bulk_modulus_GPa / (1 / np.mean(1 / (np.where(labels == 1, 10, 80) + 80 / 3)) - 80 / 3) - 1

    assert 0 < excess(1 + balls((40, 40, 40), [(19, 20, 21)], [13])) < 0.01
    # In patches a few voxels wide the elements are too stiff, by less as they get finer.
    patches = blobs((20, 18, 22), [0.4]) + 1
    assert 0 < excess(np.kron(patches, np.ones((2, 2, 2), int))) < excess(patches) / 2


@pytest.mark.parametrize("seed", range(25))
def test_it_stops_within_its_tolerance_of_a_direct_solve_however_the_image_is_turned(seed):
    rng = np.random.default_rng(seed)
    labels, constants, periodic = plain.random_solid(rng, 8)
    exact = isotropic_moduli(plain.stiffness(labels, constants, periodic), [0, 1, 2])
    turned = labels.transpose(rng.permutation(3))[::-1]
    softest = min(shear for _, shear in constants.values())
    for own, threads in (labels, 1), (np.roll(turned, 2, 1) if periodic else turned, 3):
        found = plain.by_liets(own, constants, periodic, threads=threads, max_iterations=20_000)
        assert found.converged and moduli(found) == pytest.approx(exact, rel=0.01, abs=1e-4 * softest)
        for key, value in zip(found.bounds, moduli(found), strict=True):
            assert 0.9999 * found.bounds[key][0] <= value <= 1.0001 * found.bounds[key][3]


@BOUNDARIES
@pytest.mark.parametrize("shape", [(33, 36, 32), (36, 33, 15), (1, 67, 48)])
def test_the_coarse_grid_of_a_larger_image_changes_no_modulus(shape, boundary):
    """Only z and y are coarsened, and only from 32 voxels on, so turning the image changes the preconditioner."""
    labels = blobs(shape, [0.15, 0.5], 1, 2.5)
    settings = {"materials": {2: {"mineral": "clay"}}, "boundary": boundary}
    found = moduli(liets.elasticity(labelled(labels), **settings))
    converged = moduli(liets.elasticity(labelled(labels), tolerance=1e-4, **settings))
    turned = moduli(liets.elasticity(labelled(labels.transpose(2, 1, 0).copy()), tolerance=1e-4, **settings))
    assert found == pytest.approx(converged, rel=0.01)
    assert turned == pytest.approx(converged, rel=2e-4)


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 1, 0)])
def test_a_2d_rock_that_is_weak_in_its_plane_has_moduli_within_the_tolerance(order):
    weak = liets.generate(shape=(201, 151), porosity=0.4, grain_diameter_um=50, hits=16, smooth="median", seed=5)
    turned = labelled(weak.voxels.transpose(order).copy())
    found = moduli(liets.elasticity(turned))
    converged = moduli(liets.elasticity(turned, tolerance=1e-4))
    assert 0 < converged[0] < 0.1
    assert found == pytest.approx(converged, rel=0.01)


def test_an_isotropic_rock_lies_within_hashin_and_shtrikmans_bounds():
    mixed = liets.elasticity(labelled(blobs((40, 40, 40), [0.5]) + 1), materials={2: {"mineral": "clay"}})
    for found in mixed, liets.elasticity(rock()):
        for key, value in zip(found.bounds, moduli(found), strict=True):
            assert found.bounds[key][1] < value < found.bounds[key][2]
    assert mixed.bounds["bulk_modulus_GPa"][2] == pytest.approx(37 + 0.5 / (1 / (21 - 37) + 0.5 / (37 + 4 * 44 / 3)))


@BOUNDARIES
def test_no_stiffness_is_invented(boundary):
    grains = balls((24, 24, 24), [(6, 6, 6), (16, 16, 17)], [4, 5])
    loose = liets.elasticity(image(~grains), boundary=boundary, pore_fluid="brine", fields=True)
    assert (*moduli(loose), loose.vp_m_per_s) == (0, 0, 0) and not loose.stress_MPa.any()
    assert loose.saturated["bulk_modulus_GPa"] == pytest.approx(1 / (grains.mean() / 37 + (1 - grains.mean()) / 2.5))
    cracked = np.zeros((12, 10, 8), bool)
    cracked[:, 4] = True
    found = liets.elasticity(image(cracked), boundary=boundary)
    assert not np.any(found.stiffness_GPa[1]) and any("does not span the image along y" in x for x in found.warnings)
    hollow = balls((24, 24, 24), [(12, 12, 12)], [9])
    rattling = hollow & ~balls((24, 24, 24), [(12, 12, 12)], [5])
    empty, full = (liets.elasticity(image(pore), boundary=boundary) for pore in (hollow, rattling))
    assert moduli(full) == moduli(empty) and full.density_kg_per_m3 > empty.density_kg_per_m3


def test_gassmanns_rock_and_the_boundary_that_suits(cli):
    rock().save("a.tif")
    found = cli("elasticity a.tif --pore-fluid gas --fluid-modulus-GPa 2.2 --fluid-density-kg-per-m3 990 --json")
    wet, dry, porosity = found["saturated"], found["bulk_modulus_GPa"], found["porosity"]
    filled = wet["bulk_modulus_GPa"]
    assert filled / (37 - filled) == pytest.approx(dry / (37 - dry) + 2.2 / (porosity * (37 - 2.2)))
    assert wet["vs_m_per_s"] ** 2 * (2650 * (1 - porosity) + 990 * porosity) == pytest.approx(
        1e9 * found["shear_modulus_GPa"]
    )
    assert found["boundary"] == "periodic" and "taken for quartz" in " ".join(found["warnings"])
    assert cli("elasticity a.tif --crop :20,:20,:20 --json")["boundary"] == "sliding"


def test_the_stress_is_in_equilibrium_with_its_load(cli):
    labelled(np.broadcast_to([1, 1, 1, 2, 2], (4, 3, 5))).save("a.tif")
    Path("plugs.csv").write_text("Porosity;P-wave velocity;S-wave velocity\n%;ft/s;ft/s\n15,4;15584;10335\n")
    cli("elasticity a.tif --fields a.vti --plot a.png --laboratory plugs.csv --materials", ["{2: {mineral: clay}}"])
    fields = liets.read("a.vti")
    assert (
        fields["pressure_MPa"].mean() == pytest.approx(1, rel=1e-3)
        and np.abs(fields["stress_MPa"][..., 3:]).max() < 1e-3
    )
    assert np.ptp(fields["stress_MPa"][..., 0]) < 0.02 < np.ptp(fields["stress_MPa"][..., 1])
    assert liets.load_velocities("plugs.csv").vp_m_per_s == pytest.approx([4750], abs=1)


@needs_data
def test_berea_as_a_separate_code_has_it():
    found = liets.elasticity(berea(168, 232))
    own = np.array(found.stiffness_GPa)
    assert (found.bulk_modulus_GPa, (own[1, 1] + own[2, 2] - 2 * own[1, 2]) / 4) == pytest.approx(
        (15.80, 18.27), rel=0.01
    )
    assert moduli(liets.elasticity(berea(168, 232), boundary="periodic")) == pytest.approx((17.06, 17.37), rel=0.01)


@pytest.mark.parametrize(
    ("flags", "materials", "words"),
    [
        ("", "{1: {bulk_modulus_GPa: 30}}", "needs its shear_modulus_GPa and density"),
        ("", "{1: {bulk_modulus_GPa: -3}}", "greater than or equal to 0"),
        ("", "{1: {mineral: quartz, density_kg_per_m3: 2.65}}", "greater than or equal to 100"),
        ("", "{1: {mineral: quartz, shear_modulus_GPa: 0}}", "no solid's"),
        ("", "{1: {mineral: granite}}", "'calcite'"),
        ("", "{2: {mineral: clay, porosity: 0.4}}", "Give its own bulk_modulus_GPa"),
        ("", "{1: {mineral: calcite, porosity: 0.3, bulk_modulus_GPa: 76.8, shear_modulus_GPa: 32}}", "Voigt bound"),
        ("--fluid-modulus-GPa 2", "{}", "Give both"),
        ("--pore-fluid oil --fluid-density-kg-per-m3 0.8", "{}", "in kg/m³"),
        ("--tolerance 0", "{}", "tolerance"),
        ("--fields a.vtk", "{}", "must end in .vti"),
        ("--velocity-unit km/s --porosity-unit percent", "{}", "Name one with --laboratory"),
    ],
)
def test_impossible_values_are_refused_before_the_image_is_read(cli, flags, materials, words):
    assert words in cli("elasticity missing.tif", flags, "--materials", [materials], fails=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Porosity,Vp,Vs\n0.1,4.5,3\n", "has no unit"),
        ("Porosity,Vp (m/s),Vs (m/s)\n0.1,4.5,3\n", "is not a plausible velocity"),
        ("Porosity,Vp (km/s),Vs (km/s)\n0.1,3,4.5\n", "is not below Vp"),
        ("Porosity,Vp dry (km/s),Vp sat (km/s),Vs (km/s)\n0.1,4.5,4.6,3\n", "could each be the vp"),
        ("Porosity,Vp/Vs,Vs (km/s)\n0.1,1.6,3\n", "has no vp"),
    ],
)
def test_a_table_of_velocities_is_not_guessed_at(tmp_path, text, words):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(liets.LietsError, match=words):
        liets.load_velocities(tmp_path / "a.csv")
