"""Run primary drainage, a waterflood and a second drainage on one pore network, for several random seeds."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from liets import progress
from liets.errors import LietsError
from liets.jit.threads import in_parallel
from liets.properties.twophase.network.displacements import (
    THROAT_RULES,
    Displacement,
    Point,
    aged_walls,
    primary_drainage,
    second_drainage,
    waterflood,
)
from liets.properties.twophase.network.ducts import Ducts
from liets.properties.twophase.network.shapes import OIL
from liets.properties.twophase.wettability import Flooding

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


HIGHEST_OVER_BREAKTHROUGH = 50  # by default, drainage stops at this multiple of the breakthrough pressure
FILLING_WEIGHT = 0.03  # Valvatne and Blunt's weight in cooperative pore filling is this over sqrt(permeability)


class Series(NamedTuple):
    """The curves of one displacement in a pore network, as arrays with one value for each point."""

    saturation: np.ndarray  # of water, in the connected pore volume
    curvature: np.ndarray  # capillary pressure over tension, in 1/m
    water: np.ndarray  # relative permeability
    oil: np.ndarray  # relative permeability
    current: np.ndarray  # electrical conductance over that when full of water: 1 / resistivity index


class Realization(NamedTuple):
    """The waterflood and second drainage for one random draw of the contact angles, with their Amott indices."""

    flood: Series
    second_drainage: Series
    amott_water: float
    amott_oil: float


@dataclass(frozen=True)
class Request:
    """The inputs of a displacement cycle, with pressure as a curvature and saturations of the connected pores."""

    flooding: Flooding
    permeability_m2: float
    max_curvature: float | None  # in 1/m, at which drainage stops. None asks for the default
    initial_water: float  # the saturation of the connected pore volume at which drainage stops, or 0 for no limit
    points: int  # in each curve
    threads: int
    throat_rule: str = THROAT_RULES[0]


class Cycle:
    """The cycle of primary drainage, waterflood and second drainage on one pore network.

    Primary drainage has no random part, so the constructor runs it once, and every flood starts from its end.
    """

    def __init__(self, ducts: Ducts, request: Request) -> None:
        self.ducts = ducts
        self.request = request

        # Drain without any limit first, because the default limit is a multiple of the breakthrough pressure.
        unlimited = primary_drainage(ducts, math.radians(request.flooding.receding_angle_deg), math.inf)
        history = unlimited.history
        joints = ducts.joints
        # A throat at a face is at the outlet unless it is at the inlet. One without neighbours spans both faces.
        at_outlet = joints.at_exit & (~joints.at_inlet | (np.diff(joints.starts) == 0))
        breakthrough = history.drives[min(history.taken[at_outlet].min(), len(history.drives) - 1)]
        self.max_curvature = request.max_curvature or HIGHEST_OVER_BREAKTHROUGH * float(breakthrough)
        if self.max_curvature < breakthrough:
            raise LietsError(
                "`max_pressure_Pa` is too low for oil to cross the network. Raise it by a factor of at least "
                f"{breakthrough / self.max_curvature:.3g}."
            )

        steps = unlimited.at_drive(self.max_curvature).step + 1
        history = history._replace(drives=history.drives[:steps], ducts=history.ducts[:steps])
        primary = replace(unlimited, history=history, highest=self.max_curvature)
        course = Course(primary)
        last = course.first_at(request.initial_water) if request.initial_water else None
        points = course.evenly(request.points, last)
        self.drainage = self._series(primary, points)
        self.drainage_end = points[-1]
        self.drained = primary.ending(self.drainage_end)

    def flood(self, rng: np.random.Generator, flooding: Flooding | None = None) -> tuple[Displacement, Displacement]:
        """Draw new contact angles, and return a waterflood and the second drainage that follows it.

        `flooding` sets the wettability. By default it is that of the cycle's request.
        """
        weight = FILLING_WEIGHT / math.sqrt(self.request.permeability_m2)
        touched = self.drained.centres == OIL
        walls = aged_walls(
            self.ducts, touched, flooding or self.request.flooding, weight, rng, self.request.throat_rule
        )
        flood = waterflood(self.ducts, self.drained, walls, (-self.drainage_end.drive, self.max_curvature), rng)
        return flood, second_drainage(flood, walls, self.drainage_end.drive, rng)

    def flood_of_gas(self) -> Series:
        """Return the curves of one flood with water-wet walls. They stand for a liquid that displaces gas."""
        flooding = self.request.flooding
        flood, _ = self.flood(np.random.default_rng([flooding.seed, 0]), flooding.water_wet())
        series = self._series(flood, Course(flood).evenly(self.request.points))
        return series._replace(curvature=series.curvature.clip(0))

    def realizations(self) -> list[Realization]:
        """Run the waterflood and the second drainage once for each random seed."""
        flooding = self.request.flooding
        realizations = []
        for number in range(flooding.seeds):
            progress.report("Flooding", (number + 0.5) / (flooding.seeds + 0.5))
            flood, drainage = self.flood(np.random.default_rng([flooding.seed, number]))
            flood_series = self._series(flood, Course(flood).evenly(self.request.points))
            drainage_series = self._series(drainage, Course(drainage).evenly(self.request.points))
            amott_water = _amott_index(flood, flood_series)
            amott_oil = _amott_index(drainage, drainage_series)
            realizations.append(Realization(flood_series, drainage_series, amott_water, amott_oil))
        return realizations

    def _series(self, displacement: Displacement, points: list[Point]) -> Series:
        """Solve for the saturation, both relative permeabilities and the current at each of the `points`."""

        def solve(start: int, stop: int) -> list[tuple[float, ...]]:
            states = [displacement.state(point).sections for point in points[start:stop]]
            return [(self.ducts.saturation(state), *self.ducts.flows(state)) for state in states]

        parts = in_parallel(solve, len(points), self.request.threads, pieces=len(points))
        saturation, *flows = np.array([row for part in parts for row in part]).T
        return Series(saturation, displacement.sign * np.array([point.drive for point in points]), *flows)


def _amott_index(displacement: Displacement, series: Series) -> float:
    """Return the Amott index: the fraction of a displacement's saturation change that occurs before Pc crosses 0."""
    first, last = series.saturation[[0, -1]]
    spontaneous = displacement.saturation(displacement.at_drive(0.0)) - first
    return float(np.clip(spontaneous / (last - first), 0, 1)) if abs(last - first) > 1e-9 else 0.0
