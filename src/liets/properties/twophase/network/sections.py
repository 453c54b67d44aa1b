"""How much water each duct holds, and how well each fluid flows along it."""

import math
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.properties.twophase.network.shapes import Shapes

WATER, OIL, LAYERED = 0, 1, 2  # in the centre. The last is water, with oil between it and the corners'


class Corners(NamedTuple):
    """Where their water ends along the walls: at `reach` over the curvature, but between `pins` and `limits`."""

    reach: np.ndarray
    pins: np.ndarray
    limits: np.ndarray
    oil_reach: np.ndarray  # the same for the outer side of a layer of oil
    collapse: np.ndarray

    @classmethod
    def without_layers(cls, reach: np.ndarray, pins: np.ndarray, limits: np.ndarray | None = None) -> "Corners":
        """Return the corners as oil finds them."""
        far = np.full(reach.shape, np.inf)
        return cls(reach, pins, far if limits is None else limits, reach, far)

    def ends(self, curvature: np.ndarray) -> np.ndarray:
        """Return where the arcs end, at each duct's own curvature."""
        free = self.reach / np.where(curvature > 0, curvature, np.inf)[:, None]
        return np.asarray(np.minimum(self.limits, np.maximum(self.pins, free)))


class _Ducts(NamedTuple):
    sines: np.ndarray
    cosines: np.ndarray
    area: np.ndarray
    conductance: np.ndarray  # when full


def sections(shapes: Shapes, corners: Corners, centres: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """Return three rows: water's share of the area, and water's and oil's conductance over that of the full duct."""
    found, area = np.empty((3, len(centres))), shapes.area
    ducts = _Ducts(shapes.sines, shapes.cosines, area, shapes.constant * area**2 * shapes.factor)
    _fill(ducts, corners, centres, curvature, found)
    return found


@inline
def _corner(end: float, sine: float, cosine: float, curvature: float) -> tuple[float, float]:
    """Return the area behind an arc that meets the walls at `end`, and the arc's length."""
    half_chord = end * sine
    bend = min(max(curvature * half_chord, -1.0), 1.0)
    if abs(bend) < 0.2:  # a series, since the difference below would lose its digits
        square = bend * bend
        stretch = 1 + square * (1 / 6 + square * (3 / 40 + square * 5 / 112))
        segment = bend * (2 / 3 + square * (1 / 5 + square * (3 / 28 + square * 5 / 72)))
    else:
        stretch = math.asin(bend) / bend
        segment = (stretch - math.sqrt(1 - bend * bend)) / bend
    return half_chord * (end * cosine - half_chord * segment), 2 * half_chord * stretch


@inline
def _along_corner(area: float, perimeter: float, sine: float, cosine: float) -> float:
    """Return the conductance by Valvatne and Blunt's fit to flow with no slip on the walls or the arc."""
    flat = sine * cosine / (4 * (1 + sine) ** 2)
    return area * area * (0.364 * area / perimeter**2 + 0.28 * flat)


@inline
def _along_layer(area: float, perimeter: float, end: float) -> float:
    """Return their fit for a layer, which is in units of its outer `end`."""
    logarithm = math.log((area / end**2) ** 3 * area / perimeter**2)
    return end**4 * math.exp(-0.02401 * logarithm**2 + 0.2840 * logarithm - 2.953)


@kernel
def _fill(ducts: _Ducts, corners: Corners, centres: np.ndarray, curvatures: np.ndarray, out: np.ndarray) -> None:
    for duct in range(len(centres)):
        centre, curvature = centres[duct], curvatures[duct]
        in_corners, in_layers, along_corners, along_layers = 0.0, 0.0, 0.0, 0.0
        for corner in range(4 if centre != WATER else 0):
            if centre == LAYERED and curvature <= corners.collapse[duct, corner]:
                continue
            sine, cosine = ducts.sines[duct, corner], ducts.cosines[duct, corner]
            free = corners.reach[duct, corner] / curvature if curvature > 0 else 0.0
            end = min(corners.limits[duct, corner], max(corners.pins[duct, corner], free))
            area, arc = _corner(end, sine, cosine, curvature)
            if end > 0:
                in_corners += area
                along_corners += _along_corner(area, 2 * end + arc, sine, cosine)
            if centre == LAYERED:
                outer = corners.oil_reach[duct, corner] / -curvature
                whole, outer_arc = _corner(outer, sine, cosine, -curvature)
                if whole > area:
                    in_layers += whole - area
                    along_layers += _along_layer(whole - area, 2 * (outer - end) + arc + outer_arc, outer)
        corner_share, layer_share = min(in_corners / ducts.area[duct], 1.0), in_layers / ducts.area[duct]
        in_centre, full = max(1 - corner_share - layer_share, 0.0), ducts.conductance[duct]
        out[0, duct] = corner_share + in_centre * (centre != OIL)
        out[1, duct] = min(along_corners / full + in_centre * (centre != OIL), 1.0)
        out[2, duct] = min(along_layers / full + in_centre * (centre == OIL), 1.0)
