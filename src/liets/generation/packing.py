"""Push overlapping grains apart in a periodic box, by FIRE (Bitzek et al. 2006, Phys. Rev. Lett. 97, 170201).

Grains are soft ellipsoids that do not turn. Their overlap is Perram and Wertheim's (1985, J. Comput. Phys. 58, 409),
at the weight that is exact for spheres. One thread does it all, in plain arithmetic, so a seed gives one pack.
"""

import math

import numpy as np

from liets import progress
from liets.compute.jit import inline, kernel

MOST_STEPS = 300  # so that the time is linear in the number of grains
OVERLAP_LEFT = 2e-3  # of a diameter, at which to stop sooner
SKIN = 0.7  # of the median radius: pairs this far apart are listed too
LONGEST_TIME_STEP = 0.45


def relax(
    centres: np.ndarray, shapes: np.ndarray, reach: np.ndarray, box: np.ndarray, ndim: int,
    most_steps: int = MOST_STEPS, overlap_left: float = OVERLAP_LEFT,
) -> float:  # fmt: skip
    """Move the `centres` (z, y, x), and return the root mean square overlap that is left, in diameters.

    A row of `shapes` is a grain's radius, then the zz, yy, xx, zy, zx and yx of its squared semi-axes. `reach` is the
    longest of those.
    """
    typical = float(np.sort(shapes[:, 0])[len(shapes) // 2])
    relative, velocity = np.maximum(shapes[:, 0] / typical, 1), np.zeros_like(centres)
    # A large grain has more contacts, so it needs more mass to stay stable.
    lightness = 1 / (relative * relative if ndim == 3 else relative)
    state = np.array([0.2, 0.2, 0.0, 0.0, math.inf])  # time step, steering, steps downhill, steps, overlap
    round_ = bool((reach == shapes[:, 0]).all())
    while state[3] < most_steps and state[4] > overlap_left:
        centres %= box
        pairs = _pairs(centres, reach, box, ndim, 2 * float(np.sort(reach)[len(reach) // 2]), SKIN * typical)
        limits = most_steps, overlap_left, SKIN * typical
        _descend(centres, velocity, lightness, shapes, reach, round_, pairs, box, state, *limits)
        progress.report("Packing grains", state[3] / most_steps)
    centres %= box
    return float(state[4])


@kernel
def _pairs(centres: np.ndarray, reach: np.ndarray, box: np.ndarray, ndim: int, width: float, skin: float) -> np.ndarray:
    """Rows of two grains that nearly touch, and of how many boxes along z, y and x the second one is away.

    The larger grain looks for the smaller, so the cells can be as small as the typical grain.
    """
    count, cells = len(centres), np.empty(3, np.int64)
    roomy = (box[1] * box[2] * (box[0] if ndim == 3 else 1.0) / count) ** (1 / ndim)
    for axis in range(3):
        cells[axis] = max(1, int(box[axis] / max(width + skin, math.floor(roomy)))) if axis or ndim == 3 else 1
    nz, ny, nx = int(cells[0]), int(cells[1]), int(cells[2])
    sz, sy, sx = nz / box[0], ny / box[1], nx / box[2]
    home, starts = np.empty(count, np.int64), np.zeros(nz * ny * nx + 2, np.int64)
    for i in range(count):
        z, y, x = int(centres[i, 0] * sz), int(centres[i, 1] * sy), int(centres[i, 2] * sx)
        home[i] = (min(z, nz - 1) * ny + min(y, ny - 1)) * nx + min(x, nx - 1)
        starts[home[i] + 2] += 1
    for cell in range(2, len(starts)):
        starts[cell] += starts[cell - 1]
    members, near = np.empty(count, np.int32), np.empty((count, 4))
    for i in range(count):
        slot = starts[home[i] + 1]
        starts[home[i] + 1] += 1
        members[slot], near[slot, 3] = i, reach[i]
        near[slot, 0], near[slot, 1], near[slot, 2] = centres[i, 0], centres[i, 1], centres[i, 2]

    room = 10 * count + 1024
    while True:
        pairs, listed = np.empty((room, 5), np.int32), 0
        for own in range(count):
            pz, py, px, radius = near[own, 0], near[own, 1], near[own, 2], near[own, 3]
            far = 2 * radius + skin
            deep = far if ndim == 3 else 0.0
            for z in range(math.floor((pz - deep) * sz), math.floor((pz + deep) * sz) + 1):
                for y in range(math.floor((py - far) * sy), math.floor((py + far) * sy) + 1):
                    row, first, last = (
                        (z % nz * ny + y % ny) * nx,
                        math.floor((px - far) * sx),
                        math.floor((px + far) * sx),
                    )
                    for wrap in range(first // nx, last // nx + 1):
                        oz, oy, ox = z // nz * box[0] - pz, y // ny * box[1] - py, wrap * box[2] - px
                        low, high = row + max(first - wrap * nx, 0), row + min(last - wrap * nx, nx - 1)
                        for slot in range(starts[low], starts[high + 1]):
                            dz, dy, dx, other = (
                                near[slot, 0] + oz,
                                near[slot, 1] + oy,
                                near[slot, 2] + ox,
                                near[slot, 3],
                            )
                            close = dz * dz + dy * dy + dx * dx < (radius + other + skin) ** 2
                            if close and (other < radius or (other == radius and slot > own)):
                                if listed < room:
                                    pairs[listed, 0], pairs[listed, 1] = members[own], members[slot]
                                    pairs[listed, 2], pairs[listed, 3], pairs[listed, 4] = z // nz, y // ny, wrap
                                listed += 1
        if listed <= room:
            return pairs[:listed]
        room = listed


@inline
def _towards(shapes: np.ndarray, i: int, j: int, dz: float, dy: float, dx: float) -> tuple[float, float, float]:
    """The vector whose product with the separation is 1 when two ellipsoids touch. It is normal to their contact."""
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
def _descend(
    centres: np.ndarray, velocity: np.ndarray, lightness: np.ndarray, shapes: np.ndarray, reach: np.ndarray,
    round_: bool, pairs: np.ndarray, box: np.ndarray, state: np.ndarray, most_steps: int, overlap_left: float,
    skin: float,
) -> None:  # fmt: skip
    """Step until a grain has moved too far for the list of pairs to hold."""
    count, force, moved = len(centres), np.zeros_like(centres), np.zeros_like(centres)
    dt, steering, downhill, steps = state[0], state[1], state[2], state[3]
    farthest = 0.0
    while steps < most_steps and farthest < skin * skin:
        squares = 0.0
        for pair in range(len(pairs)):
            i, j = pairs[pair, 0], pairs[pair, 1]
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
        for i in range(count):
            for axis in range(3):
                power += force[i, axis] * velocity[i, axis]
                force[i, axis] *= lightness[i]
                speed += velocity[i, axis] * velocity[i, axis]
                strength += force[i, axis] * force[i, axis]
        downhill = downhill + 1 if power >= 0 else 0.0
        if downhill > 3:
            dt, steering = min(1.1 * dt, LONGEST_TIME_STEP), 0.99 * steering
        elif power < 0:
            dt, steering = 0.7 * dt, 0.2
        keep, pull = (1 - steering, dt + steering * math.sqrt(speed / (strength + 1e-300))) if power >= 0 else (0.0, dt)
        farthest = 0.0
        for i in range(count):
            for axis in range(3):
                velocity[i, axis], force[i, axis] = keep * velocity[i, axis] + pull * force[i, axis], 0.0
                centres[i, axis] += dt * velocity[i, axis]
                moved[i, axis] += dt * velocity[i, axis]
            farthest = max(farthest, moved[i, 0] ** 2 + moved[i, 1] ** 2 + moved[i, 2] ** 2)
        steps += 1
    state[0], state[1], state[2], state[3] = dt, steering, downhill, steps
