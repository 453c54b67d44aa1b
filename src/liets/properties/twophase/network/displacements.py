"""Primary drainage, a waterflood and a second drainage: the rules of each, and the state of the ducts at any point."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from liets.properties.twophase.network.ducts import Ducts
from liets.properties.twophase.network.invasion import History, Rules, invade
from liets.properties.twophase.network.sections import LAYERED, OIL, WATER, Corners, sections


class Point(NamedTuple):
    """A point is one moment of a displacement. Between two steps the drive still rises, and the films follow it."""

    step: int
    drive: float


class State(NamedTuple):
    """The fluids in each duct."""

    centres: np.ndarray
    curvature: np.ndarray  # its own, which stays behind once a fluid in it is cut off
    sections: np.ndarray
    corner_ends: np.ndarray | None = None  # only a state that another displacement starts from has these


@dataclass(frozen=True)
class Displacement:
    """A displacement starts from the state `before`."""

    ducts: Ducts
    invader: int
    before: State
    corners: Corners
    history: History
    lowest: float  # drive
    highest: float

    @property
    def sign(self) -> int:
        """The curvature over the drive, which is 1 or -1."""
        return 1 if self.invader == OIL else -1

    def at_drive(self, drive: float) -> Point:
        """Return the point at which that drive has done all that it can."""
        return Point(int(np.searchsorted(self.history.drives, drive, "right")) - 1, drive)

    def state(self, point: Point) -> State:
        """Return the state at a point. Oil that does not reach the faces has no conductance."""
        history, before = self.history, self.before
        is_trapped, is_taken = history.trapped <= point.step, history.taken <= point.step
        drive = np.where(is_trapped, history.drives[np.minimum(history.trapped, point.step)], point.drive)
        # A duct follows only once the drive has passed its own.
        curvature = self.sign * np.maximum(drive, self.sign * before.curvature)
        if self.invader == OIL:
            follows, centres = is_taken & (history.supplied <= point.step), np.full(len(drive), OIL, np.uint8)
            is_still = ~follows
        else:
            follows, is_still = history.supplied <= point.step, is_trapped
            has_layers = (history.emptied > point.step) & (history.taken > 0)
            centres = np.where(is_taken, LAYERED * has_layers, OIL).astype(np.uint8)
        found = np.where(
            follows, sections(self.ducts.shapes, self.corners, centres * follows, curvature), before.sections
        )
        found[2] *= ~is_still
        return State(np.where(follows, centres, before.centres), np.where(follows, curvature, before.curvature), found)

    def saturation(self, point: Point) -> float:
        """Return the water's saturation at a point."""
        return self.ducts.saturation(self.state(point).sections)

    def ending(self, point: Point) -> State:
        """Return the state that the next displacement starts from."""
        state = self.state(point)
        return state._replace(corner_ends=self.corners.ends(state.curvature) * (state.centres == OIL)[:, None])


def _by_neighbours(ducts: Ducts, values: np.ndarray) -> np.ndarray:
    """Return the same drive, however many neighbours hold the defender."""
    return values.repeat(np.diff(ducts.joints.starts) + 1)


def _cooperative(
    ducts: Ducts, piston: np.ndarray, cosines: np.ndarray, weight: float, rng: np.random.Generator
) -> np.ndarray:
    """A wetting fluid fills a pore the harder, the more of its throats still hold the other (Blunt 1998).

    That holds for any fluid that is drawn in, as water is by its films at angles a little above 90°.
    """
    firsts = ducts.joints.starts[:-1] + np.arange(len(piston))
    drives = _by_neighbours(ducts, piston)
    defended = np.arange(len(drives)) - _by_neighbours(ducts, firsts)
    hindrance = np.cumsum(weight * rng.random(len(drives)) * (defended > 1))
    hindrance -= _by_neighbours(ducts, hindrance[firsts])
    applies = _by_neighbours(ducts, (np.arange(len(piston)) < ducts.pores) & ((cosines > 0) | (piston < 0)))
    return np.where(applies, _by_neighbours(ducts, -2 * cosines / ducts.shapes.radius) + hindrance, drives)


