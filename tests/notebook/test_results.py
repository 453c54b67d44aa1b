"""Results as a notebook has them: read back, shown, tabled and drawn."""

import dataclasses
import html
import json
import subprocess
import sys

import matplotlib
import nbclient
import nbformat
import numpy as np
import pytest
from helpers import ROOT, blobs, image, rock
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

import liets
from liets.plotting import style
from liets.plotting.settings import Plots

matplotlib.use("agg")
V1 = ROOT / "tests" / "stored" / "v1"
HEAT = "{0: {conductivity: 0.6}, 1: {conductivity: 7}}"
# Each command, the same in Python, and the panels of its figure.
CASES = {
    "permeability": (liets.permeability, 1),
    "permeability --axis all --boundary periodic": (lambda v: liets.permeability(v, "all", boundary="periodic"), 1),
    "conductivity": (lambda v: liets.conductivity(v, materials=HEAT), 1),
    "conductivity --axis all": (lambda v: liets.conductivity(v, "all", materials=HEAT), 1),
    "capillary": (liets.capillary, 3),
    "elasticity --pore-fluid oil": (lambda v: liets.elasticity(v, pore_fluid="oil"), 4),
    "nmr --relaxivity-um-per-s 8": (lambda v: liets.nmr(v, 8), 2),
    "relperm --saturations 4": (lambda v: liets.relperm(v, saturations=4), 8),
    "relperm --method network --seeds 2": (lambda v: liets.relperm(v, method="network", seeds=2), 6),
    "sizes": (liets.sizes, 2),
    "describe": (liets.describe, 4),
}


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    pyplot.close("all")


def run(cli, command, *more):
    rock().save("a.tif")
    cli(f"{command} a.tif -o a.json", ["--materials", HEAT] * command.startswith("conductivity"), *more)


@pytest.mark.parametrize("command", CASES)
def test_a_stored_result_is_the_one_that_python_gives(cli, command):
    run(cli, command)
    (compute, panels), stored = CASES[command], liets.read("a.json")
    own = compute(rock())
    assert (type(stored), stored.warnings) == (type(own), own.warnings)
    assert stored.table().round(3).equals(own.table().round(3))
    assert stored._repr_html_() == own._repr_html_()
    assert all(html.escape(warning) in own._repr_html_() for warning in own.warnings)
    drawn = np.ravel(own.plot())
    assert len(drawn) == panels
    drawn[0].get_figure(root=True).canvas.draw()
    assert stored.plot(mine := Figure().subplots()) is mine
    assert mine.has_data()


@pytest.mark.parametrize("command", ["capillary", "conductivity", "relperm --saturations 4"])
def test_the_figure_is_that_of_the_command(cli, command):
    run(cli, command, "--plot command.png")
    drawn = CASES[command][0](rock()).plot(**{} if "relperm" in command else {"label": "a.tif"})
    with style.styled(Plots()):
        style.save(np.ravel(drawn)[0].get_figure(root=True), ["python.png"])
    assert np.array_equal(Image.open("command.png"), Image.open("python.png"))


@pytest.mark.parametrize("own_axes", [True, False])
def test_results_overlie_each_other(own_axes):
    axes = pyplot.subplots()[1] if own_axes else None
    results = [liets.permeability(rock(porosity)) for porosity in (0.22, 0.3, 0.4)]
    for result, label in zip(results, ("a", "$b", "a"), strict=True):
        axes = result.plot(axes, label=label)
    points = [line for line in axes.lines if len(line.get_xdata())]
    assert [line.get_ydata()[0] for line in points] == [result.permeability_mD for result in results]
    assert points[0].get_mfc() == points[2].get_mfc() != points[1].get_mfc()
    assert axes.get_xlim()[0] < 22 < 40 < axes.get_xlim()[1]
    assert axes.get_ylim()[0] < results[0].permeability_mD < results[2].permeability_mD < axes.get_ylim()[1]
    legend = axes.get_legend() or axes.figure.legends[0]
    assert [text.get_text() for text in legend.get_texts()] == ["a, Stokes", r"\$b, Stokes"]


def test_a_laboratorys_curve_is_laid_over(tmp_path):
    (tmp_path / "a.csv").write_text("Pressure (kPa),Mercury saturation\n10,0\n50,0.4\n90,0.7\n200,0.9\n")
    axes = liets.read(V1 / "capillary.json").plot(laboratory=liets.load_capillary(tmp_path / "a.csv"))[0]
    assert axes.lines[-1].get_ydata() == pytest.approx([10, 50, 90, 200])


@pytest.mark.parametrize(
    ("ask", "said"),
    [
        (lambda result: result.plot("a.png"), "Matplotlib axes"),
        (lambda result: result.plot(Figure().subplots(4)), "has 3 panel"),
        (lambda result: result.plot(color="red"), "It takes ax, label, laboratory"),
        (lambda result: result.plot(laboratory="a.csv"), "load_capillary"),
        (lambda result: result.table("throats"), "capillary, throat_sizes"),
    ],
)
def test_bad_requests(ask, said):
    with pytest.raises(liets.LietsError, match=said):
        ask(liets.read(V1 / "capillary.json"))


