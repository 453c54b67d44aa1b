"""The view in three dimensions: its parts against exact answers, and its page in a browser."""

import base64
import re
import zlib

import msgpack
import numpy as np
import pytest
from browser import blue_share, browser, opened, picture  # noqa: F401
from helpers import blobs, image, labelled, rock

import liets
from liets.viewer import page
from liets.viewer.scene import coarsened
from liets.viewer.streamlines import trace

HOSTILE = "<img src=x onerror=alert(1)>\"'&{{7*7}}<script>.tif"


def objects_of(view):
    packed = re.search(r'id="snapshot">([^<]*)', view._page())[1]
    return msgpack.unpackb(zlib.decompress(base64.b64decode(packed)))["objects"]


def array(stored):
    return np.frombuffer(stored["data"], stored["dtype"]).reshape(-1, 3)


@pytest.mark.parametrize("shares", [[0.03], [0.2, 0.3], [0.6]])
def test_coarsening_keeps_the_porosity_and_the_place_of_the_phases(shares):
    labels = blobs((62, 50, 41), shares, width=4)
    coarse = coarsened(labels, len(shares) + 1, 3)
    assert coarse.shape == (21, 17, 14)
    assert (coarse == 0).mean() == pytest.approx((labels == 0).mean(), rel=0.05)
    centres = [
        ((np.arange(n) + 0.5) * size / n).astype(int) for n, size in zip(coarse.shape, labels.shape, strict=True)
    ]
    assert (coarse == labels[np.ix_(*centres)]).mean() > 0.85


@pytest.mark.parametrize("axis", range(3))
def test_streamlines_follow_a_helix(axis):
    shape = [31, 31, 31]
    first, second = [each for each in range(3) if each != axis]
    shape[axis] = 50
    at = np.indices(shape) - 15.0
    velocity = np.zeros((*shape, 3))
    velocity[..., 2 - axis] = np.hypot(at[first], at[second]) < 10
    velocity[..., 2 - first] = -0.05 * at[second]
    velocity[..., 2 - second] = 0.05 * at[first]
    lines = trace(velocity, axis, 30)
    assert len(lines) == 30
    inner = 0
    for line in lines:
        around = (line[:, 2 - first] - 15.5) + 1j * (line[:, 2 - second] - 15.5)
        if abs(around[0]) < 8:
            inner += 1
            assert (line[0, 2 - axis], line[-1, 2 - axis]) == (0, 50)
            assert around[:-1] == pytest.approx(around[0] * np.exp(0.05j * line[:-1, 2 - axis]), abs=0.02)
    assert inner > 10


def test_every_layer_lies_in_the_rocks_own_pores():
    volume = rock()
    _, balls, _, lines, _, pores, _ = objects_of(liets.view(volume))

    def in_pores(points):
        return volume.pore[tuple(np.minimum(points.astype(int), np.subtract(volume.shape, 1)).T[::-1])].mean()

    assert in_pores(array(lines["vertices"])) > 0.98
    assert in_pores(array(balls["positions"])) > 0.8  # a crooked pore's centre may lie outside it
    assert array(pores["vertices"]).max(axis=0).tolist() == list(volume.shape)


def test_a_large_rock_is_coarsened_until_it_fits_and_says_so(monkeypatch):
    monkeypatch.setattr(page, "MOST_SCENE_BYTES", 200_000)
    monkeypatch.setattr(page, "MOST_SLICED_VOXELS", 40**3)
    view = liets.view(rock(), layers=["pores", "phases"])
    factor, size = re.fullmatch(
        r"The slice is coarsened (.) times, so nothing finer than (.+) µm shows.", view.notes[0]
    ).groups()
    assert int(size) == 4 * int(factor) > 4
    assert view.notes[1].startswith("The surfaces are coarsened")
    assert view.notes[1] in view._page()
    assert len(view._page()) - 4 / 3 * 200_000 < 15e6 - 4 / 3 * 10e6


@pytest.mark.parametrize(
    ("pore", "said"),
    [
        (np.zeros((8, 8, 8)), "Pores: there is none"),
        (np.ones((8, 8, 8)), "network is left out. The image has no solid"),
        (np.indices((8, 8, 8))[2] == 3, "no streamlines, since no path crosses the image along x"),
        (np.indices((1, 9, 9))[1] > 3, "Networks need a 3D image"),
    ],
)
def test_a_layer_that_cannot_be_had_is_named(pore, said):
    assert said in " ".join(liets.view(image(pore)).notes)


def test_bad_requests_are_refused_at_once(cli):
    assert ".html" in cli("view missing.tif -o a.png", fails=True)
    with pytest.raises(liets.LietsError, match="`layers` must be one of"):
        liets.view(rock(), layers=["grains"])


def test_the_page_draws_turns_cuts_and_switches(browser, cli, tmp_path):  # noqa: F811
    labelled(blobs((30, 36, 42), [0.4, 0.3], width=3), 5).save(tmp_path / HOSTILE)
    cli("view -o rock.html", [HOSTILE])
    with opened(browser, tmp_path / "rock.html") as tab:
        assert (tab.title(), tab.inner_text("strong")) == (HOSTILE, HOSTILE)
        first = picture(tab)
        assert 0.05 < blue_share(first) < 0.6

        tab.mouse.move(300, 250)
        tab.mouse.down()
        tab.mouse.move(380, 260, steps=3)
        tab.mouse.up()
        turned = picture(tab)
        assert (turned != first).mean() > 0.05

        tab.fill("[name=cut]", "0.3")
        tab.uncheck("[name=slice]")
        assert 0 < blue_share(picture(tab)) < 0.8 * blue_share(turned)
        assert tab.inner_text("output") == "62.5 µm"

        tab.uncheck("[name=pores]")
        empty = picture(tab)
        assert blue_share(empty) < 0.001
        assert tab.locator("[name=phases]").count() == 2
        for name in "slice", "phases", "network", "streamlines":
            tab.locator(f"[name={name}]").first.check()
            assert (picture(tab) != empty).mean() > 0.001, name
            tab.locator(f"[name={name}]").first.uncheck()
            assert np.array_equal(picture(tab), empty), name


def test_a_notebook_gets_the_same_page(browser, tmp_path):  # noqa: F811
    cell = liets.view(image(blobs((20, 20, 20), [0.4]) == 0), layers="pores")._repr_html_()
    (tmp_path / "cell.html").write_text(f'<meta charset="utf-8">{cell}', encoding="utf-8")
    with opened(browser, tmp_path / "cell.html") as tab:
        assert blue_share(picture(tab)) > 0.05
