"""A network as the model sees it: pores and throats alike are ducts, of which the middle ones are measured."""

from typing import NamedTuple

import numpy as np

from liets.properties.networks.network import AREA, Network, resistances
from liets.properties.networks.pressures import graph_between
from liets.properties.twophase.network.invasion import Joints
from liets.properties.twophase.network.shapes import EQUILATERAL, Shapes

MEASURED = (0.1, 0.9)  # of the length. Nearer the faces the fluids come and go too easily
TOLERANCE = 1e-4


class Flows(NamedTuple):
    """Each over its value when the rock is full of that fluid."""

    water: float
    oil: float
    current: float


class Ducts:
    """The ducts of the clusters that cross the network: its pores, and then its throats."""

    def __init__(self, network: Network) -> None:
        arrays, crossing = _with_shapes(network), network.on_a_path()
        conns, is_end = arrays["throat.conns"], arrays["pore.inlet"] | arrays["pore.outlet"]
        pores, throats = crossing & ~is_end, crossing[conns[:, 0]]
        conns, self.pores = conns[throats], int(np.count_nonzero(pores))

        def of_both(pore_key: str, throat_key: str) -> np.ndarray:
            return np.concatenate([arrays[f"pore.{pore_key}"][pores], arrays[f"throat.{throat_key}"][throats]])

        self.shapes = Shapes.of(of_both("inscribed_diameter", "diameter") / 2, of_both("shape_factor", "shape_factor"))
        self.volumes, own = of_both("volume", "volume"), self.pores + np.arange(len(conns))
        # A conduit is two pores and their throat. Beyond a face, the throat stands in for the missing pore.
        ends = np.where(is_end[conns], own[:, None], (np.cumsum(pores) - 1)[conns])
        self.conduits = np.column_stack([ends, own])
        self.joints = _joints(self.conduits, self.pores, arrays["pore.inlet"][conns], is_end[conns])

        axis = "xyz".index(network.axis)
        places = arrays["pore.coords"][:, axis] / network.size_m[axis]
        places = np.where(is_end, arrays["pore.outlet"], places)
        before, beyond = places < MEASURED[0], places > MEASURED[1]
        span = np.ptp(places[conns], axis=1)
        inside = np.where(span > 0, np.ptp(places[conns].clip(*MEASURED), axis=1) / span.clip(1e-300), 1.0)
        inside[before[conns].all(axis=1) | beyond[conns].all(axis=1)] = 0
        measured = self.volumes * np.concatenate([~(before | beyond)[pores], inside])
        self.weights = (measured if measured.any() else self.volumes) / (measured.sum() or self.volumes.sum())

        # A pore outside the measured part has its fluid's pressure throughout.
        self._graph, share = graph_between(conns, before, beyond), np.c_[~(before | beyond)[conns], np.ones(len(conns))]
        lengths = np.column_stack([arrays[f"throat.{part}length"][throats] for part in ("pore1_", "pore2_", "")])
        self._viscous = share * resistances(network)[throats]
        self._electrical = share * lengths.clip(1e-6 * self.shapes.radius[own, None]) / self.shapes.area[self.conduits]
        full = np.ones(len(self.volumes))
        self._full = self._through(self._viscous, full), self._through(self._electrical, full)

    def saturation(self, sections: np.ndarray) -> float:
        """Return the water's saturation."""
        return min(float(np.einsum("i,i", self.weights, sections[0])), 1.0)

    def flows(self, sections: np.ndarray) -> Flows:
        """Solve for the flows, with the fluids as `sections` has them."""
        water, oil = (self._through(self._viscous, relative) / self._full[0] for relative in sections[1:])
        return Flows(water, oil, self._through(self._electrical, sections[0]) / self._full[1])

    def _through(self, full: np.ndarray, relative: np.ndarray) -> float:
        own = relative[self.conduits]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            parts = full / own
            conductances = np.nan_to_num(1 / (parts[:, 0] + parts[:, 1] + parts[:, 2]))
        return self._graph.conductance(conductances, TOLERANCE)


def _joints(conduits: np.ndarray, pores: int, at_inlet: np.ndarray, at_end: np.ndarray) -> Joints:
    pairs = np.concatenate([conduits[:, [0, 2]], conduits[:, [1, 2]]])
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    starts = np.r_[0, np.bincount(pairs[:, 0], minlength=pores + len(conduits)).cumsum()]
    others, inner = pairs[np.argsort(pairs[:, 0], kind="stable"), 1].astype(np.int32), np.zeros(pores, bool)
    return Joints(starts, others, np.r_[inner, at_inlet.any(axis=1)], np.r_[inner, at_end.any(axis=1)])


def _with_shapes(network: Network) -> dict[str, np.ndarray]:
    """SNOW measures a throat's area and radius, which fix its shape factor. It gives all the volume to the pores.

    A pore takes the mean shape of its throats, and gives up to them at most half its volume.
    """
    arrays = network.arrays
    if AREA not in arrays or not len(conns := arrays["throat.conns"]):
        return arrays
    areas, volumes = arrays[AREA], arrays["pore.volume"]
    factors = (arrays["throat.diameter"] ** 2 / (16 * areas)).clip(max=EQUILATERAL)

    def by_pore(values: np.ndarray) -> np.ndarray:
        return np.bincount(conns.ravel(), values.repeat(2), len(volumes))

    halves = areas * arrays["throat.length"] / 2
    given = halves[:, None] * np.minimum(1, volumes / 2 / by_pore(halves).clip(1e-300))[conns]
    return arrays | {
        "throat.shape_factor": factors,
        "pore.shape_factor": by_pore(areas * factors) / by_pore(areas).clip(1e-300),
        "throat.volume": given.sum(axis=1),
        "pore.volume": volumes - np.bincount(conns.ravel(), given.ravel(), len(volumes)),
    }
