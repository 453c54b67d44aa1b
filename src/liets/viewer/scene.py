"""Build the layers of the 3D view as K3D objects, coarsened to fit a web page. Lengths are in the image's voxels."""

import functools
import math
from typing import Any, NamedTuple

import k3d
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgb

from liets.images.meshes import closed_surface, count_triangles
from liets.images.volume import Volume, central
from liets.materials.phases import labels_present, solid_labels
from liets.morphology.preview import central_part
from liets.phase_names import PROVENANCE_KEY
from liets.plotting.palette import PHASE_COLOURS, SOLID_COLOURS, WATER
from liets.properties.networks.extraction import extract_network
from liets.properties.permeability.measure import permeability
from liets.viewer.settings import NETWORK_EDGE
from liets.viewer.streamlines import Streamlines

LONGEST_TEXTURE = 2048  # the longest edge of a 3D texture that graphics cards commonly accept
MOST_THROATS = 40_000
VERTEX_STEPS = 32  # vertices are rounded to 1/32 of a voxel, so that they compress better
BALL_COLOUR = "#d55e00"
STICK_COLOUR = "#444444"
OUTLINE_COLOUR = "#bbbbbb"


class Part(NamedTuple):
    """One part of the 3D view, which one checkbox on the page shows or hides."""

    layer: str  # one of `LAYERS`, or "slice"
    name: str  # the checkbox's label
    colour: str  # of the swatch beside the label, or empty for none
    objects: list[Any]  # K3D's drawable objects


