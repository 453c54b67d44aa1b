import functools

import numpy as np
import pytest
from helpers import balls, image, ink_bottle, rock, tubes
from scipy import ndimage

import liets
from liets.materials.fluids import FLUIDS, PROCESSES
from liets.properties.twophase.corey import Corey, fit_corey
from liets.properties.twophase.image import assemble, place_fluids, survey
from liets.storage.results import read_measurement


@functools.cache
def curves():
    return liets.relperm(rock(0.25), saturations=8)


@pytest.mark.parametrize("offset", [(0, 0), (0.5, 0.5), (0.3, 0.1)])
def test_a_bundle_of_tubes_has_its_exact_curves_both_ways(offset):
    radii = np.array([8, 10, 12.5])
    found = liets.relperm(image(tubes(radii, 6, offset)))
    saturation, wetting = (np.append(0, np.cumsum(radii**power) / (radii**power).sum()) for power in (2, 4))
    for process in found.drainage, found.imbibition:
        exact = np.interp(process.wetting_saturation, saturation, wetting)
        assert np.abs(np.subtract.outer(saturation, process.wetting_saturation)).min(axis=1).max() < 0.02
        assert [value or 0 for value in process.k_wetting] == pytest.approx(exact, abs=0.03)
        assert process.k_nonwetting == pytest.approx(1 - exact, abs=0.03)
    assert (found.drainage.k_wetting[-1], found.trapped_saturation) == (0, 0)
    assert found.drainage.k_nonwetting[-1] == pytest.approx(1)


def test_an_ink_bottle_traps_its_body_and_a_gentle_bulge_does_not():
    pore = ink_bottle(neck=5, body=16)
    found = liets.relperm(image(pore), saturations=4)
    assert found.initial_nonwetting_saturation == 1
    assert found.trapped_saturation == pytest.approx(4 / 3 * np.pi * 16**3 / pore.sum(), abs=0.05)
    assert liets.relperm(image(ink_bottle(neck=7, body=10)), saturations=4).trapped_saturation == 0


def test_a_rocks_curves_are_monotone_and_unresolved_films_are_no_zero():
    drainage, imbibition = curves().drainage, curves().imbibition
    assert (drainage.wetting_saturation[0], drainage.k_wetting[0], drainage.k_nonwetting[0]) == (1, 1, 0)
    for process, way in (drainage, -1), (imbibition, 1):
        wetting = [value for value in process.k_wetting if value is not None]
        assert (way * np.diff(process.wetting_saturation) > 0).all() and (way * np.diff(process.pressure_Pa) <= 0).all()
        assert (way * np.diff(wetting) >= 0).all() and (way * np.diff(process.k_nonwetting) <= 0).all()
        assert 0 < min(wetting) <= max(wetting) <= 1 and 0 <= min(process.k_nonwetting) < max(process.k_nonwetting) <= 1
    assert drainage.k_wetting[-1] is None
    assert imbibition.wetting_saturation[0] == drainage.wetting_saturation[-1]
    assert imbibition.k_nonwetting[-1] == 0 < curves().trapped_saturation < curves().initial_nonwetting_saturation


def test_jobs_share_the_work_and_give_the_same_curves_along_any_axis():
    turned = image(rock(0.25).pore.swapaxes(0, 2), 4)
    placed = place_fluids(turned, "z", 8, 1)
    shares = [survey(placed, 0.02, 1, job, 4) for job in range(4)]
    joined = assemble(shares, FLUIDS["oil-water"])
    assert sum(len(share.facts["flows"]) for share in shares) == len(
        {name for s in shares for name in s.facts["flows"]}
    )
    assert all({name.split()[-1] for name in share.facts["flows"]} >= {"wetting", "nonwetting"} for share in shares)
    assert joined.imbibition.wetting_saturation == pytest.approx(curves().imbibition.wetting_saturation, abs=1e-3)
    assert joined.drainage.k_nonwetting == pytest.approx(curves().drainage.k_nonwetting, abs=0.02)


def test_corey_finds_the_curves_that_made_the_points():
    true, saturation = Corey(0.2, 1.0, 3.5, 0.1, 0.8, 1.8, 1.0), np.linspace(1, 0.2, 12)
    wetting = np.where(saturation > 0.4, true.wetting(saturation), np.nan)
    assert vars(fit_corey(saturation, wetting, true.nonwetting(saturation), True)) == pytest.approx(
        vars(true), abs=0.01
    )


def test_coreys_endpoint_is_the_measured_one_where_that_was_reached():
    for process in curves().drainage, curves().imbibition:
        assert process.corey.wetting_residual == pytest.approx(min(process.wetting_saturation))
        assert process.corey.nonwetting_endpoint == pytest.approx(max(process.k_nonwetting))


