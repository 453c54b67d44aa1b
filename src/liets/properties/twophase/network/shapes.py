"""Two fluids in the cross-section of one pore or throat (a duct): threshold pressures, areas and conductances.

A duct is a triangle, a square or a circle, and water can stay in its corners. The formulas follow Valvatne and Blunt
(2004, Water Resour. Res. 40, W07406).

Pressures are given as a *curvature*: capillary pressure over interfacial tension, in 1/m. It is positive when oil has
the higher pressure. Angles are in radians, measured through the water. An array over corners has a row for each duct
and four columns, with zeros where a duct has fewer corners. *Pins* are the distances from each corner, in m, at which
drainage left the oil-water contact lines. A contact line stays pinned there until its angle reaches the advancing
angle.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.properties.networks.network import LARGEST_TRIANGLE, idealised

EQUILATERAL = np.sqrt(3) / 36  # the shape factor of an equilateral triangle, the largest of any triangle
THINNEST = 1e-4  # the smallest shape factor that a duct may have

# The fluid in the centre of a duct.
WATER = 0
OIL = 1
LAYERED = 2  # water, with a layer of oil between it and the water in the corners


@dataclass(frozen=True)
class Shapes:
    """The idealized cross-sections of all pores and throats (ducts), as arrays with a row for each duct."""

    radius: np.ndarray  # of the inscribed circle, in m
    factor: np.ndarray  # the shape factor G: area over perimeter squared
    constant: np.ndarray  # the c in the single-phase conductance c A² G, where A is the area
    half_angles: np.ndarray  # of each corner, with the sharpest first
    sines: np.ndarray  # of the half-angles, or 1 for a corner that does not exist
    cosines: np.ndarray  # of the half-angles

    @classmethod
    def of(cls, radius: np.ndarray, shape_factor: np.ndarray) -> "Shapes":
        """Give each duct a triangular, square or circular cross-section, from its inscribed radius and shape factor.

        Many triangles share one shape factor, and each duct takes a different one (Patzek 2001, SPE J. 6, 144).
        """
        factor, constant = idealised(shape_factor.clip(THINNEST))
        is_triangle = factor <= LARGEST_TRIANGLE
        factor = np.where(is_triangle, factor.clip(max=EQUILATERAL), factor)
        # The shape factor bounds the triangle's middle half-angle. The golden ratio spreads the ducts evenly between
        # the bounds without random numbers, and the other two half-angles follow.
        clipped = factor.clip(max=EQUILATERAL)
        third = np.arccos(-clipped / EQUILATERAL) / 3
        low, high = (np.arctan(2 / np.sqrt(3) * np.cos(third + turn)) for turn in (4 * np.pi / 3, 0))
        middle = low + (high - low) * ((0.5 + np.arange(len(clipped)) * 0.6180339887) % 1)
        ratio = (np.tan(middle) + 4 * clipped) / (np.tan(middle) - 4 * clipped)
        sharpest = (np.arcsin((ratio * np.sin(middle)).clip(max=1)) - middle) / 2
        triangle = np.column_stack([sharpest, middle, np.pi / 2 - sharpest - middle, 0 * clipped])
        halves = np.where(is_triangle[:, None], triangle, np.pi / 4 * (factor == 1 / 16)[:, None])
        return cls(radius, factor, constant, halves, np.where(halves > 0, np.sin(halves), 1), np.cos(halves))

    @property
    def area(self) -> np.ndarray:
        """The cross-sectional area of each duct, in m²."""
        return np.asarray(self.radius**2 / (4 * self.factor))

    def reach(self, angle: np.ndarray) -> np.ndarray:
        """Return the distance from each corner at which a meniscus of unit curvature meets the walls at `angle`.

        Divide by a curvature to get the distance at that curvature. The value is 0 if the corner cannot hold a meniscus
        at that contact angle.
        """
        distance = np.cos(angle)[:, None] * self.cosines / self.sines - np.sin(angle)[:, None]
        return np.where((self.half_angles > 0) & (distance > 1e-9), distance, 0.0)

    def drainage(self, angle: np.ndarray) -> np.ndarray:
        """Return the curvature (Pc over tension) at which oil enters each duct, by the Mayer-Stowe-Princen method.

        The contact `angle` is in radians, and must be at most 90°.
        """
        reach = self.reach(angle)
        cosine = np.cos(angle)
        # The area of water in each corner, at unit curvature.
        corner_areas = cosine[:, None] * reach + angle[:, None] + self.half_angles - np.pi / 2
        held = np.where(reach > 0, corner_areas, 0).sum(axis=1)
        return np.asarray((cosine + np.sqrt((cosine**2 - 4 * self.factor * held).clip(0))) / self.radius)

    def entry(self, angle: np.ndarray) -> np.ndarray:
        """Return the curvature (Pc over tension) of piston-like displacement in each duct, at any contact `angle`.

        The menisci that are left in the corners are free to slide. The curvature is negative for angles above 90°.
        """
        return np.asarray(np.where(angle <= np.pi / 2, 1, -1) * self.drainage(np.minimum(angle, np.pi - angle)))

    def piston(self, advancing: np.ndarray, pins: np.ndarray) -> np.ndarray:
        """Return the curvature (Pc over tension) at which water displaces oil from each duct like a piston.

        The contact lines of the water in the corners stay at the distances `pins` until their angle reaches
        `advancing`. Those pinned menisci can draw water in spontaneously at angles somewhat above 90°.
        """
        reach = self.reach(advancing) * (pins > 0)
        cosine = np.cos(advancing)
        perimeter = self.radius / (2 * self.factor)
        is_drawn = cosine * (perimeter - 2 * pins.sum(axis=1)) + 2 * (pins * self.sines).sum(axis=1) > 0
        curvature = 1.5 / self.radius * cosine.clip(0.01)
        for _ in range(5):  # the force balance is stationary at its solution, so the iteration converges quadratically
            ends = np.maximum(pins, reach / curvature[:, None])
            half_chords = ends * self.sines
            sines = (curvature[:, None] * half_chords).clip(1e-6, 1)
            turns = np.arcsin(sines)
            water_areas = half_chords * (
                ends * self.cosines - half_chords * (turns - sines * np.sqrt(1 - sines**2)) / sines**2
            )
            force = cosine * (perimeter - 2 * ends.sum(axis=1)) + 2 * (half_chords * turns / sines).sum(axis=1)
            curvature = (force / (self.area - water_areas.sum(axis=1))).clip(1e-9 / self.radius)
        return np.where(is_drawn, curvature, self.entry(advancing))

    def snap_off(self, advancing: np.ndarray, pins: np.ndarray) -> np.ndarray:
        """Return the curvature (Pc over tension) at which water snaps off the oil in each duct.

        Snap-off is spontaneous when the water from two corners swells until it meets. If no corner's water can swell,
        snap-off is forced when the contact line in the sharpest corner leaves its pinned position in `pins`. A duct
        without water in its corners never snaps off, and gets minus infinity.
        """
        reach = self.reach(advancing) * (pins > 0)
        sides = self.radius[:, None] * self.cosines / self.sines  # from each corner to the inscribed circle's contact
        met = np.zeros(len(pins))
        for other in 1, 2:
            side = sides[:, 0] + sides[:, other]
            both_sliding = (reach[:, 0] + reach[:, other]) / side
            other_pinned = reach[:, 0] / (side - pins[:, other])
            met = np.maximum(met, np.maximum(both_sliding, other_pinned))
        forced = np.cos(np.minimum(advancing + self.half_angles[:, 0], np.pi)) / (pins * self.sines)[:, 0].clip(1e-300)
        return np.where(pins[:, 0] == 0, -np.inf, np.where(met > 0, met, forced))

    def collapse(self, advancing: np.ndarray, pins: np.ndarray) -> np.ndarray:
        """Return the curvature (Pc over tension) at which the oil layer in each corner collapses.

        The layer lies between the water in the corner and the water in the centre. The value is infinity for a corner
        that cannot hold a layer.
        """
        outer = self.reach(np.pi - advancing)
        pins = pins.clip(1e-300)
        gap = -np.cos(advancing)[:, None] / self.sines - 2
        # The two arcs touch in their middles or, in a sharp corner, at the walls.
        in_middles = gap * self.cosines + np.sqrt((1 - (gap * self.sines) ** 2).clip(0))
        touching = np.where(gap * self.sines < self.cosines, np.minimum(in_middles, outer), 1 / self.sines)
        return np.where(outer > 0, -np.minimum(touching, outer) / pins, np.inf)


class Corners(NamedTuple):
    """The positions of the menisci in each corner of each duct, during one displacement.

    The water in a corner covers the walls up to the distance `reach` / curvature. That distance is kept no shorter than
    `pins` and no longer than `limits`, which are in m.
    """

    reach: np.ndarray  # from `Shapes.reach`
    pins: np.ndarray
    limits: np.ndarray
    oil_reach: np.ndarray  # like `reach`, for the interface between an oil layer and the water in the centre
    collapse: np.ndarray  # the curvature at which the oil layer collapses

    @classmethod
    def without_layers(cls, reach: np.ndarray, pins: np.ndarray, limits: np.ndarray | None = None) -> "Corners":
        """Make the corners for a drainage by oil, in which no oil layers form. By default there are no `limits`."""
        infinite = np.full(reach.shape, np.inf)
        return cls(reach, pins, infinite if limits is None else limits, reach, infinite)

    def ends(self, curvature: np.ndarray) -> np.ndarray:
        """Return the distance in m to which each corner's water covers the walls, at each duct's `curvature`."""
        free = self.reach / np.where(curvature > 0, curvature, np.inf)[:, None]
        return np.asarray(np.minimum(self.limits, np.maximum(self.pins, free)))


class _Geometry(NamedTuple):
    """The arrays of `Shapes` that the compiled kernel needs."""

    sines: np.ndarray
    cosines: np.ndarray
    area: np.ndarray
    conductance: np.ndarray  # of the duct when full of one fluid, per unit viscosity and length


def sections(shapes: Shapes, corners: Corners, centres: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """Compute how the two fluids share the cross-section of each duct.

    `centres` holds WATER, OIL or LAYERED for each duct, and `curvature` its Pc over tension. The returned array has
    three rows and a column for each duct. The rows are the water's fraction of the area, and the conductances of water
    and of oil as fractions of the single-phase conductance.
    """
    out = np.empty((3, len(centres)))
    area = shapes.area
    ducts = _Geometry(shapes.sines, shapes.cosines, area, shapes.constant * area**2 * shapes.factor)
    _fill_sections(ducts, corners, centres, curvature, out)
    return out


@inline
def _corner_geometry(end: float, sine: float, cosine: float, curvature: float) -> tuple[float, float]:
    """Return the area of fluid behind a meniscus in a corner, and the arc length of the meniscus.

    The meniscus meets the walls at the distance `end` from the corner. `sine` and `cosine` are those of the corner's
    half-angle.
    """
    half_chord = end * sine
    bend = min(max(curvature * half_chord, -1.0), 1.0)
    if abs(bend) < 0.2:  # use a Taylor series, because the exact form below suffers from cancellation
        square = bend * bend
        stretch = 1 + square * (1 / 6 + square * (3 / 40 + square * 5 / 112))
        segment = bend * (2 / 3 + square * (1 / 5 + square * (3 / 28 + square * 5 / 72)))
    else:
        stretch = math.asin(bend) / bend
        segment = (stretch - math.sqrt(1 - bend * bend)) / bend
    return half_chord * (end * cosine - half_chord * segment), 2 * half_chord * stretch


@inline
def _corner_conductance(area: float, perimeter: float, sine: float, cosine: float) -> float:
    """Return the conductance of the water in a corner, by Valvatne and Blunt's fit for no slip on any side."""
    flat = sine * cosine / (4 * (1 + sine) ** 2)
    return area * area * (0.364 * area / perimeter**2 + 0.28 * flat)