class Scene:
    """The contents of a rock's 3D view. Each ``add_`` method appends a layer to `parts`.

    `notes` collects what the layers had to coarsen, crop or leave out, and `warnings` those of the network and the
    flow.
    """

    def __init__(self, volume: Volume, axis: str, threads: int) -> None:
        self.volume = volume
        self.axis = axis
        self.threads = threads
        self.parts: list[Part] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.labels, self.names = _renumbered_phases(volume)
        # The surfaces and the slice are tried at several sizes, which often share a factor of coarsening.
        self._coarsened = functools.cache(functools.partial(coarsened, self.labels, len(self.names)))

    def outline(self) -> Any:
        """Return the twelve edges of the image's bounding box, as a K3D object."""
        corners = np.array(list(np.ndindex(2, 2, 2)))
        edges = np.argwhere(np.triu(np.abs(corners[:, None] - corners).sum(axis=2) == 1))
        return self._lines((corners * self.volume.shape).astype("float32"), edges, to_rgb(OUTLINE_COLOUR))

    def add_slice(self, most_voxels: float) -> None:
        """Add the slice that shows the phases on the cutting plane, from an image coarsened to `most_voxels`."""
        shape = self.labels.shape
        factor = 1
        coarse = shape
        while np.prod(coarse) > most_voxels or max(coarse) > LONGEST_TEXTURE:
            factor += 1
            coarse = coarse_shape(shape, factor)
        self._note_coarsening("The slice is", factor)
        stops = [(label / SOLID_COLOURS, *to_rgb(colour)) for label, colour in enumerate(PHASE_COLOURS)]
        drawn = k3d.volume_slice(
            self._coarsened(factor).astype(np.float16),
            color_map=[value for stop in stops for value in stop],
            color_range=[0, SOLID_COLOURS],
            interpolation=0,
            slice_z=-1,
            bounds=[end for size in self.volume.shape for end in (0, size)],
        )
        self.parts.append(Part("slice", "Slice", "", [drawn]))

    def add_surfaces(self, layers: list[str], most_triangles: float) -> None:
        """Add surface meshes of the pores and of each solid phase, if `layers` has "pores" and "phases".

        The image is coarsened until the meshes together have at most `most_triangles`.
        """
        wanted = [label for label in range(len(self.names)) if ("phases" if label else "pores") in layers]
        labels = self.labels
        factor = 1
        while True:
            count = sum(count_triangles(labels == label) for label in wanted)
            if count <= most_triangles:
                break
            factor = max(factor + 1, int(factor * (count / most_triangles) ** (1 / 3)))
            labels = self._coarsened(factor)
        self._note_coarsening("The surfaces are", factor)
        scaling = np.divide(self.labels.shape, labels.shape)[::-1].tolist()
        for label in wanted:
            inside = labels == label
            if not inside.any():
                self.notes.append(f"{self.names[label]}: there is none to draw at this resolution.")
                continue
            mesh = closed_surface(inside)
            colour = PHASE_COLOURS[label] if label else WATER
            vertices = np.round(mesh.vertices * VERTEX_STEPS) / VERTEX_STEPS
            triangles = mesh.triangles.astype("uint32")
            look = {
                "color": _colour_as_integer(to_rgb(colour)),
                "flat_shading": True,
                "side": "double",
                "roughness": 0.9,
            }
            drawn = k3d.mesh(vertices, triangles, scaling=scaling, **look)
            self.parts.append(Part("phases" if label else "pores", self.names[label], colour, [drawn]))

    def add_network(self) -> None:
        """Add the SNOW pore network: a ball of each pore's inscribed diameter, and a stick for each throat."""
        whole = self.volume
        part = Volume(central(whole.voxels, NETWORK_EDGE), whole.voxel_size_um, whole.pore_value)
        network = extract_network(part, self.axis, "snow", threads=self.threads)
        if not network.connected_porosity:
            self.notes.append(
                f"There is no pore network, since no path crosses {self._describe(part)} along {self.axis}."
            )
            return
        arrays = network.arrays
        voxel_m = whole.voxel_size_um * 1e-6
        centres = (arrays["pore.coords"] / voxel_m).clip(0, part.shape) + self._corner(part)
        throats = arrays["throat.conns"]
        if len(throats) > MOST_THROATS:
            self.notes.append(
                f"The view shows the {MOST_THROATS} most central of the pore network's {len(throats)} throats."
            )
            remoteness = np.abs(centres - np.divide(whole.shape, 2)).max(axis=1)[throats].max(axis=1)
            throats = throats[np.argsort(remoteness)[:MOST_THROATS]]
        elif part.shape != whole.shape:
            self.notes.append(f"The pore network was extracted from {self._describe(part)}.")
        pores, ends = np.unique(throats, return_inverse=True)
        centres = centres[pores].astype("float32")
        sizes = (arrays["pore.inscribed_diameter"] / voxel_m)[pores]
        balls = k3d.points(
            centres, point_sizes=sizes.astype("float32"), color=_colour_as_integer(to_rgb(BALL_COLOUR)), shader="3d"
        )
        self.parts.append(
            Part("network", "Network", BALL_COLOUR, [balls, self._lines(centres, ends, to_rgb(STICK_COLOUR))])
        )
        self.warnings += network.warnings

    def add_streamlines(self, materials: Any, traced: Streamlines | None) -> None:
        """Add the streamlines of Stokes flow from the inlet face to the outlet face, coloured by speed.

        The flow is solved here, unless its streamlines are already `traced`.
        """
        part = central_part(self.volume)
        if traced is None:
            flow = permeability(part, self.axis, fields=True, materials=materials, threads=self.threads)  # type: ignore[call-overload]
            traced = Streamlines.of(flow)
        points, lengths, warnings = traced
        if not len(lengths):
            self.notes.append(
                f"There are no streamlines, since no path crosses {self._describe(part)} along {self.axis}."
            )
            return
        # A segment starts at every point but the last of each streamline.
        starts = np.delete(np.arange(len(points)), np.cumsum(lengths) - 1)
        relative_speed = points[:, 3] / np.quantile(points[:, 3], 0.98)
        shades = colormaps["inferno"](0.1 + 0.8 * np.sqrt(relative_speed).clip(max=1))
        vertices = (points[:, :3] + self._corner(part)).astype("float32")
        drawn = self._lines(vertices, np.column_stack([starts, starts + 1]), shades.T[:3])
        self.parts.append(Part("streamlines", "Streamlines", "#bc3754", [drawn]))
        self.notes.append(
            f"The streamlines follow Stokes flow along {self.axis} in {self._describe(part)}. Yellow is fastest."
        )
        self.warnings += warnings

    def _lines(self, vertices: np.ndarray, ends: np.ndarray, rgb: Any) -> Any:
        """Return K3D line segments between the pairs of `vertices` in `ends`, in one colour or one per vertex."""
        colours = np.broadcast_to(_colour_as_integer(rgb), len(vertices)).astype("uint32")
        segments = ends.reshape(-1, 2).astype("uint32")
        width = max(self.volume.shape) / 350
        return k3d.lines(vertices, segments, "segment", colors=colours, width=width, shader="thick")

    def _corner(self, part: Volume) -> np.ndarray:
        """Return the offset (x, y, z), in voxels, of a central `part` of the image from the whole image's corner."""
        return np.asarray(np.subtract(self.volume.shape, part.shape) // 2)

    def _describe(self, part: Volume) -> str:
        """Return a phrase that names a central `part` of the image in a note: "the image", or the part's size."""
        is_whole = part.shape == self.volume.shape
        return "the image" if is_whole else f"the central {' × '.join(map(str, part.shape))} voxels"

    def _note_coarsening(self, subject: str, factor: int) -> None:
        """Add a note that a layer was coarsened by `factor`, if it was. `subject` opens the sentence."""
        if factor > 1:
            size = factor * self.volume.voxel_size_um
            self.notes.append(f"{subject} coarsened {factor} times, so nothing finer than {size:.3g} µm shows.")


def _colour_as_integer(rgb: Any) -> Any:
    """Convert red, green and blue from 0 to 1 into the integer 0xRRGGBB. A (3, n) array gives a list."""
    return (np.array([0x10000, 0x100, 1]) @ np.round(255 * np.asarray(rgb)).astype(int)).tolist()


def _renumbered_phases(volume: Volume) -> tuple[np.ndarray, list[str]]:
    """Return the image with pore as 0 and the solid phases numbered from 1, and a display name for each number.

    If there are more solid phases than colours, they all become one solid.
    """
    present = [label for label in labels_present(volume) if label != volume.pore_value]
    if not 1 < len(present) <= SOLID_COLOURS:
        return (volume.voxels != volume.pore_value).view(np.uint8), ["Pores", "Solid"]
    labels = np.zeros(volume.voxels.shape, np.uint8)
    names = solid_labels(volume)
    for number, label in enumerate(present, 1):
        labels[volume.voxels == label] = number
    titles = volume.provenance.get(PROVENANCE_KEY) or {}
    values = [names.get(label, label) for label in present]
    return labels, ["Pores", *(titles.get(value) or f"Phase {value}" for value in values)]


def coarse_shape(shape: tuple[int, ...], factor: int) -> tuple[int, ...]:
    """Return the shape of an image of `shape` once blocks of about `factor` voxels each way become single voxels."""
    return tuple(math.ceil(size / factor) for size in shape)


def coarsened(labels: np.ndarray, count: int, factor: int) -> np.ndarray:
    """Downsample an image of `labels` by about `factor` each way, and keep its porosity.

    The labels are below `count`, and 0 is pore. A majority vote would lose the pores of a tight rock. So the most
    porous blocks become pore, as many as keep the porosity, and each other block takes its commonest solid label.
    """
    if factor == 1:
        return labels
    shape = coarse_shape(labels.shape, factor)
    # The edges of the blocks along z, y and x.
    layers, rows, columns = (np.arange(n + 1) * size // n for size, n in zip(labels.shape, shape, strict=True))
    shares = np.empty((count, *shape), np.float32)
    for z, slab in enumerate(np.split(labels, layers[1:-1])):
        voxels = len(slab) * np.outer(np.diff(rows), np.diff(columns))
        for label in range(count):
            plane = (slab == label).sum(axis=0, dtype=np.int32)
            shares[label, z] = np.add.reduceat(np.add.reduceat(plane, rows[:-1], 0), columns[:-1], 1) / voxels
    coarse = np.empty(shape, np.uint8)
    for z in range(len(coarse)):
        coarse[z] = 1 + shares[1:, z].argmax(axis=0)
    pore = shares[0]
    levels, blocks = np.unique(pore, return_counts=True)
    at_least = np.cumsum(blocks[::-1])[::-1]
    if pore.any():
        # Of the thresholds on a block's porosity, take the one that best keeps the image's porosity.
        misfit = np.where(levels > 0, np.abs(at_least - pore.sum()), np.inf)
        coarse[pore >= levels[misfit.argmin()]] = 0
    return coarse
