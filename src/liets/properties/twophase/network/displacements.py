"""The rules of primary drainage, the waterflood and second drainage in a pore network, and the fluids at any moment.

A *duct* is a pore or a throat. The *drive* is the capillary pressure over the tension, in 1/m, with its sign chosen so
that it rises during a displacement: positive Pc when oil invades, and minus Pc when water invades. The *defender* is
the fluid that is being displaced. Angles are in radians, measured through the water.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from liets.properties.twophase.network.ducts import Ducts
from liets.properties.twophase.network.invasion import History, Rules, invade
from liets.properties.twophase.network.shapes import LAYERED, OIL, WATER, Corners, sections
from liets.properties.twophase.wettability import Flooding

# A throat takes the contact angle of one of its two pores: either one at random, the lower angle or the higher angle.
# It is not known which rule is right, so the low and high cases try them all.
THROAT_RULES = ("either", "lower", "higher")


class Point(NamedTuple):
    """One moment of a displacement: the number of filling steps so far, and the drive (signed Pc over tension, in 1/m).

    The drive goes on rising between two steps, and the films in the corners respond to it.
    """

    step: int
    drive: float


class State(NamedTuple):
    """The configuration of the two fluids in each pore and throat, at one moment of a displacement."""

    centres: np.ndarray  # WATER, OIL or LAYERED
    curvature: np.ndarray  # of the duct's interfaces, in 1/m. It stops changing once a fluid in the duct is trapped
    sections: np.ndarray  # three rows: the water's fraction of the area, and the relative conductance of water and oil
    # How far the water reaches from each corner, in m. Only the starting state of another displacement needs it.
    corner_ends: np.ndarray | None = None


@dataclass(frozen=True)
class Displacement:
    """One fluid's invasion of a pore network from the state `before`, with the `history` of its filling steps."""

    ducts: Ducts
    invader: int  # OIL or WATER
    before: State
    corners: Corners
    history: History
    lowest: float  # the drive at the start
    highest: float  # the drive at the end

    @property
    def sign(self) -> int:
        """The factor that turns the drive into a curvature: 1 when oil invades, and -1 when water invades."""
        return 1 if self.invader == OIL else -1

    def at_drive(self, drive: float) -> Point:
        """Return the point after every filling step whose threshold is at most `drive` (in 1/m) has taken place."""
        return Point(int(np.searchsorted(self.history.drives, drive, "right")) - 1, drive)

    def state(self, point: Point) -> State:
        """Return the fluids in every duct at a `point`. Oil that is cut off from the faces gets no conductance."""
        history = self.history
        before = self.before
        is_trapped = history.trapped <= point.step
        is_taken = history.taken <= point.step
        is_supplied = history.supplied <= point.step
        # A trapped duct keeps the drive at which it was cut off.
        drive = np.where(is_trapped, history.drives[np.minimum(history.trapped, point.step)], point.drive)
        # A duct's interfaces start to move only once the drive has passed the curvature that they had before.
        curvature = self.sign * np.maximum(drive, self.sign * before.curvature)
        if self.invader == OIL:
            has_changed = is_taken & is_supplied
            oil_is_immobile = ~has_changed
            centres = np.full(len(drive), OIL, np.uint8)
        else:
            has_changed = is_supplied
            oil_is_immobile = is_trapped
            has_layers = (history.emptied > point.step) & (history.taken > 0)
            centres = np.where(is_taken, np.where(has_layers, LAYERED, WATER), OIL).astype(np.uint8)
        # Multiplying by the mask marks the unchanged ducts as WATER (0), whose corners `sections` skips.
        changed = sections(self.ducts.shapes, self.corners, centres * has_changed, curvature)
        merged = np.where(has_changed, changed, before.sections)
        merged[2] *= ~oil_is_immobile
        return State(
            np.where(has_changed, centres, before.centres), np.where(has_changed, curvature, before.curvature), merged
        )

    def saturation(self, point: Point) -> float:
        """Return the water saturation at a `point` of the displacement."""
        return self.ducts.saturation(self.state(point).sections)

    def ending(self, point: Point) -> State:
        """Return the state at a `point`, with the contact lines in the corners that a following displacement needs."""
        state = self.state(point)
        return state._replace(corner_ends=self.corners.ends(state.curvature) * (state.centres == OIL)[:, None])


def _by_neighbours(ducts: Ducts, values: np.ndarray) -> np.ndarray:
    """Repeat each duct's value once for every possible count of defended neighbours, the layout of `Rules.piston`."""
    return values.repeat(np.diff(ducts.joints.starts) + 1)


def _cooperative(
    ducts: Ducts, piston: np.ndarray, cosines: np.ndarray, weight: float, rng: np.random.Generator
) -> np.ndarray:
    """Return the entry thresholds of all ducts, with cooperative pore filling, in the layout of `Rules.piston`.

    A wetting fluid needs a higher drive to fill a pore when more of the pore's throats still hold the other fluid
    (Blunt 1998). The rule applies to every pore into which the invader is drawn spontaneously, as water is by its films
    at angles a little above 90°. Other ducts keep their `piston` thresholds. `cosines` are those of the contact angles
    through the invader, and `weight` scales the random terms, in 1/m.
    """
    firsts = ducts.joints.starts[:-1] + np.arange(len(piston))
    drives = _by_neighbours(ducts, piston)
    defended = np.arange(len(drives)) - _by_neighbours(ducts, firsts)
    # From the second defended neighbour on, each adds a random term. The sums start afresh in each duct.
    hindrance = np.cumsum(weight * rng.random(len(drives)) * (defended > 1))
    hindrance -= _by_neighbours(ducts, hindrance[firsts])
    applies = _by_neighbours(ducts, (np.arange(len(piston)) < ducts.pores) & ((cosines > 0) | (piston < 0)))
    return np.where(applies, _by_neighbours(ducts, -2 * cosines / ducts.shapes.radius) + hindrance, drives)


