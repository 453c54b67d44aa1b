"""What the view holds, as K3D's objects. Lengths are in the image's voxels."""

from typing import Any, NamedTuple

import k3d
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgb

from liets.images.meshes import closed_surface, count_triangles
from liets.images.volume import ARRAY_AXIS, Volume, central
from liets.materials.phases import labels_present, solid_labels
from liets.morphology.preview import central_part
from liets.plotting.palette import PHASE_COLOURS, SOLID_COLOURS, WATER
from liets.properties.networks.extraction import extract_network
from liets.properties.permeability.measure import permeability
from liets.viewer.coarsening import coarse_shape, coarsened
from liets.viewer.settings import NETWORK_EDGE
from liets.viewer.streamlines import trace

LONGEST_TEXTURE = 2048  # that graphics cards commonly take
MOST_THROATS = 40_000
STREAMLINES, MOST_POINTS = 400, 400  # on each
VERTEX_STEPS = 32  # to a voxel. Vertices are rounded to these, which packs better
BALL, STICK, OUTLINE = "#d55e00", "#444444", "#bbbbbb"


class Part(NamedTuple):
    """What one switch shows."""

    layer: str
    name: str
    colour: str
    objects: list[Any]


class Scene:
    """Each method adds a layer, with `notes` on what it leaves out."""

    def __init__(self, volume: Volume, axis: str, threads: int) -> None:
        self.volume, self.axis, self.threads = volume, axis, threads
        self.parts: list[Part] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.labels, self.names = _numbered(volume)

    def outline(self) -> Any:
        """Return the edges of the image."""
        corners = np.array(list(np.ndindex(2, 2, 2)))
        edges = np.argwhere(np.triu(np.abs(corners[:, None] - corners).sum(axis=2) == 1))
        return self._lines((corners * self.volume.shape).astype("float32"), edges, to_rgb(OUTLINE))

    def add_slice(self, most_voxels: float) -> None:
        """Add the phases on the cutting plane."""
        shape, factor = self.labels.shape, 1
        while np.prod(coarse := coarse_shape(shape, factor)) > most_voxels or max(coarse) > LONGEST_TEXTURE:
            factor += 1
        self._note_coarsening("The slice is", factor)
        stops = [(label / SOLID_COLOURS, *to_rgb(colour)) for label, colour in enumerate(PHASE_COLOURS)]
        drawn = k3d.volume_slice(
            coarsened(self.labels, len(self.names), factor).astype(np.float16),
            color_map=[value for stop in stops for value in stop],
            color_range=[0, SOLID_COLOURS],
            interpolation=0,
            slice_z=-1,
            bounds=[end for size in self.volume.shape for end in (0, size)],
        )
        self.parts.append(Part("slice", "Slice", "", [drawn]))

    def add_surfaces(self, layers: list[str], most_triangles: float) -> None:
        """Add the surfaces of the pores and of each solid phase, as `layers` ask."""
        wanted = [label for label in range(len(self.names)) if ("phases" if label else "pores") in layers]
        labels, factor = self.labels, 1
        while (count := sum(count_triangles(labels == label) for label in wanted)) > most_triangles:
            factor = max(factor + 1, int(factor * (count / most_triangles) ** (1 / 3)))
            labels = coarsened(self.labels, len(self.names), factor)
        self._note_coarsening("The surfaces are", factor)
        scaling = np.divide(self.labels.shape, labels.shape)[::-1].tolist()
        for label in wanted:
            if not (inside := labels == label).any():
                self.notes.append(f"{self.names[label]}: there is none to draw.")
                continue
            mesh, colour = closed_surface(inside), PHASE_COLOURS[label] if label else WATER
            vertices, triangles = np.round(mesh.vertices * VERTEX_STEPS) / VERTEX_STEPS, mesh.triangles.astype("uint32")
            look = {"color": _packed(to_rgb(colour)), "flat_shading": True, "side": "double", "roughness": 0.9}
            drawn = k3d.mesh(vertices, triangles, scaling=scaling, **look)
            self.parts.append(Part("phases" if label else "pores", self.names[label], colour, [drawn]))

    def add_network(self) -> None:
        """Add SNOW's network, as balls of each pore's inscribed diameter, and sticks."""
        whole = self.volume
        part = Volume(central(whole.voxels, NETWORK_EDGE), whole.voxel_size_um, whole.pore_value)
        network = extract_network(part, self.axis, "snow", threads=self.threads)
        if not network.connected_porosity:
            self.notes.append(f"There is no network, since no path crosses {self._name(part)} along {self.axis}.")
            return
        arrays, voxel_m = network.arrays, whole.voxel_size_um * 1e-6
        centres = (arrays["pore.coords"] / voxel_m).clip(0, part.shape) + self._corner(part)
        throats = arrays["throat.conns"]
        if len(throats) > MOST_THROATS:
            self.notes.append(f"The network shows the {MOST_THROATS} most central of its {len(throats)} throats.")
            remoteness = np.abs(centres - np.divide(whole.shape, 2)).max(axis=1)[throats].max(axis=1)
            throats = throats[np.argsort(remoteness)[:MOST_THROATS]]
        elif part.shape != whole.shape:
            self.notes.append(f"The network is that of {self._name(part)}.")
        pores, ends = np.unique(throats, return_inverse=True)
        centres, sizes = centres[pores].astype("float32"), (arrays["pore.inscribed_diameter"] / voxel_m)[pores]
        balls = k3d.points(centres, point_sizes=sizes.astype("float32"), color=_packed(to_rgb(BALL)), shader="3d")
        self.parts.append(Part("network", "Network", BALL, [balls, self._lines(centres, ends, to_rgb(STICK))]))
        self.warnings += network.warnings

    def add_streamlines(self, materials: Any) -> None:
        """Add the streamlines of Stokes flow between two faces, coloured by speed."""
        part = central_part(self.volume)
        flow = permeability(part, self.axis, fields=True, materials=materials, threads=self.threads)  # type: ignore[call-overload]
        lines = trace(flow.velocity_m_per_s, ARRAY_AXIS[self.axis], STREAMLINES) if flow.percolates else []
        if not lines:
            self.notes.append(f"There are no streamlines, since no path crosses {self._name(part)} along {self.axis}.")
            return
        lines = [line[np.linspace(0, len(line) - 1, min(len(line), MOST_POINTS)).astype(int)] for line in lines]
        points = np.concatenate(lines)
        starts = np.delete(np.arange(len(points)), np.cumsum([len(line) for line in lines]) - 1)
        shades = colormaps["inferno"](0.1 + 0.8 * np.sqrt(points[:, 3] / np.quantile(points[:, 3], 0.98)).clip(max=1))
        vertices = (points[:, :3] + self._corner(part)).astype("float32")
        drawn = self._lines(vertices, np.column_stack([starts, starts + 1]), shades.T[:3])
        self.parts.append(Part("streamlines", "Streamlines", "#bc3754", [drawn]))
        self.notes.append(f"Streamlines are of Stokes flow along {self.axis} in {self._name(part)}; yellow is fast.")
        self.warnings += flow.warnings

    def _lines(self, vertices: np.ndarray, ends: np.ndarray, rgb: Any) -> Any:
        colours = np.broadcast_to(_packed(rgb), len(vertices)).astype("uint32")
        segments, width = ends.reshape(-1, 2).astype("uint32"), max(self.volume.shape) / 350
        return k3d.lines(vertices, segments, "segment", colors=colours, width=width, shader="thick")

    def _corner(self, part: Volume) -> np.ndarray:
        return np.asarray(np.subtract(self.volume.shape, part.shape) // 2)

    def _name(self, part: Volume) -> str:
        is_whole = part.shape == self.volume.shape
        return "the image" if is_whole else f"the central {' × '.join(map(str, part.shape))} voxels"

    def _note_coarsening(self, subject: str, factor: int) -> None:
        if factor > 1:
            size = factor * self.volume.voxel_size_um
            self.notes.append(f"{subject} coarsened {factor} times, so nothing finer than {size:.3g} µm shows.")


def _packed(rgb: Any) -> Any:
    """Pack a colour as 0xRRGGBB, from red, green and blue between 0 and 1."""
    return (np.array([0x10000, 0x100, 1]) @ np.round(255 * np.asarray(rgb)).astype(int)).tolist()


def _numbered(volume: Volume) -> tuple[np.ndarray, list[str]]:
    """Return labels from 0 for the pores, and their names. More solids than there are colours are drawn as one."""
    present = [label for label in labels_present(volume) if label != volume.pore_value]
    if not 1 < len(present) <= SOLID_COLOURS:
        return (volume.voxels != volume.pore_value).view(np.uint8), ["Pores", "Solid"]
    labels, names = np.zeros(volume.voxels.shape, np.uint8), solid_labels(volume)
    for number, label in enumerate(present, 1):
        labels[volume.voxels == label] = number
    return labels, ["Pores", *(f"Phase {names.get(label, label)}" for label in present)]
