"""Choose the points of a network displacement at which flow is solved, about evenly spaced in saturation."""

from bisect import bisect_left

import numpy as np

from liets.properties.twophase.network.displacements import Displacement, Point

TICKS = 200  # the number of grid drives on each side of zero, at which films move between the filling steps
# The extra points lie this fraction of the saturation range from each end, where the pressure turns steeply.
NEAR_THE_END = 0.015
PROBES = 12  # the number of points whose saturation is computed, to interpolate that of the others


class Course:
    """All the candidate points of one displacement, in order: every filling step, and a grid of drives between them.

    The saturation at a point is costly to compute, so `progress` holds a cheap estimate of how far it has changed.
    """

    def __init__(self, displacement: Displacement) -> None:
        self.displacement = displacement
        history = displacement.history
        low = displacement.lowest
        high = displacement.highest
        ticks = np.geomspace(1e-4, 1, TICKS) * max(-low, high)
        ticks = np.r_[low, -ticks[::-1], 0, ticks, high].clip(low, high)
        steps = np.r_[0, np.arange(1, len(history.drives)), np.searchsorted(history.drives, ticks, "right") - 1]
        drives = np.r_[low, history.drives[1:].clip(low), ticks]
        order = np.lexsort((drives, steps))
        self.steps = steps[order]
        self.drives = drives[order]
        fills_centre = history.taken[history.ducts] == np.arange(len(history.ducts))
        # The estimate is the volume of the filled ducts, plus a little at each grid drive for the films.
        taken = np.cumsum(displacement.ducts.weights[history.ducts] * fills_centre)[self.steps]
        self.progress = taken + 0.2 * np.cumsum(order >= len(history.drives)) / len(ticks)

    def point(self, index: int) -> Point:
        """Return the candidate point of the displacement with this index."""
        return Point(int(self.steps[index]), float(self.drives[index]))

    def first_at(self, saturation: float) -> int:
        """Return the index of the first point that reaches a water `saturation`, or the last index if none does."""
        sign = self.displacement.sign
        indices = range(len(self.steps) - 1)
        return bisect_left(indices, -sign * saturation, key=lambda index: -sign * self.saturation(index))

    def saturation(self, index: int) -> float:
        """Compute the water saturation at the candidate point with this index."""
        return self.displacement.saturation(self.point(index))

    def evenly(self, count: int, last: int | None = None) -> list[Point]:
        """Choose `count` points that are about evenly spaced in saturation, plus one more near each end.

        The points run from the start of the displacement to the index `last`, or by default to its end.
        """
        progress = self.progress[: None if last is None else last + 1]
        end = len(progress) - 1
        probes = np.unique(
            [0, *np.searchsorted(progress, np.linspace(progress[0], progress[-1], PROBES)).clip(max=end), end]
        )
        probed = np.array([self.saturation(index) for index in probes])
        moved = np.interp(progress, progress[probes], np.maximum.accumulate(np.abs(probed - probed[0])))
        inner = np.searchsorted(moved, np.linspace(0, 1, count)[1:-1] * moved[-1])
        # Films decide the saturation near the ends, where the estimate is poor, so those points are found by bisection.
        margin = NEAR_THE_END * (probed[-1] - probed[0])
        near = self.first_at(probed[0] + margin), self.first_at(probed[-1] - margin) - 1
        return [self.point(index) for index in np.sort(np.r_[0, inner, near, end].clip(0, end))]