def primary_drainage(ducts: Ducts, receding: float, highest: float) -> Displacement:
    """Oil enters a rock that is full of water, which stays in the corners that are sharp enough."""
    count = len(ducts.volumes)
    angles, nowhere = np.full(count, receding), np.zeros(count, bool)
    reach = ducts.shapes.reach(angles)
    film_until, never = np.where(reach[:, 0] > 0, np.inf, -np.inf), np.full(count, np.inf)
    rules = Rules(_by_neighbours(ducts, ducts.shapes.drainage(angles)), never, film_until, nowhere, nowhere, ~nowhere)
    full = State(
        np.full(count, WATER, np.uint8), np.zeros(count), np.array([[1.0], [1.0], [0.0]]).repeat(count, axis=1)
    )
    corners = Corners.without_layers(reach, 0 * reach)
    return Displacement(ducts, OIL, full, corners, invade(ducts.joints, rules, highest), 0.0, highest)


class Walls(NamedTuple):
    """The walls of each duct, once oil has changed them."""

    advancing: np.ndarray
    receding: np.ndarray
    filling_weight: float  # per metre


def waterflood(
    ducts: Ducts, drained: State, walls: Walls, drives: tuple[float, float], rng: np.random.Generator
) -> Displacement:
    """Water returns, first drawn in and then forced. The oil's layers are left only behind a piston."""
    shapes, pins, is_oil = ducts.shapes, drained.corner_ends, drained.centres == OIL
    assert pins is not None
    collapse = shapes.collapse(walls.advancing, pins)
    rules = Rules(
        piston=_cooperative(
            ducts, -shapes.piston(walls.advancing, pins), np.cos(walls.advancing), walls.filling_weight, rng
        ),
        snap_off=-shapes.snap_off(walls.advancing, pins),
        film_until=-collapse.min(axis=1).clip(-1e300),
        is_taken=~is_oil,
        has_invader=~is_oil | (pins[:, 0] > 0),
        has_defender=is_oil,
    )
    reach, far = shapes.reach(walls.advancing) * (pins > 0), np.full(pins.shape, np.inf)
    corners = Corners(reach, pins, far, shapes.reach(np.pi - walls.advancing), collapse)
    return Displacement(ducts, WATER, drained, corners, invade(ducts.joints, rules, drives[1]), *drives)


def second_drainage(flood: Displacement, walls: Walls, highest: float, rng: np.random.Generator) -> Displacement:
    """Oil returns, and picks up what was trapped. Where it wets the walls it is drawn in, as water was elsewhere."""
    ducts, flooded, pins = flood.ducts, flood.ending(flood.at_drive(flood.highest)), flood.corners.pins
    shapes, is_oil, has_layers = ducts.shapes, flooded.centres == OIL, flooded.centres == LAYERED
    assert flooded.corner_ends is not None
    reach, oil_reach = shapes.reach(walls.receding), shapes.reach(np.pi - walls.receding)
    layers_meet = -shapes.snap_off(np.pi - walls.receding, 1e-300 * (oil_reach > 0))
    has_water = (pins[:, 0] > 0) | (reach[:, 0] > 0)
    rules = Rules(
        piston=_cooperative(ducts, shapes.entry(walls.receding), -np.cos(walls.receding), walls.filling_weight, rng),
        snap_off=np.where(has_layers, layers_meet, np.inf),
        film_until=np.where(has_water, np.inf, -np.inf),
        is_taken=is_oil,
        has_invader=is_oil | has_layers,
        has_defender=~is_oil | (flooded.corner_ends[:, 0] > 0),
    )
    corners = Corners.without_layers(reach, pins, np.where(is_oil[:, None], flooded.corner_ends, np.inf))
    before = flooded._replace(curvature=np.where(is_oil, flooded.curvature, -np.inf))
    return Displacement(ducts, OIL, before, corners, invade(ducts.joints, rules, highest), -flood.highest, highest)