@pytest.mark.parametrize(
    "path", sorted(set(V1.iterdir()) - {V1 / "rock.raw", V1 / "study", V1 / "batched"}), ids=lambda path: path.name
)
def test_every_released_file_is_read(path):
    kinds = {"capillary.json": "Capillary", "descriptors.json": "Description", "permeability.json": "Permeability"}
    kinds |= {
        "relperm.json": "RelativePermeability",
        "sizes.json": "Sizes",
        "twin.npz": "Twin",
        "family.npz": "Family",
        "twin.yaml": "Recipe",
    }
    kinds |= {"conductivity.json": "Conductivity", "conductivity_all.json": "Directions", "dataset.h5": "File"}
    kinds |= {"floods.json": "RelativePermeability", "elasticity.json": "Elasticity", "nmr.json": "NMR"}
    found = liets.read(path)
    assert type(found).__name__ == kinds.get(path.name, "dict" if path.suffix == ".npz" else "Volume")
    if hasattr(found, "plot"):
        assert "<table>" in found._repr_html_()
        assert all(axes.has_data() or axes.texts for axes in np.ravel(found.plot()))


def test_a_file_without_its_voxel_size_gives_lags_in_voxels():
    stored = liets.read(V1 / "descriptors.json")
    assert "lag_voxels" in stored.table()
    assert stored.plot()[0].get_xlabel() == "Lag (voxels)"


def test_sizes_of_a_slice_stay_discs(cli):
    (flat := image(blobs((1, 300, 300), [0.4], width=4) == 0)).save("a.tif")
    cli("sizes a.tif -o sizes.txt")
    assert liets.read("sizes.txt").grains.summary() == pytest.approx(liets.sizes(flat).grains.summary(), rel=1e-3)


def test_fields_and_radii_come_back_as_arrays(cli):
    run(cli, "permeability", "--fields flow.vti")
    fields, own = liets.read("flow.vti"), liets.permeability(rock(), fields=True)
    assert (fields["voxel_size_um"], np.array_equal(fields["pore"], rock().pore)) == (4, True)
    assert np.array_equal(fields["velocity_m_per_s"], own.velocity_m_per_s)
    for name in "radii.vti", "radii.tif":
        run(cli, "capillary", f"--radii {name}")
        assert np.array_equal(liets.read(name)["entry_radius_um"], liets.capillary(rock(), radii=True).entry_radius_um)


def test_what_is_no_result_is_refused(tmp_path):
    damaged = json.loads((V1 / "capillary.json").read_text())
    del damaged["pressure_Pa"]
    for name, text, said in (
        ("a.json", json.dumps(damaged), "is damaged, or was edited"),
        ("b.json", "[1]", "not a liets measurement"),
        ("swof.inc", "SWOF", "reservoir simulator"),
    ):
        (tmp_path / name).write_text(text)
        with pytest.raises(liets.LietsError, match=said):
            liets.read(tmp_path / name)
    with pytest.raises(liets.LietsError, match="no file"):
        liets.read(tmp_path / "c.json")


def test_units_stand_beside_values_and_text_stays_text():
    shown = dataclasses.replace(liets.read(V1 / "permeability.json"), permeability_mD=12.5, warnings=["<b>"])
    assert "<td>permeability</td><td>12.5</td><td>mD</td>" in shown._repr_html_()
    assert "<b>" not in shown._repr_html_()


def test_importing_loads_none_of_this():
    code = "import sys, liets, liets.cli.main; liets.Volume, liets.Permeability; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "pandas", "k3d", "trimesh", "IPython", "liets.notebook"} & {*loaded}


def test_a_real_kernel_shows_rocks_figures_and_progress():
    cells = [
        f"import liets, time; liets.read({str(V1 / 'rock.tif')!r})",
        *[f"liets.read({str(V1 / 'capillary.json')!r}).plot();"] * 2,
        "from liets import progress\nfor done in 0, 0.5:\n    progress.report('Work', done); time.sleep(0.6)",
    ]
    book, seen = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells]), []

    class Watching(nbclient.NotebookClient):
        def process_message(self, message, *others):
            seen.append(message["content"].get("data", {}).get("text/html", ""))
            return super().process_message(message, *others)

    shown = [[output["data"] for output in cell.outputs if "data" in output] for cell in Watching(book).execute().cells]
    assert "24 × 20 × 16" in shown[0][0]["text/html"]
    assert ["image/png" in data for data in shown[1] + shown[2]] == [True, True]
    assert any("Work: 50%" in text for text in seen)
    assert shown[3] == [{"text/html": ""}]
