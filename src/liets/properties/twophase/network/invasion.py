"""The order in which one fluid takes the centres of the ducts, and when the other is cut off in each.

The drive is the curvature where oil invades, and minus that where water does, so it only ever rises. The invasion
first ignores trapping, which changes nothing outside what is trapped. Joining clusters as it runs backwards then finds
the traps, in a time that is all but linear (Masson 2016, Comput. Geosci. 90, 41).
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.morphology.union_find import root_of

NEVER = 2**31 - 1  # a step


class Joints(NamedTuple):
    """Duct i touches `others[starts[i]:starts[i + 1]]`."""

    starts: np.ndarray
    others: np.ndarray
    at_inlet: np.ndarray
    at_exit: np.ndarray  # either face


class Rules(NamedTuple):
    """The rules say what happens for each duct.

    An infinite drive is never reached. Snap-off leaves no film that could be cut.
    """

    piston: np.ndarray  # at `starts[i] + i + n`, the drive if n of its neighbours' centres still hold the defender
    snap_off: np.ndarray  # the drive at which the invader's own film fills it
    film_until: np.ndarray  # the drive at which the defender's film in it is cut
    is_taken: np.ndarray  # its centre, at the start
    has_invader: np.ndarray  # there or as a film
    has_defender: np.ndarray


class History(NamedTuple):
    """Steps count from 1. Each takes a centre or cuts a film."""

    drives: np.ndarray  # the highest up to each step
    ducts: np.ndarray  # of each step
    supplied: np.ndarray  # the step from which a duct's invader reaches the inlet
    taken: np.ndarray
    emptied: np.ndarray  # of the defender
    trapped: np.ndarray  # the step after which a duct's defender has no way out


class _Heap(NamedTuple):
    keys: np.ndarray
    ducts: np.ndarray
    size: np.ndarray


class _Front(NamedTuple):
    heap: _Heap
    defended: np.ndarray  # how many of each duct's neighbours have the defender in their centres
    is_reached: np.ndarray  # by a centre of the invader that is supplied
    stack: np.ndarray


def invade(joints: Joints, rules: Rules, highest: float) -> History:
    """Invade the ducts, up to that drive. What a trap prevents has not happened."""
    count = len(rules.snap_off)
    room = 3 * count + 2 * len(joints.others) + 1
    heap = _Heap(np.empty(room), np.empty(room, np.int32), np.zeros(1, np.int64))
    front = _Front(heap, np.zeros(count, np.int32), joints.at_inlet.copy(), np.empty(count, np.int32))
    taken, emptied = (np.where(at_once, 0, NEVER).astype(np.int32) for at_once in (rules.is_taken, ~rules.has_defender))
    never = np.full((2, count), NEVER, np.int32)
    history = History(
        np.full(2 * count + 1, -np.inf), np.zeros(2 * count + 1, np.int32), never[0], taken, emptied, never[1]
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
        heap.keys[at], heap.ducts[at] = peek(heap.keys, (at - 1) // 2), peek(heap.ducts, (at - 1) // 2)
        at = (at - 1) // 2
    heap.keys[at], heap.ducts[at] = key, duct


@inline
def _drop_first(heap: _Heap) -> None:
    heap.size[0] -= 1
    size, at = heap.size[0], 0
    key, duct = heap.keys[size], heap.ducts[size]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += peek(heap.keys, child + 1) < peek(heap.keys, child)
        if peek(heap.keys, child) >= key:
            break
        heap.keys[at], heap.ducts[at], at = peek(heap.keys, child), peek(heap.ducts, child), child
    heap.keys[at], heap.ducts[at] = key, duct


@inline
def _threshold(joints: Joints, rules: Rules, front: _Front, history: History, duct: int) -> float:
    piston = peek(rules.piston, joints.starts[duct] + duct + front.defended[duct]) if front.is_reached[duct] else np.inf
    return np.float64(min(piston, peek(rules.snap_off, duct) if history.supplied[duct] != NEVER else np.inf))


@inline
def _offer(joints: Joints, rules: Rules, front: _Front, history: History, duct: int) -> None:
    drive = _threshold(joints, rules, front, history, duct)
    if history.taken[duct] == NEVER and drive < np.inf:
        _push(front.heap, drive, duct)


@inline
def _supply(joints: Joints, rules: Rules, front: _Front, history: History, first: int, step: int) -> None:
    """Connect that duct, and all the invader that it touches."""
    history.supplied[first], front.stack[0], waiting = min(history.supplied[first], step), first, 1
    while waiting:
        waiting -= 1
        duct = front.stack[waiting]
        _offer(joints, rules, front, history, duct)
        for other in joints.others[joints.starts[duct] : joints.starts[duct + 1]]:
            if history.taken[duct] != NEVER:
                front.is_reached[other] = True
                _offer(joints, rules, front, history, other)
            if rules.has_invader[other] and history.supplied[other] == NEVER:
                history.supplied[other], front.stack[waiting] = step, other
                waiting += 1


@kernel
def _advance(joints: Joints, rules: Rules, highest: float, front: _Front, history: History) -> int:
    heap, step = front.heap, 0
    for start in range(len(rules.snap_off)):
        for other in joints.others[joints.starts[start] : joints.starts[start + 1]]:
            front.defended[start] += not rules.is_taken[other]
    for start in range(len(rules.snap_off)):
        if joints.at_inlet[start] and rules.has_invader[start] and history.supplied[start] == NEVER:
            _supply(joints, rules, front, history, start, 0)
        elif joints.at_inlet[start]:
            _offer(joints, rules, front, history, start)
    while heap.size[0] and heap.keys[0] <= highest:
        drive, duct = heap.keys[0], int(np.int64(heap.ducts[0]))
        _drop_first(heap)
        is_film = duct < 0
        duct = ~duct if is_film else duct
        if not is_film and (history.taken[duct] != NEVER or drive != _threshold(joints, rules, front, history, duct)):
            continue  # an offer that a later one replaced
        step += 1
        history.drives[step], history.ducts[step] = max(drive, history.drives[step - 1]), duct
        until = rules.film_until[duct]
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
    """Merge two clusters. The last node is the way out, and a cluster that joins it was cut off at this step."""
    one, two = root_of(parents, ducts[0]), root_of(parents, ducts[1])
    one, two = min(one, two), max(one, two)
    if one == two:
        return
    parents[one] = two
    if two < len(history.trapped):
        rings[one], rings[two] = rings[two], rings[one]
        return
    history.trapped[one], member = step, rings[one]
    while member != one:
        history.trapped[member], member = step, rings[member]


@inline
def _restore(joints: Joints, history: History, parents: np.ndarray, rings: np.ndarray, duct: int, step: int) -> None:
    if joints.at_exit[duct]:
        _merge(history, parents, rings, (duct, len(history.trapped)), step)
    for other in joints.others[joints.starts[duct] : joints.starts[duct + 1]]:
        if history.emptied[other] >= step:
            _merge(history, parents, rings, (duct, np.int64(other)), step)


@kernel
def _find_traps(joints: Joints, history: History, parents: np.ndarray, rings: np.ndarray) -> None:
    for duct in range(len(history.trapped)):
        history.trapped[duct] = 0 if history.emptied[duct] else NEVER
    for duct in range(len(history.trapped)):
        if history.emptied[duct] == NEVER:
            _restore(joints, history, parents, rings, duct, NEVER)
    for step in range(len(history.ducts) - 1, 0, -1):
        if history.emptied[history.ducts[step]] == step:
            _restore(joints, history, parents, rings, np.int64(history.ducts[step]), step)
