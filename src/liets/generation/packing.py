"""Push overlapping grains apart in a periodic box, by FIRE (Bitzek et al. 2006, Phys. Rev. Lett. 97, 170201).

Grains are soft ellipsoids that do not turn. Their overlap is Perram and Wertheim's (1985, J. Comput. Phys. 58, 409),
at the weight that is exact for spheres. One thread adds up the forces, in plain arithmetic, so a seed gives one pack.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from liets import progress
from liets.jit.kernels import inline, kernel
from liets.jit.threads import listed

MOST_STEPS = 300  # so that the time is linear in the number of grains
OVERLAP_LEFT = 2e-3  # of a diameter, at which to stop sooner
SKIN = 0.7  # of the median radius: pairs this far apart are listed too
LONGEST_TIME_STEP = 0.45


class Pack(NamedTuple):
    """A pack is grains in a periodic box.

    A row of `shapes` is a grain's radius, then the zz, yy, xx, zy, zx and yx of its squared semi-axes. `reach` is the
    longest of those.
    """

    centres: np.ndarray  # (z, y, x)
    shapes: np.ndarray
    reach: np.ndarray
    box: np.ndarray
    ndim: int


class _Motion(NamedTuple):
    velocity: np.ndarray
    force: np.ndarray
    moved: np.ndarray  # since the pairs were listed
    lightness: np.ndarray
    state: np.ndarray


class _Sorted(NamedTuple):
    """These are the grains by the cell of a grid that they lie in."""

    near: np.ndarray  # centre and reach
    members: np.ndarray
    starts: np.ndarray
    cells: tuple[int, ...]


def relax(pack: Pack, threads: int = 1, most_steps: int = MOST_STEPS, overlap_left: float = OVERLAP_LEFT) -> float:
    """Move the centres, and return the root mean square overlap that is left, in diameters."""
    centres, shapes, reach, box, ndim = pack
    typical = float(np.sort(shapes[:, 0])[len(shapes) // 2])
    relative, velocity = np.maximum(shapes[:, 0] / typical, 1), np.zeros_like(centres)
    # A large grain has more contacts, so it needs more mass to stay stable.
    lightness = 1 / (relative * relative if ndim == 3 else relative)
    state = np.array([0.2, 0.2, 0.0, 0.0, math.inf])  # time step, steering, steps downhill, steps, overlap
    round_ = bool((reach == shapes[:, 0]).all())
    while state[3] < most_steps and state[4] > overlap_left:
        centres %= box
        pairs = _pairs(pack, 2 * float(np.sort(reach)[len(reach) // 2]), SKIN * typical, threads)
        motion = _Motion(velocity, np.zeros_like(centres), np.zeros_like(centres), lightness, state)
        _descend(pack, motion, round_, pairs, (most_steps, overlap_left, SKIN * typical))
        progress.report("Packing grains", state[3] / most_steps)
    centres %= box
    return float(state[4])


def _pairs(pack: Pack, width: float, skin: float, threads: int) -> np.ndarray:
    """Return rows of two grains that nearly touch, and of how many boxes along z, y and x the second one is away.

    The larger grain looks for the smaller, so the cells can be as small as the typical grain.
    """
    centres, _, reach, box, ndim = pack
    count = len(centres)
    roomy = (box[1] * box[2] * (box[0] if ndim == 3 else 1.0) / count) ** (1 / ndim)
    cells = np.maximum(1, (box / max(width + skin, math.floor(roomy))).astype(np.int64) * [ndim == 3, 1, 1])
    home = np.ravel_multi_index(tuple((centres * (cells / box)).astype(np.int64).T), tuple(cells), mode="clip")
    members, starts = np.argsort(home, kind="stable"), np.append(0, np.bincount(home, minlength=cells.prod()).cumsum())
    near = np.column_stack([centres, reach])[members]
    args = _Sorted(near, members, starts, tuple(cells)), box, ndim, skin
    return listed(_find_pairs, count, threads if count > 2000 else 1, (20 * count + 1024, 5), *args, dtype=np.int32)


@kernel
def _find_pairs(
    start: int, stop: int, grains: _Sorted, box: np.ndarray, ndim: int, skin: float, pairs: np.ndarray
) -> int:
    near, members, starts, cells = grains
    nz, ny, nx = cells
    sz, sy, sx, found = nz / box[0], ny / box[1], nx / box[2], 0
    for own in range(start, stop):
        pz, py, px, radius = near[own, 0], near[own, 1], near[own, 2], near[own, 3]
        far = 2 * radius + skin
        deep = far if ndim == 3 else 0.0
        first, last = math.floor((px - far) * sx), math.floor((px + far) * sx)
        for z in range(math.floor((pz - deep) * sz), math.floor((pz + deep) * sz) + 1):
            for y in range(math.floor((py - far) * sy), math.floor((py + far) * sy) + 1):
                wrap_z, wrap_y = _boxes_away(z, nz), _boxes_away(y, ny)
                row = ((z - wrap_z * nz) * ny + y - wrap_y * ny) * nx
                for wrap in range(_boxes_away(first, nx), _boxes_away(last, nx) + 1):
                    oz, oy, ox = wrap_z * box[0] - pz, wrap_y * box[1] - py, wrap * box[2] - px
                    low, high = row + max(first - wrap * nx, 0), row + min(last - wrap * nx, nx - 1)
                    for slot in range(np.uint64(starts[low]), np.uint64(starts[high + 1])):
                        dz, dy, dx, other = near[slot, 0] + oz, near[slot, 1] + oy, near[slot, 2] + ox, near[slot, 3]
                        close = dz * dz + dy * dy + dx * dx < (radius + other + skin) ** 2
                        if close & ((other < radius) | ((other == radius) & (np.int64(slot) > own))):
                            if found < len(pairs):
                                pairs[found, 0], pairs[found, 1] = members[own], members[slot]
                                pairs[found, 2], pairs[found, 3], pairs[found, 4] = wrap_z, wrap_y, wrap
                            found += 1
    return found


@inline
def _boxes_away(cell: int, cells: int) -> int:
    return 0 if 0 <= cell < cells else cell // cells  # dividing is slow


@inline
def _towards(shapes: np.ndarray, i: Any, j: Any, dz: float, dy: float, dx: float) -> tuple[float, float, float]:
    """Return the vector whose product with the separation is 1 when two ellipsoids touch.

    It is normal to their contact.
    """
    share = shapes[i, 0] / (shapes[i, 0] + shapes[j, 0])
    rest = 1 - share
    zz, yy = rest * shapes[i, 1] + share * shapes[j, 1], rest * shapes[i, 2] + share * shapes[j, 2]
    xx, zy = rest * shapes[i, 3] + share * shapes[j, 3], rest * shapes[i, 4] + share * shapes[j, 4]
    zx, yx = rest * shapes[i, 5] + share * shapes[j, 5], rest * shapes[i, 6] + share * shapes[j, 6]
    a, b, c = yy * xx - yx * yx, zx * yx - zy * xx, zy * yx - zx * yy
    d, e, f = zz * xx - zx * zx, zy * zx - zz * yx, zz * yy - zy * zy
    scale = share * rest / (zz * a + zy * b + zx * c)
    return scale * (a * dz + b * dy + c * dx), scale * (b * dz + d * dy + e * dx), scale * (c * dz + e * dy + f * dx)


@kernel
def _descend(pack: Pack, motion: _Motion, round_: bool, pairs: np.ndarray, limits: tuple[int, float, float]) -> None:
    """Step until a grain has moved too far for the list of pairs to hold."""
    (centres, shapes, reach, box, _), (velocity, force, moved, lightness, state) = pack, motion
    most_steps, overlap_left, skin = limits
    count = len(centres)
    dt, steering, downhill, steps = state[0], state[1], state[2], state[3]
    farthest = 0.0
    while steps < most_steps and farthest < skin * skin:
        squares = 0.0
        for pair in range(len(pairs)):
            i, j = np.uint32(pairs[pair, 0]), np.uint32(pairs[pair, 1])
            dz = centres[j, 0] + pairs[pair, 2] * box[0] - centres[i, 0]
            dy = centres[j, 1] + pairs[pair, 3] * box[1] - centres[i, 1]
            dx = centres[j, 2] + pairs[pair, 4] * box[2] - centres[i, 2]
            width = reach[i] + reach[j]
            if dz * dz + dy * dy + dx * dx >= width * width:
                continue
            if round_:
                inverse = 1 / (width * width)
                gz, gy, gx = dz * inverse, dy * inverse, dx * inverse
            else:
                (gz, gy, gx), width = _towards(shapes, i, j, dz, dy, dx), shapes[i, 0] + shapes[j, 0]
            apart = math.sqrt(gz * dz + gy * dy + gx * dx)
            if 0 < apart < 1:
                squares += (1 - apart) * (1 - apart)
                push = (1 - apart) * width * width / apart
                force[i, 0], force[i, 1], force[i, 2] = (
                    force[i, 0] - push * gz,
                    force[i, 1] - push * gy,
                    force[i, 2] - push * gx,
                )
                force[j, 0], force[j, 1], force[j, 2] = (
                    force[j, 0] + push * gz,
                    force[j, 1] + push * gy,
                    force[j, 2] + push * gx,
                )
        state[4] = math.sqrt(squares / count)
        if state[4] <= overlap_left:
            break
        power = speed = strength = 0.0
        for grain in range(count):
            for axis in range(3):
                power += force[grain, axis] * velocity[grain, axis]
                force[grain, axis] *= lightness[grain]
                speed += velocity[grain, axis] * velocity[grain, axis]
                strength += force[grain, axis] * force[grain, axis]
        downhill = downhill + 1 if power >= 0 else 0.0
        if downhill > 3:
            dt, steering = min(1.1 * dt, LONGEST_TIME_STEP), 0.99 * steering
        elif power < 0:
            dt, steering = 0.7 * dt, 0.2
        keep, pull = (1 - steering, dt + steering * math.sqrt(speed / (strength + 1e-300))) if power >= 0 else (0.0, dt)
        farthest = 0.0
        for grain in range(count):
            for axis in range(3):
                velocity[grain, axis], force[grain, axis] = (
                    keep * velocity[grain, axis] + pull * force[grain, axis],
                    0.0,
                )
                centres[grain, axis] += dt * velocity[grain, axis]
                moved[grain, axis] += dt * velocity[grain, axis]
            farthest = max(farthest, moved[grain, 0] ** 2 + moved[grain, 1] ** 2 + moved[grain, 2] ** 2)
        steps += 1
    state[0], state[1], state[2], state[3] = dt, steering, downhill, steps