@inline
def _layer_conductance(area: float, perimeter: float, end: float) -> float:
    """Return the conductance of an oil layer in a corner, by Valvatne and Blunt's fit.

    The fit scales lengths by `end`, the distance from the corner to the layer's outer contact line.
    """
    logarithm = math.log((area / end**2) ** 3 * area / perimeter**2)
    return end**4 * math.exp(-0.02401 * logarithm**2 + 0.2840 * logarithm - 2.953)


@kernel
def _fill_sections(
    ducts: _Geometry, corners: Corners, centres: np.ndarray, curvatures: np.ndarray, out: np.ndarray
) -> None:
    """Write each duct's water area fraction, and its relative water and oil conductances, into the rows of `out`."""
    for duct in range(len(centres)):
        centre = centres[duct]
        curvature = curvatures[duct]
        corners_area = 0.0
        layers_area = 0.0
        corners_conductance = 0.0
        layers_conductance = 0.0
        for corner in range(4 if centre != WATER else 0):
            if centre == LAYERED and curvature <= corners.collapse[duct, corner]:
                continue
            sine = ducts.sines[duct, corner]
            cosine = ducts.cosines[duct, corner]
            free = corners.reach[duct, corner] / curvature if curvature > 0 else 0.0
            end = min(corners.limits[duct, corner], max(corners.pins[duct, corner], free))
            area, arc = _corner_geometry(end, sine, cosine, curvature)
            if end > 0:
                corners_area += area
                corners_conductance += _corner_conductance(area, 2 * end + arc, sine, cosine)
            if centre == LAYERED:
                outer = corners.oil_reach[duct, corner] / -curvature
                whole, outer_arc = _corner_geometry(outer, sine, cosine, -curvature)
                if whole > area:
                    layers_area += whole - area
                    layers_conductance += _layer_conductance(whole - area, 2 * (outer - end) + arc + outer_arc, outer)
        corner_fraction = min(corners_area / ducts.area[duct], 1.0)
        layer_fraction = layers_area / ducts.area[duct]
        centre_fraction = max(1 - corner_fraction - layer_fraction, 0.0)
        full = ducts.conductance[duct]
        out[0, duct] = corner_fraction + centre_fraction * (centre != OIL)
        out[1, duct] = min(corners_conductance / full + centre_fraction * (centre != OIL), 1.0)
        out[2, duct] = min(layers_conductance / full + centre_fraction * (centre == OIL), 1.0)