def primary_drainage(ducts: Ducts, receding: float, highest: float) -> Displacement:
    """Invade a water-filled network with oil, up to the curvature `highest` in 1/m.

    `receding` is the contact angle in radians. Water stays in every corner that is sharp enough to hold it.
    """
    count = len(ducts.volumes)
    angles = np.full(count, receding)
    nowhere = np.zeros(count, bool)
    reach = ducts.shapes.reach(angles)
    rules = Rules(
        piston=_by_neighbours(ducts, ducts.shapes.drainage(angles)),
        snap_off=np.full(count, np.inf),
        film_until=np.where(reach[:, 0] > 0, np.inf, -np.inf),
        is_taken=nowhere,
        has_invader=nowhere,
        has_defender=~nowhere,
    )
    full = State(
        np.full(count, WATER, np.uint8), np.zeros(count), np.array([[1.0], [1.0], [0.0]]).repeat(count, axis=1)
    )
    corners = Corners.without_layers(reach, 0 * reach)
    return Displacement(ducts, OIL, full, corners, invade(ducts.joints, rules, highest), 0.0, highest)


class Walls(NamedTuple):
    """The contact angles of each pore and throat in radians, after oil has changed the wettability."""

    advancing: np.ndarray  # in the waterflood
    receding: np.ndarray  # in the second drainage
    filling_weight: float  # in 1/m: the scale of the random terms in cooperative pore filling


def aged_walls(
    ducts: Ducts,
    touched: np.ndarray,
    flooding: Flooding,
    filling_weight: float,
    rng: np.random.Generator,
    throat_rule: str = THROAT_RULES[0],
) -> Walls:
    """Draw the contact angles that the walls have after ageing in oil. `touched` marks the ducts that oil invaded.

    Each pore draws an angle from the water-wet or the oil-wet range of `flooding`. Each throat takes the angle of one
    of its two pores, which `throat_rule` chooses.
    """
    count = len(touched)
    pores = ducts.pores
    # Each rule's random numbers are drawn even if another rule is chosen, so that the later draws stay the same.
    ranks = {
        "random": rng.random(count),
        "largest": -ducts.shapes.radius,
        "smallest": ducts.shapes.radius,
    }
    order = ranks[flooding.oil_wet_pores][:pores].argsort(kind="stable")
    volumes = (ducts.volumes * touched)[order]
    is_oil_wet = rng.random(count) < flooding.oil_wet_fraction  # this value stays only in a throat that joins no pore
    is_oil_wet[order] = np.cumsum(volumes) - volumes / 2 <= flooding.oil_wet_fraction * volumes.sum()
    is_oil_wet &= flooding.oil_wet_fraction > 0
    low, high = np.where(is_oil_wet[:, None], flooding.oil_wet_angle_deg, flooding.advancing_angle_deg).T
    advancing = low + (high - low) * rng.random(count)

    one, two = ducts.conduits[:, :2].T
    # If oil touched only one of a throat's two pores, the throat takes the angle of that pore.
    is_usable = touched & (np.arange(count) < pores)
    prefers_first = {
        "either": rng.random(len(one)) < 0.5,
        "lower": advancing[one] < advancing[two],
        "higher": advancing[one] > advancing[two],
    }[throat_rule]
    takes_first = np.where(is_usable[one] == is_usable[two], prefers_first, is_usable[one])
    advancing[pores:] = advancing[np.where(takes_first, one, two)]
    receding = np.maximum((advancing - flooding.hysteresis_deg) * touched, flooding.receding_angle_deg)
    return Walls(np.radians(advancing), np.radians(receding), filling_weight)


def waterflood(
    ducts: Ducts, drained: State, walls: Walls, drives: tuple[float, float], rng: np.random.Generator
) -> Displacement:
    """Flood a `drained` network with water, first by spontaneous imbibition and then by forced injection.

    `drives` holds minus the curvature, in 1/m, at the start and at the end. Oil layers stay in the corners only after
    piston-like filling, and not after snap-off.
    """
    shapes = ducts.shapes
    pins = drained.corner_ends
    is_oil = drained.centres == OIL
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
    reach = shapes.reach(walls.advancing) * (pins > 0)
    no_limits = np.full(pins.shape, np.inf)
    corners = Corners(reach, pins, no_limits, shapes.reach(np.pi - walls.advancing), collapse)
    return Displacement(ducts, WATER, drained, corners, invade(ducts.joints, rules, drives[1]), *drives)


def second_drainage(flood: Displacement, walls: Walls, highest: float, rng: np.random.Generator) -> Displacement:
    """Invade the network with oil again after a `flood`, up to the curvature `highest` in 1/m.

    The invading oil reconnects trapped oil. In oil-wet ducts it is drawn in spontaneously, as water was in water-wet
    ducts.
    """
    ducts = flood.ducts
    shapes = ducts.shapes
    flooded = flood.ending(flood.at_drive(flood.highest))
    pins = flood.corners.pins
    is_oil = flooded.centres == OIL
    has_layers = flooded.centres == LAYERED
    assert flooded.corner_ends is not None
    reach = shapes.reach(walls.receding)
    oil_reach = shapes.reach(np.pi - walls.receding)
    # Oil layers swell until they meet, which is snap-off with the fluids exchanged. The tiny pins mark their corners.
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
