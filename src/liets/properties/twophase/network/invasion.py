"""Invasion percolation with trapping: the order in which a network's ducts are filled, and when each is cut off.

A *duct* is a pore or a throat. The *invader* displaces the *defender* from the centre of each duct, and either fluid
may also lie in the corners as a film. The *drive* is the curvature when oil invades, and minus the curvature when water
invades, so it only ever rises.

The invasion first runs without trapping, which changes nothing outside the trapped clusters. Its steps are then undone
in reverse order, while a union-find joins the defender's clusters. That finds when each cluster was trapped, in almost
linear time (Masson 2016, Comput. Geosci. 90, 41).
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.morphology.union_find import root_of

NEVER = 2**31 - 1  # the step number of an event that does not happen


class Joints(NamedTuple):
    """The adjacency list of a network's pores and throats (ducts). Duct i touches `others[starts[i]:starts[i + 1]]`."""

    starts: np.ndarray
    others: np.ndarray
    at_inlet: np.ndarray  # whether each duct touches the inlet face
    at_exit: np.ndarray  # whether it touches either face, through which the displaced fluid can escape


class Rules(NamedTuple):
    """The filling thresholds and the initial fluids of each pore and throat (duct), for one invasion.

    A threshold is a drive: a signed curvature that rises during the invasion. An infinite threshold is never reached. A
    duct that fills by snap-off keeps no film of the displaced fluid (the defender) that could collapse later.
    """

    # Entry `starts[i] + i + n` is duct i's threshold when n of its neighbours still have the defender in their centres.
    piston: np.ndarray
    snap_off: np.ndarray  # the drive at which the invader's own films swell to fill the duct
    film_until: np.ndarray  # the drive at which the defender's film in the duct collapses
    is_taken: np.ndarray  # whether the invader holds the centre at the start
    has_invader: np.ndarray  # whether the invader is present at the start, in the centre or as a film
    has_defender: np.ndarray  # whether the defender is present at the start, in the centre or as a film


class History(NamedTuple):
    """The record of one invasion of a network's pores and throats (ducts).

    Steps count from 1. In each step, the invader fills the centre of one duct, or the film of the displaced fluid (the
    defender) collapses in one duct. `drives` and `ducts` are indexed by step. The other arrays give a step for each
    duct: 0 for the start, or `NEVER`.
    """

    drives: np.ndarray  # the highest drive up to each step
    ducts: np.ndarray  # the duct that each step changes
    supplied: np.ndarray  # from this step on, the invader in the duct is connected to the inlet
    taken: np.ndarray  # the invader fills the duct's centre
    emptied: np.ndarray  # the last of the defender leaves the duct
    trapped: np.ndarray  # after this step, the defender in the duct has no path to a face


class _Heap(NamedTuple):
    """A binary min-heap of pending events. A negative entry ~i in `ducts` stands for the collapse of duct i's film."""

    keys: np.ndarray
    ducts: np.ndarray
    size: np.ndarray


class _Front(NamedTuple):
    """The working state of an invasion in progress."""

    heap: _Heap
    defended: np.ndarray  # how many of each duct's neighbours have the defender in their centres
    is_reached: np.ndarray  # whether the duct touches the inlet, or a filled centre that is connected to the inlet
    stack: np.ndarray  # scratch space for `_supply`


def invade(joints: Joints, rules: Rules, highest: float) -> History:
    """Run invasion percolation with trapping until the drive reaches `highest`, and return the record of its steps.

    In a trapped duct, any event that comes after the trapping is marked as `NEVER`.
    """
    count = len(rules.snap_off)
    capacity = 3 * count + 2 * len(joints.others) + 1
    heap = _Heap(np.empty(capacity), np.empty(capacity, np.int32), np.zeros(1, np.int64))
    front = _Front(heap, np.zeros(count, np.int32), joints.at_inlet.copy(), np.empty(count, np.int32))
    history = History(
        drives=np.full(2 * count + 1, -np.inf),
        ducts=np.zeros(2 * count + 1, np.int32),
        supplied=np.full(count, NEVER, np.int32),
        taken=np.where(rules.is_taken, 0, NEVER).astype(np.int32),
        emptied=np.where(rules.has_defender, NEVER, 0).astype(np.int32),
        trapped=np.full(count, NEVER, np.int32),
    )
    steps = _advance(joints, rules, highest, front, history)
    history = history._replace(drives=history.drives[: steps + 1], ducts=history.ducts[: steps + 1])
    _find_traps(joints, history, np.arange(count + 1, dtype=np.int32), np.arange(count + 1, dtype=np.int32))
    for when in history.supplied, history.taken, history.emptied:
        when[when > history.trapped] = NEVER
    return history


