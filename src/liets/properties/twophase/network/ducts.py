"""Turn a pore network into the elements of the two-phase model, and solve for flow and current through them."""

from typing import NamedTuple

import numpy as np

from liets.properties.networks.network import AREA, Network, resistances
from liets.properties.networks.pressures import graph_between
from liets.properties.twophase.network.invasion import Joints
from liets.properties.twophase.network.shapes import EQUILATERAL, Shapes

# Saturations and flows are measured between these fractions of the length. Nearer the faces, the fluids enter and
# leave more easily than they would inside a rock.
MEASURED = (0.1, 0.9)
TOLERANCE = 1e-4  # of the pressure solve


class Flows(NamedTuple):
    """The flow rates of water and oil and the electric current, each as a fraction of its single-phase value."""

    water: float
    oil: float
    current: float


class Ducts:
    """The pores and throats of a network's percolating clusters, in one numbering: first the pores, then the throats.

    The model treats both alike, as *ducts* of uniform cross-section.

    Attributes
    ----------
    pores
        The number of ducts that are pores.
    shapes, volumes
        The cross-section of each duct, and its volume in m³.
    conduits
        A row for each throat, with the duct numbers of its first pore, its second pore and itself.
    joints
        Which ducts touch each other, and which touch the faces.
    weights
        Each duct's fraction of the pore volume in the middle section of the network, where saturation is measured.
    """

    def __init__(self, network: Network) -> None:
        arrays = _with_shapes(network)
        percolates = network.on_a_path()
        is_boundary = arrays["pore.inlet"] | arrays["pore.outlet"]
        pores = percolates & ~is_boundary
        throats = percolates[arrays["throat.conns"][:, 0]]
        conns = arrays["throat.conns"][throats]
        self.pores = int(np.count_nonzero(pores))

        def of_ducts(pore_key: str, throat_key: str) -> np.ndarray:
            return np.concatenate([arrays[f"pore.{pore_key}"][pores], arrays[f"throat.{throat_key}"][throats]])

        self.shapes = Shapes.of(
            of_ducts("inscribed_diameter", "diameter") / 2, of_ducts("shape_factor", "shape_factor")
        )
        self.volumes = of_ducts("volume", "volume")
        throat_ducts = self.pores + np.arange(len(conns))
        # Boundary pores are not ducts, so a throat at a face stands in for its own missing pore.
        ends = np.where(is_boundary[conns], throat_ducts[:, None], (np.cumsum(pores) - 1)[conns])
        self.conduits = np.column_stack([ends, throat_ducts])
        self.joints = _joints(self.conduits, self.pores, arrays["pore.inlet"][conns], is_boundary[conns])

        # Each pore's position along the flow runs from 0 at the inlet to 1 at the outlet.
        axis = "xyz".index(network.axis)
        positions = arrays["pore.coords"][:, axis] / network.size_m[axis]
        positions = np.where(is_boundary, arrays["pore.outlet"], positions)
        upstream = positions < MEASURED[0]
        downstream = positions > MEASURED[1]
        is_measured = ~(upstream | downstream)
        # A throat counts towards the saturation by the fraction of its span that lies in the measured section.
        span = np.ptp(positions[conns], axis=1)
        inside = np.where(span > 0, np.ptp(positions[conns].clip(*MEASURED), axis=1) / span.clip(1e-300), 1.0)
        inside[upstream[conns].all(axis=1) | downstream[conns].all(axis=1)] = 0
        measured = self.volumes * np.concatenate([is_measured[pores], inside])
        self.weights = (measured if measured.any() else self.volumes) / (measured.sum() or self.volumes.sum())

        # A pore outside the measured section is held at the inlet or outlet pressure, so it adds no resistance.
        self._graph = graph_between(conns, upstream, downstream)
        resists = np.c_[is_measured[conns], np.ones(len(conns))]
        lengths = np.column_stack([arrays[f"throat.{part}length"][throats] for part in ("pore1_", "pore2_", "")])
        lengths = lengths.clip(1e-6 * self.shapes.radius[throat_ducts, None])
        self._viscous = resists * resistances(network)[throats]
        self._electrical = resists * lengths / self.shapes.area[self.conduits]
        full = np.ones(len(self.volumes))
        self._single_phase_flow = self._conductance(self._viscous, full)
        self._single_phase_current = self._conductance(self._electrical, full)

    def saturation(self, sections: np.ndarray) -> float:
        """Return the water saturation of the network's measured section, with the fluids given by `State.sections`."""
        return min(float(np.einsum("i,i", self.weights, sections[0])), 1.0)

    def flows(self, sections: np.ndarray) -> Flows:
        """Solve for the relative flow of water, oil and electric current, with the fluids given by `State.sections`."""
        water_area, water, oil = sections
        return Flows(
            water=self._conductance(self._viscous, water) / self._single_phase_flow,
            oil=self._conductance(self._viscous, oil) / self._single_phase_flow,
            current=self._conductance(self._electrical, water_area) / self._single_phase_current,
        )

    def _conductance(self, single_phase: np.ndarray, relative: np.ndarray) -> float:
        """Return the conductance of the whole network, when each duct keeps the fraction `relative` of its own.

        `single_phase` has a row for each conduit, with the resistances of its two pores and its throat when full.
        """
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            parts = single_phase / relative[self.conduits]
            conductances = np.nan_to_num(1 / (parts[:, 0] + parts[:, 1] + parts[:, 2]))
        return self._graph.conductance(conductances, TOLERANCE)


