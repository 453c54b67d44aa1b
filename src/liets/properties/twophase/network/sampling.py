"""The points of a displacement at which the flows are solved."""

from bisect import bisect_left

import numpy as np

from liets.properties.twophase.network.displacements import Displacement, Point

TICKS = 200  # of drive on either side of zero, between the steps
NEAR_THE_END = 0.015  # where the pressure turns steeply, which a table must follow
PROBES = 12  # points whose saturation is worked out, to find the others by


class Course:
    """A course has every step of a displacement, and drives between them, in order."""

    def __init__(self, displacement: Displacement) -> None:
        self.displacement, history = displacement, displacement.history
        low, high = displacement.lowest, displacement.highest
        ticks = np.geomspace(1e-4, 1, TICKS) * max(-low, high)
        ticks = np.r_[low, -ticks[::-1], 0, ticks, high].clip(low, high)
        steps = np.r_[0, np.arange(1, len(history.drives)), np.searchsorted(history.drives, ticks, "right") - 1]
        drives = np.r_[low, history.drives[1:].clip(low), ticks]
        order = np.lexsort((drives, steps))
        self.steps, self.drives = steps[order], drives[order]
        is_done = history.taken[history.ducts] == np.arange(len(history.ducts))
        # A guess at how far the saturation has come: the centres that are taken, and a little for the films.
        taken = np.cumsum(displacement.ducts.weights[history.ducts] * is_done)[self.steps]
        self.progress = taken + 0.2 * np.cumsum(order >= len(history.drives)) / len(ticks)

    def point(self, index: int) -> Point:
        """Return one of its points."""
        return Point(int(self.steps[index]), float(self.drives[index]))

    def first_at(self, saturation: float) -> int:
        """Return the index at which the water has reached that saturation, or else the last."""
        sign, indices = self.displacement.sign, range(len(self.steps) - 1)
        return bisect_left(indices, -sign * saturation, key=lambda index: -sign * self.saturation(index))

    def saturation(self, index: int) -> float:
        """Return the water's, at one of its points."""
        return self.displacement.saturation(self.point(index))

    def evenly(self, count: int, last: int | None = None) -> list[Point]:
        """Choose points that are about evenly spread in saturation, from the first to the `last`, and one more near
        each end.
        """
        progress = self.progress[: None if last is None else last + 1]
        end = len(progress) - 1
        probes = np.unique(
            [0, *np.searchsorted(progress, np.linspace(progress[0], progress[-1], PROBES)).clip(max=end), end]
        )
        probed = np.array([self.saturation(index) for index in probes])
        moved = np.interp(progress, progress[probes], np.maximum.accumulate(np.abs(probed - probed[0])))
        inner = np.searchsorted(moved, np.linspace(0, 1, count)[1:-1] * moved[-1])
        # Films decide the saturation near the ends, where the guess is poor.
        margin = NEAR_THE_END * (probed[-1] - probed[0])
        near = self.first_at(probed[0] + margin), self.first_at(probed[-1] - margin) - 1
        return [self.point(index) for index in np.sort(np.r_[0, inner, near, end].clip(0, end))]