def test_connate_water_moves_every_saturation_and_no_permeability():
    bare, core = curves(), liets.relperm(rock(0.25), saturations=8, connate_water=0.3)
    assert core.trapped_saturation == pytest.approx(0.7 * bare.trapped_saturation)
    assert core.initial_nonwetting_saturation == pytest.approx(0.7 * bare.initial_nonwetting_saturation)
    for before, after in (bare.drainage, core.drainage), (bare.imbibition, core.imbibition):
        old, new = np.array(before.wetting_saturation), np.array(after.wetting_saturation)
        assert new == pytest.approx(0.3 + 0.7 * old)
        assert (after.k_wetting, after.k_nonwetting) == (before.k_wetting, before.k_nonwetting)
        assert after.corey.wetting(new) == pytest.approx(before.corey.wetting(old))
        assert after.corey.nonwetting(new) == pytest.approx(before.corey.nonwetting(old), abs=1e-9)
    assert (
        "Saturations are fractions of the resolved pore volume" in bare.swof()
        and "Connate water fills 0.3" in core.sgof()
    )


def test_a_table_for_a_rock_that_oil_wets_is_refused_before_any_flow(cli, tmp_path):
    image(tubes([3, 5], 6)).save(tmp_path / "a.tif")
    assert "oil is the wetting fluid" in cli("relperm a.tif --contact-angle-deg 130 --swof w.inc", fails=True)
    found = liets.relperm(liets.load("a.tif"), contact_angle_deg=130)
    assert "oil is the wetting fluid" in found.warnings[-1]
    with pytest.raises(liets.LietsError, match="for a rock that water wets"):
        found.sgof()


def has_a_table(found, process):
    try:
        return bool(found.swof(process))
    except liets.LietsError:
        return False


def test_whether_there_will_be_a_table_is_known_before_any_flow():
    fields = (np.random.default_rng(seed).normal(size=(24, 24, 20)) for seed in range(8))
    media = [ndimage.gaussian_filter(noise, 1 + index / 3) > 0 for index, noise in enumerate(fields)]
    told = []
    for pore in (*media, tubes([1.5]), tubes([4]), tubes([1.5, 4]), ink_bottle(3, 8)):
        placed = place_fluids(image(pore), "x", 4, 1)
        found = assemble([survey(placed, 0.1, 1)], FLUIDS["oil-water"])
        told += [(placed.gives_a_table(process), has_a_table(found, process)) for process in PROCESSES]
    assert set(told) == {(True, True), (False, False)}


def test_a_table_that_cannot_be_written_stops_the_job(cli, tmp_path, monkeypatch):
    image(tubes([3, 5], 6)).save(tmp_path / "a.tif")
    cli("stage saturations a.tif --job 1 --jobs 1 -o s.npz")

    def room_only_for_a_comment(path, text):
        if "SWOF" in text:
            raise liets.LietsError("No space left on device")

    monkeypatch.setattr("liets.storage.files.write_text", room_only_for_a_comment)
    words = "stage curves s.npz --process drainage -o k.json --preview p.npz --swof w --sgof g"
    assert "No space left" in cli(words, fails=True)


def test_outputs_that_cannot_all_be_made_are_refused_at_once(cli, tmp_path):
    image(tubes([1.5], 6)).save(tmp_path / "a.tif")
    assert "leave out --swof and --sgof" in cli("relperm a.tif --swof w.inc", fails=True)
    assert "named for two outputs" in cli("relperm a.tif --swof t.inc --sgof ./t.inc", fails=True)
    assert "is a folder" in cli("relperm a.tif --swof .", fails=True)


def test_the_command(cli, tmp_path):
    image(tubes([3, 5], 6)).save(tmp_path / "a.tif")
    found = cli("relperm a.tif --swof w.inc --sgof g.inc --plot k.png --json")
    assert all(
        {"wetting_saturation", "k_wetting", "k_nonwetting"} < set(found[key]) for key in ("drainage", "imbibition")
    )
    assert "\nSWOF\n" in (tmp_path / "w.inc").read_text() and "\nSGOF\n" in (tmp_path / "g.inc").read_text()
    (tmp_path / "k.csv").write_text("Sw,krw,kro\n0.2,0,0.8\n0.5,0.1,0.2\n0.7,0.3,0\n")
    assert "k_nonwetting" in cli("relperm a.tif --laboratory k.csv --plot l.png -o k.json --json")["drainage"]
    assert (tmp_path / "l.png").read_bytes() != (tmp_path / "k.png").read_bytes()
    assert read_measurement("k.json")["laboratory"]["curves"][1]["relative_permeability"] == [0.8, 0.2, 0]
    assert "k_nonwetting" in cli("relperm a.tif")
    image(balls((12,) * 3, [(6, 6, 6)], [4])).save(tmp_path / "sealed.tif")
    assert "No path crosses the image along y" in cli("relperm sealed.tif --axis y", fails=True)