@inline
def _push(heap: _Heap, key: float, duct: int) -> None:
    at = heap.size[0]
    heap.size[0] += 1
    while at and peek(heap.keys, (at - 1) // 2) > key:
        heap.keys[at] = peek(heap.keys, (at - 1) // 2)
        heap.ducts[at] = peek(heap.ducts, (at - 1) // 2)
        at = (at - 1) // 2
    heap.keys[at] = key
    heap.ducts[at] = duct


@inline
def _drop_first(heap: _Heap) -> None:
    """Remove the entry with the lowest key from the heap."""
    heap.size[0] -= 1
    size = heap.size[0]
    key = heap.keys[size]
    duct = heap.ducts[size]
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += peek(heap.keys, child + 1) < peek(heap.keys, child)
        if peek(heap.keys, child) >= key:
            break
        heap.keys[at] = peek(heap.keys, child)
        heap.ducts[at] = peek(heap.ducts, child)
        at = child
    heap.keys[at] = key
    heap.ducts[at] = duct


@inline
def _threshold(joints: Joints, rules: Rules, front: _Front, history: History, duct: int) -> float:
    """Return the lowest drive at which the invader can fill a duct at present, as a piston or by snap-off."""
    piston = peek(rules.piston, joints.starts[duct] + duct + front.defended[duct]) if front.is_reached[duct] else np.inf
    return np.float64(min(piston, peek(rules.snap_off, duct) if history.supplied[duct] != NEVER else np.inf))


@inline
def _offer(joints: Joints, rules: Rules, front: _Front, history: History, duct: int) -> None:
    """Queue a duct at its present threshold, unless it is filled already or the invader cannot enter it."""
    drive = _threshold(joints, rules, front, history, duct)
    if history.taken[duct] == NEVER and drive < np.inf:
        _push(front.heap, drive, duct)


@inline
def _supply(joints: Joints, rules: Rules, front: _Front, history: History, first: int, step: int) -> None:
    """Mark the duct `first` as connected to the inlet from `step` on, and with it all the invader that touches it.

    Every duct that this opens to the invader is queued.
    """
    history.supplied[first] = min(history.supplied[first], step)
    front.stack[0] = first
    waiting = 1
    while waiting:
        waiting -= 1
        duct = front.stack[waiting]
        _offer(joints, rules, front, history, duct)
        for other in joints.others[joints.starts[duct] : joints.starts[duct + 1]]:
            if history.taken[duct] != NEVER:
                front.is_reached[other] = True
                _offer(joints, rules, front, history, other)
            if rules.has_invader[other] and history.supplied[other] == NEVER:
                history.supplied[other] = step
                front.stack[waiting] = other
                waiting += 1


@kernel
def _advance(joints: Joints, rules: Rules, highest: float, front: _Front, history: History) -> int:
    """Fill the ducts in order of threshold, without trapping, and record each step in `history`. Return the count."""
    heap = front.heap
    step = 0
    for start in range(len(rules.snap_off)):
        for other in joints.others[joints.starts[start] : joints.starts[start + 1]]:
            front.defended[start] += not rules.is_taken[other]
    for start in range(len(rules.snap_off)):
        if joints.at_inlet[start] and rules.has_invader[start] and history.supplied[start] == NEVER:
            _supply(joints, rules, front, history, start, 0)
        elif joints.at_inlet[start]:
            _offer(joints, rules, front, history, start)
    while heap.size[0] and heap.keys[0] <= highest:
        drive = heap.keys[0]
        duct = int(np.int64(heap.ducts[0]))
        _drop_first(heap)
        is_film = duct < 0
        duct = ~duct if is_film else duct
        if not is_film and (history.taken[duct] != NEVER or drive != _threshold(joints, rules, front, history, duct)):
            continue  # a stale entry: the duct is filled, or was queued again at another threshold
        step += 1
        history.drives[step] = max(drive, history.drives[step - 1])
        history.ducts[step] = duct
        until = rules.film_until[duct]
        # The defender is gone if its film collapses now, cannot exist at this drive, or is swept away by snap-off.
        if is_film or until <= history.drives[step] or (until < np.inf and drive == rules.snap_off[duct]):
            history.emptied[duct] = step
        elif until < np.inf:
            _push(heap, until, ~duct)
        if not is_film:
            history.taken[duct] = step
            for other in joints.others[joints.starts[duct] : joints.starts[duct + 1]]:
                front.defended[other] -= 1
            _supply(joints, rules, front, history, duct, step)
    return step


@inline
def _merge(history: History, parents: np.ndarray, rings: np.ndarray, ducts: tuple[int, int], step: int) -> None:
    """Merge the defender's clusters that hold the two `ducts`, while the invasion is being undone at `step`.

    `parents` is a union-find forest, and `rings` links each cluster's members in a circular list. Their last node
    stands for the faces. A cluster that joins that node was trapped at this step, which is recorded for all its
    members.
    """
    first = root_of(parents, ducts[0])
    second = root_of(parents, ducts[1])
    one = min(first, second)
    two = max(first, second)
    if one == two:
        return
    parents[one] = two
    if two < len(history.trapped):
        rings[one], rings[two] = rings[two], rings[one]
        return
    history.trapped[one] = step
    member = rings[one]
    while member != one:
        history.trapped[member] = step
        member = rings[member]


@inline
def _restore(joints: Joints, history: History, parents: np.ndarray, rings: np.ndarray, duct: int, step: int) -> None:
    """Undo `step` by putting the defender back in a duct, and joining it to its neighbours' defender and any face."""
    if joints.at_exit[duct]:
        _merge(history, parents, rings, (duct, len(history.trapped)), step)
    for other in joints.others[joints.starts[duct] : joints.starts[duct + 1]]:
        if history.emptied[other] >= step:
            _merge(history, parents, rings, (duct, np.int64(other)), step)


@kernel
def _find_traps(joints: Joints, history: History, parents: np.ndarray, rings: np.ndarray) -> None:
    """Fill in `history.trapped`, by undoing the invasion step by step and joining the displaced fluid's clusters."""
    for duct in range(len(history.trapped)):
        history.trapped[duct] = 0 if history.emptied[duct] else NEVER
    for duct in range(len(history.trapped)):
        if history.emptied[duct] == NEVER:
            _restore(joints, history, parents, rings, duct, NEVER)
    for step in range(len(history.ducts) - 1, 0, -1):
        if history.emptied[history.ducts[step]] == step:
            _restore(joints, history, parents, rings, np.int64(history.ducts[step]), step)
