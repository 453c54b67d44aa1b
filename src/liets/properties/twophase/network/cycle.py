"""The whole cycle on one network, for several random seeds."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from liets import progress
from liets.errors import LietsError
from liets.jit.threads import in_parallel
from liets.properties.twophase.network.displacements import (
    Displacement,
    Point,
    primary_drainage,
    second_drainage,
    waterflood,
)
from liets.properties.twophase.network.ducts import Ducts
from liets.properties.twophase.network.sampling import Course
from liets.properties.twophase.network.sections import OIL
from liets.properties.twophase.network.walls import THROAT_RULES, aged
from liets.properties.twophase.wettability import Flooding

HIGHEST_OVER_BREAKTHROUGH = 50
FILLING_WEIGHT = 0.03  # over the root of the permeability (Valvatne and Blunt's)


class Series(NamedTuple):
    """The values of one displacement, point by point."""

    saturation: np.ndarray
    curvature: np.ndarray
    water: np.ndarray
    oil: np.ndarray
    current: np.ndarray


class Return(NamedTuple):
    """What follows drainage, for one seed."""

    flood: Series
    second_drainage: Series
    amott_water: float
    amott_oil: float


@dataclass(frozen=True)
class Request:
    """What a cycle is asked for, in the network's own terms."""

    flooding: Flooding
    permeability_m2: float
    highest: float | None  # curvature
    initial_water: float  # saturation
    points: int
    threads: int
    throat_rule: str = THROAT_RULES[0]


class Cycle:
    """Drainage is the same for every seed, and is done at once."""

    def __init__(self, ducts: Ducts, request: Request) -> None:
        self.ducts, self.request = ducts, request
        receding = math.radians(request.flooding.receding_angle_deg)
        unlimited = primary_drainage(ducts, receding, math.inf)
        history, joints = unlimited.history, ducts.joints
        at_outlet = joints.at_exit & (~joints.at_inlet | (np.diff(joints.starts) == 0))
        breakthrough = history.drives[min(history.taken[at_outlet].min(), len(history.drives) - 1)]
        self.highest = request.highest or HIGHEST_OVER_BREAKTHROUGH * float(breakthrough)
        if self.highest < breakthrough:
            raise LietsError(
                f"max_pressure_Pa must be at least {breakthrough / self.highest:.3g} times as high, for oil to cross."
            )
        within = unlimited.at_drive(self.highest).step + 1
        history = history._replace(drives=history.drives[:within], ducts=history.ducts[:within])
        self.primary = replace(unlimited, history=history, highest=self.highest)
        course = Course(self.primary)
        points = course.evenly(
            request.points, course.first_at(request.initial_water) if request.initial_water else None
        )
        self.drainage, self.end = self._series(self.primary, points), points[-1]
        self.drained = self.primary.ending(self.end)

    def flood(self, rng: np.random.Generator, flooding: Flooding | None = None) -> tuple[Displacement, Displacement]:
        """Return a waterflood, and the drainage after it. By default the walls are those that were asked for."""
        weight = FILLING_WEIGHT / math.sqrt(self.request.permeability_m2)
        touched = self.drained.centres == OIL
        walls = aged(self.ducts, touched, flooding or self.request.flooding, weight, rng, self.request.throat_rule)
        flood = waterflood(self.ducts, self.drained, walls, (-self.end.drive, self.highest), rng)
        return flood, second_drainage(flood, walls, self.end.drive, rng)

    def flood_of_gas(self) -> Series:
        """Return one flood by a liquid that wets the walls, as both water and oil do against gas."""
        flooding = self.request.flooding
        flood, _ = self.flood(np.random.default_rng([flooding.seed, 0]), flooding.water_wet())
        series = self._series(flood, Course(flood).evenly(self.request.points))
        return series._replace(curvature=series.curvature.clip(0))

    def returns(self) -> list[Return]:
        """Flood and drain again, once for each seed."""
        flooding, found = self.request.flooding, []
        for number in range(flooding.seeds):
            progress.report("Flooding", (number + 0.5) / (flooding.seeds + 0.5))
            stages = self.flood(np.random.default_rng([flooding.seed, number]))
            series = [self._series(stage, Course(stage).evenly(self.request.points)) for stage in stages]
            found.append(Return(series[0], series[1], *map(_spontaneous_share, stages, series)))
        return found

    def _series(self, displacement: Displacement, points: list[Point]) -> Series:
        def solve(start: int, stop: int) -> list[tuple[float, ...]]:
            states = [displacement.state(point).sections for point in points[start:stop]]
            return [(self.ducts.saturation(state), *self.ducts.flows(state)) for state in states]

        parts = in_parallel(solve, len(points), self.request.threads, pieces=len(points))
        saturation, *flows = np.array([row for part in parts for row in part]).T
        return Series(saturation, displacement.sign * np.array([point.drive for point in points]), *flows)


def _spontaneous_share(displacement: Displacement, series: Series) -> float:
    """Return Amott's index: the share of a displacement that is done before the pressure changes sign."""
    first, last = series.saturation[[0, -1]]
    drawn = displacement.saturation(displacement.at_drive(0.0)) - first
    return float(np.clip(drawn / (last - first), 0, 1)) if abs(last - first) > 1e-9 else 0.0