def _joints(conduits: np.ndarray, pores: int, at_inlet: np.ndarray, at_end: np.ndarray) -> Joints:
    """Build the adjacency list of the ducts, in which each throat touches its pores.

    `at_inlet` and `at_end` say for both ends of each throat whether that end is at the inlet face, and at either face.
    """
    pairs = np.concatenate([conduits[:, [0, 2]], conduits[:, [1, 2]]])
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    starts = np.r_[0, np.bincount(pairs[:, 0], minlength=pores + len(conduits)).cumsum()]
    others = pairs[np.argsort(pairs[:, 0], kind="stable"), 1].astype(np.int32)
    inner = np.zeros(pores, bool)  # only throats touch the faces
    return Joints(starts, others, np.r_[inner, at_inlet.any(axis=1)], np.r_[inner, at_end.any(axis=1)])


def _with_shapes(network: Network) -> dict[str, np.ndarray]:
    """Return a network's arrays, with shape factors and throat volumes added if it is a SNOW network.

    SNOW measures each throat's area and inscribed radius, which fix the throat's shape factor. A pore takes the
    area-weighted mean shape factor of its throats. SNOW assigns all the volume to the pores, so here each pore gives up
    to half of its volume to its throats.
    """
    arrays = network.arrays
    conns = arrays["throat.conns"]
    if AREA not in arrays or not len(conns):
        return arrays
    areas = arrays[AREA]
    volumes = arrays["pore.volume"]
    factors = (arrays["throat.diameter"] ** 2 / (16 * areas)).clip(max=EQUILATERAL)

    def sum_by_pore(values: np.ndarray) -> np.ndarray:
        return np.bincount(conns.ravel(), values.repeat(2), len(volumes))

    halves = areas * arrays["throat.length"] / 2
    # The volume that each throat takes from each of its two pores.
    given = halves[:, None] * np.minimum(1, volumes / 2 / sum_by_pore(halves).clip(1e-300))[conns]
    return arrays | {
        "throat.shape_factor": factors,
        "pore.shape_factor": sum_by_pore(areas * factors) / sum_by_pore(areas).clip(1e-300),
        "throat.volume": given.sum(axis=1),
        "pore.volume": volumes - np.bincount(conns.ravel(), given.ravel(), len(volumes)),
    }
