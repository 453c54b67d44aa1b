"""Ducts of triangular, square and round section, and the curvatures at which one fluid displaces the other in them.

A curvature is capillary pressure over tension, and is positive where oil has the higher pressure. Angles are in
radians, through the water. An array over corners has four columns, with zeros where a duct has fewer.
"""

from dataclasses import dataclass

import numpy as np

from liets.properties.networks.network import LARGEST_TRIANGLE, idealised

EQUILATERAL = np.sqrt(3) / 36
THINNEST = 1e-4  # shape factor


@dataclass(frozen=True)
class Shapes:
    """One for each pore and throat."""

    radius: np.ndarray  # inscribed
    factor: np.ndarray  # area over perimeter squared
    constant: np.ndarray  # the c in its conductance, c A² G
    half_angles: np.ndarray  # from the sharpest on
    sines: np.ndarray  # of those, or 1
    cosines: np.ndarray

    @classmethod
    def of(cls, radius: np.ndarray, shape_factor: np.ndarray) -> "Shapes":
        """Make the ducts' shapes.

        Many triangles have one shape factor. Each duct takes another of them (Patzek 2001, SPE J. 6, 144).
        """
        factor, constant = idealised(shape_factor.clip(THINNEST))
        is_triangle = factor <= LARGEST_TRIANGLE
        factor = np.where(is_triangle, factor.clip(max=EQUILATERAL), factor)
        own = factor.clip(max=EQUILATERAL)
        third = np.arccos(-own / EQUILATERAL) / 3
        low, high = (np.arctan(2 / np.sqrt(3) * np.cos(third + turn)) for turn in (4 * np.pi / 3, 0))
        middle = low + (high - low) * ((0.5 + np.arange(len(own)) * 0.6180339887) % 1)
        ratio = (np.tan(middle) + 4 * own) / (np.tan(middle) - 4 * own)
        sharpest = (np.arcsin((ratio * np.sin(middle)).clip(max=1)) - middle) / 2
        triangle = np.column_stack([sharpest, middle, np.pi / 2 - sharpest - middle, 0 * own])
        halves = np.where(is_triangle[:, None], triangle, np.pi / 4 * (factor == 1 / 16)[:, None])
        return cls(radius, factor, constant, halves, np.where(halves > 0, np.sin(halves), 1), np.cos(halves))

    @property
    def area(self) -> np.ndarray:
        """The area of each duct's section."""
        return np.asarray(self.radius**2 / (4 * self.factor))

    def reach(self, angle: np.ndarray) -> np.ndarray:
        """Return how far from each corner an arc of unit curvature meets the walls at `angle`; 0 if it cannot lie
        there.
        """
        found = np.cos(angle)[:, None] * self.cosines / self.sines - np.sin(angle)[:, None]
        return np.where((self.half_angles > 0) & (found > 1e-9), found, 0.0)

    def drainage(self, angle: np.ndarray) -> np.ndarray:
        """Return the curvature at which oil enters, by Mayer, Stowe and Princen's balance of energy.

        `angle` is at most 90°.
        """
        reach, cosine = self.reach(angle), np.cos(angle)
        held = np.where(reach > 0, cosine[:, None] * reach + angle[:, None] + self.half_angles - np.pi / 2, 0).sum(
            axis=1
        )
        return np.asarray((cosine + np.sqrt((cosine**2 - 4 * self.factor * held).clip(0))) / self.radius)

    def entry(self, angle: np.ndarray) -> np.ndarray:
        """Return the curvature at which the fluids change places like a piston, if the arcs that it leaves are free to
        slide.
        """
        return np.asarray(np.where(angle <= np.pi / 2, 1, -1) * self.drainage(np.minimum(angle, np.pi - angle)))

    def piston(self, advancing: np.ndarray, pins: np.ndarray) -> np.ndarray:
        """Return the curvature at which water drives oil out, where the corners' water ends at `pins` until its angle
        is the advancing one.

        Those arcs can draw water in at angles somewhat above 90°.
        """
        reach, cosine, perimeter = (
            self.reach(advancing) * (pins > 0),
            np.cos(advancing),
            self.radius / (2 * self.factor),
        )
        is_drawn = cosine * (perimeter - 2 * pins.sum(axis=1)) + 2 * (pins * self.sines).sum(axis=1) > 0
        curvature = 1.5 / self.radius * cosine.clip(0.01)
        for _ in range(5):  # the balance is stationary at its solution, so each round doubles the digits
            ends = np.maximum(pins, reach / curvature[:, None])
            half_chords = ends * self.sines
            sines = (curvature[:, None] * half_chords).clip(1e-6, 1)
            turns = np.arcsin(sines)
            water = half_chords * (
                ends * self.cosines - half_chords * (turns - sines * np.sqrt(1 - sines**2)) / sines**2
            )
            pull = cosine * (perimeter - 2 * ends.sum(axis=1)) + 2 * (half_chords * turns / sines).sum(axis=1)
            curvature = (pull / (self.area - water.sum(axis=1))).clip(1e-9 / self.radius)
        return np.where(is_drawn, curvature, self.entry(advancing))

    def snap_off(self, advancing: np.ndarray, pins: np.ndarray) -> np.ndarray:
        """Return the curvature at which two corners' water meets; or, if none can swell, at which the sharpest's is
        forced off its pins.
        """
        reach, sides = self.reach(advancing) * (pins > 0), self.radius[:, None] * self.cosines / self.sines
        met = np.zeros(len(pins))
        for other in 1, 2:
            side = sides[:, 0] + sides[:, other]
            met = np.maximum(
                met, np.maximum((reach[:, 0] + reach[:, other]) / side, reach[:, 0] / (side - pins[:, other]))
            )
        forced = np.cos(np.minimum(advancing + self.half_angles[:, 0], np.pi)) / (pins * self.sines)[:, 0].clip(1e-300)
        return np.where(pins[:, 0] == 0, -np.inf, np.where(met > 0, met, forced))

    def collapse(self, advancing: np.ndarray, pins: np.ndarray) -> np.ndarray:
        """Return for each corner the curvature that cuts the oil between its water and the centre's, or infinity if
        none does.
        """
        outer, pins = self.reach(np.pi - advancing), pins.clip(1e-300)
        gap = -np.cos(advancing)[:, None] / self.sines - 2
        # The two arcs touch in their middles or, in a sharp corner, at the walls.
        in_middles = gap * self.cosines + np.sqrt((1 - (gap * self.sines) ** 2).clip(0))
        touching = np.where(gap * self.sines < self.cosines, np.minimum(in_middles, outer), 1 / self.sines)
        return np.where(outer > 0, -np.minimum(touching, outer) / pins, np.inf)
