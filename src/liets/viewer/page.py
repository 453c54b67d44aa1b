"""The view as one HTML file, which holds the viewer and the rock."""

import base64
import gzip
import html
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import k3d

from liets import progress
from liets.errors import LietsError, check_choice, unless_default, without_effect
from liets.images.volume import Axis, Volume
from liets.jit.memory import require_memory
from liets.jit.threads import thread_count
from liets.materials.composition import compose
from liets.materials.description import GivenMaterials
from liets.storage.files import PathLike, write_text
from liets.viewer.scene import Scene
from liets.viewer.settings import LAYERS, NETWORK_EDGE, VIEW_COST, check_page_name

MOST_TRIANGLES = 1_000_000
MOST_SLICED_VOXELS = 250**3
MOST_SCENE_BYTES = 10_000_000  # as text, and with the viewer, that makes a page of under 15 MB
# The viewer holds its fonts, but also names files of them, which a browser would look for.
FONT_FILES = re.compile(rb',url\(fonts/[^)]+\) format\("\w+"\)')


@dataclass(frozen=True)
class View:
    """A rock in three dimensions. A notebook shows it, and `save` writes it as a page.

    Attributes
    ----------
    notes
        Where it was coarsened or cropped, and which layers it could not have. The page says the same.
    warnings
        Reasons to doubt the image, its network or its flow.

    Examples
    --------
    >>> rock = liets.generate(shape=(60, 60, 60), porosity=0.25, grain_diameter_um=80, hits=8, seed=1)
    >>> liets.view(rock, layers=["pores"]).notes
    []
    """

    title: str
    notes: list[str]
    warnings: list[str]
    _content: dict[str, Any] = field(repr=False)

    def save(self, path: PathLike) -> None:
        """Write one ``.html`` file, which needs no network."""
        check_page_name(path)
        write_text(path, self._page())

    def _repr_html_(self) -> str:
        frame = 'title="The rock in 3D" sandbox="allow-scripts" style="width: 100%; height: 620px; border: 0"'
        return f'<div><iframe {frame} srcdoc="{html.escape(self._page())}"></iframe></div>'

    def _page(self) -> str:
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
        template, script = (Path(__file__).with_suffix(end).read_text(encoding="utf-8") for end in (".html", ".js"))
        viewer = (resources.files("k3d") / "static" / "standalone.js").read_bytes()
        viewer = FONT_FILES.sub(b"", viewer)
        return environment.from_string(template).render(
            title=self.title,
            notes=self.notes,
            warnings=self.warnings,
            script=script,
            viewer=base64.b64encode(gzip.compress(viewer, 6, mtime=0)).decode(),
            **self._content,
        )


def view(
    volume: Volume,
    axis: Axis = "x",
    *,
    layers: Sequence[str] = LAYERS,
    materials: GivenMaterials | None = None,
    threads: int | None = None,
) -> View:
    """Make a view in which the rock turns under the mouse, and a plane cuts through it.

    Parameters
    ----------
    volume, axis
        The image, and the direction of flow for its network and streamlines.
    layers
        What can be switched on: ``"pores"``, ``"phases"``, ``"network"`` and ``"streamlines"``. The last two take
        most of the time.
    materials
        As for `permeability`. Streamlines then pass through the porous phases too.
    threads
        By default, every core that the process may use.

    Returns
    -------
    View
        Of at most 15 MB. A large rock is coarsened for that, as its ``notes`` say.

    Examples
    --------
    >>> rock = liets.generate(shape=(60, 60, 60), porosity=0.25, grain_diameter_um=80, hits=8, seed=1)
    >>> liets.view(rock, layers=["pores"]).save("rock.html")
    """
    layers = [layers] if isinstance(layers, str) else list(layers)
    check_choice("axis", axis, "xyz")
    for layer in layers:
        check_choice("layers", layer, LAYERS)
    compose(volume, materials)  # which checks them
    if "streamlines" not in layers:
        without_effect({"materials": materials}, "only the layer streamlines uses them")
    if not {"network", "streamlines"} & set(layers):
        without_effect(unless_default(view, axis=axis), "only the layers network and streamlines have a direction")
    require_memory(VIEW_COST.working_bytes(min(volume.voxels.size, NETWORK_EDGE**3)), "Viewing this image")
    scene = Scene(volume, axis, thread_count(threads))
    for layer, add in ("network", scene.add_network), ("streamlines", lambda: scene.add_streamlines(materials)):
        try:
            if layer in layers:
                add()
        except LietsError as error:  # the rock itself is still worth seeing
            scene.notes.append(f"The layer {layer} is left out. {error}")
    snapshot = _with_surfaces(scene, layers)
    parts = [part._asdict() | {"objects": [each.id for each in part.objects]} for part in scene.parts]
    content = {"shape": volume.shape, "voxel_size_um": volume.voxel_size_um, "porosity": volume.porosity}
    content |= {"parts": sorted(parts, key=lambda part: (*LAYERS, "slice").index(part["layer"]))}
    content |= {"snapshot": base64.b64encode(snapshot).decode()}
    return View("A rock", scene.notes, list(dict.fromkeys(volume.warnings + scene.warnings)), content)


def _with_surfaces(scene: Scene, layers: list[str]) -> bytes:
    """Return the whole scene, packed. How well it packs is known only afterwards, so it may need further tries."""
    parts, notes, share = scene.parts, scene.notes, 1.0
    while True:
        progress.report("Surfaces", 1 - share)
        scene.parts, scene.notes = list(parts), list(notes)
        scene.add_slice(min(1, 3 * share) * MOST_SLICED_VOXELS)  # which packs well, so it gives way last
        scene.add_surfaces(layers, share * MOST_TRIANGLES)
        if len(snapshot := _packed(scene)) <= MOST_SCENE_BYTES or share < 0.01:
            progress.report("Surfaces", 1)
            return snapshot
        share *= 0.7


def _packed(scene: Scene) -> bytes:
    plot = k3d.plot(
        grid_visible=False,
        menu_visibility=False,
        colorbar_object_id=0,
        camera_auto_fit=False,
        camera_mode="orbit",
        camera_up_axis="z",
        camera_fov=30,
    )
    middle, reach = [size / 2 for size in scene.volume.shape], sum(size**2 for size in scene.volume.shape) ** 0.5
    eye = [centre + reach * away for centre, away in zip(middle, (1.5, 1.1, 1.1), strict=True)]
    plot.camera = [*eye, *middle, 0, 0, 1]
    plot.objects = [scene.outline(), *(each for part in scene.parts for each in part.objects)]
    return bytes(plot.get_binary_snapshot(compression_level=4))
