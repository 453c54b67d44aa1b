"""Push overlapping grains apart in a periodic box, by minimizing their overlap energy.

Grains are soft ellipsoids that move but do not rotate. Grains i and j, with radii r, shape matrices A and centres d
apart, have the contact function of Perram and Wertheim,

    F = λ (1 - λ) dᵀ [(1 - λ) A_i + λ A_j]⁻¹ d,    λ = r_i / (r_i + r_j).

That fixed weight λ is exact for spheres. The grains overlap where F < 1, and then have the harmonic energy (r_i + r_j)²
(1 - √F)² / 2. The fast inertial relaxation engine (FIRE) lowers the total energy, with a neighbour list that is rebuilt
whenever a grain has moved too far. One thread sums the forces, in plain arithmetic, so that a random seed always gives
the same pack.

References
----------
Bitzek et al. (2006), Phys. Rev. Lett. 97, 170201.

Perram and Wertheim (1985), J. Comput. Phys. 58, 409.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from liets import progress
from liets.jit.kernels import inline, kernel
from liets.jit.threads import listed

MOST_STEPS = 300  # a fixed limit keeps the time linear in the number of grains
OVERLAP_LEFT = 2e-3  # the root mean square overlap, in diameters, at which relaxation stops early
SKIN = 0.7  # in median radii: the neighbour list includes pairs with a gap up to this
LONGEST_TIME_STEP = 0.45


class Pack(NamedTuple):
    """Ellipsoidal grains in a periodic box, with lengths in voxels.

    A row of `shapes` holds a grain's equivalent radius, and then the zz, yy, xx, zy, zx and yx entries of its shape
    matrix, whose eigenvalues are the squared semi-axes.
    """

    centres: np.ndarray  # rows of (z, y, x)
    shapes: np.ndarray
    reach: np.ndarray  # each grain's longest semi-axis
    box: np.ndarray  # the period along z, y and x
    ndim: int


class _Motion(NamedTuple):
    """The state of the FIRE minimization of a grain pack, which `_descend` updates in place."""

    velocity: np.ndarray
    force: np.ndarray
    moved: np.ndarray  # each grain's displacement since the neighbour list was built
    inverse_mass: np.ndarray
    state: np.ndarray  # time step, FIRE's mixing factor, steps since the power was negative, steps in all, overlap


class _CellList(NamedTuple):
    """The grains of a pack, sorted by the cell of a regular grid that holds their centres, for finding neighbours."""

    spheres: np.ndarray  # rows of (z, y, x, reach), in the sorted order
    members: np.ndarray  # the index in the pack of each sorted grain
    starts: np.ndarray  # where each cell's grains start in the sorted order
    cells: tuple[int, ...]  # the number of cells along z, y and x


def relax(pack: Pack, threads: int = 1, most_steps: int = MOST_STEPS, overlap_left: float = OVERLAP_LEFT) -> float:
    """Push a pack's overlapping grains apart by moving their centres in place, and return the remaining overlap.

    The overlap is a root mean square per grain, in diameters. Relaxation stops when the overlap falls to
    `overlap_left`, or after `most_steps` steps.
    """
    centres, shapes, reach, box, ndim = pack
    median_radius = float(np.sort(shapes[:, 0])[len(shapes) // 2])
    relative = np.maximum(shapes[:, 0] / median_radius, 1)
    velocity = np.zeros_like(centres)
    # A large grain has more contacts, so it needs more mass to stay stable.
    inverse_mass = 1 / (relative * relative if ndim == 3 else relative)
    state = np.array([0.2, 0.2, 0.0, 0.0, math.inf])  # as `_Motion.state` lists them
    are_spheres = bool((reach == shapes[:, 0]).all())
    while state[3] < most_steps and state[4] > overlap_left:
        centres %= box
        pairs = _neighbour_list(pack, 2 * float(np.sort(reach)[len(reach) // 2]), SKIN * median_radius, threads)
        motion = _Motion(velocity, np.zeros_like(centres), np.zeros_like(centres), inverse_mass, state)
        _descend(pack, motion, are_spheres, pairs, (most_steps, overlap_left, SKIN * median_radius))
        progress.report("Packing grains", state[3] / most_steps)
    centres %= box
    return float(state[4])


def _neighbour_list(pack: Pack, width: float, skin: float, threads: int) -> np.ndarray:
    """List the pairs of grains whose bounding spheres are less than `skin` apart, using cells for grains of `width`.

    Each row holds the indices of two grains, and then the periodic image of the second, in boxes along z, y and x. The
    larger grain of a pair searches for the smaller, so the cells can be as small as a typical grain.
    """
    centres, _, reach, box, ndim = pack
    count = len(centres)
    mean_spacing = (box[1] * box[2] * (box[0] if ndim == 3 else 1.0) / count) ** (1 / ndim)
    cells = np.maximum(1, (box / max(width + skin, math.floor(mean_spacing))).astype(np.int64) * [ndim == 3, 1, 1])
    cell_of_grain = np.ravel_multi_index(tuple((centres * (cells / box)).astype(np.int64).T), tuple(cells), mode="clip")
    members = np.argsort(cell_of_grain, kind="stable")
    starts = np.append(0, np.bincount(cell_of_grain, minlength=cells.prod()).cumsum())
    spheres = np.column_stack([centres, reach])[members]
    args = _CellList(spheres, members, starts, tuple(cells)), box, ndim, skin
    return listed(_find_pairs, count, threads if count > 2000 else 1, (20 * count + 1024, 5), *args, dtype=np.int32)


@kernel
def _find_pairs(
    start: int, stop: int, grains: _CellList, box: np.ndarray, ndim: int, skin: float, pairs: np.ndarray
) -> int:
    """Find the near neighbours of the sorted grains `start` to `stop`, and return the number of pairs.

    Each row of `pairs` gets two grains' indices, and the periodic image of the second along z, y and x. Pairs that do
    not fit in the array are counted but not written.
    """
    spheres, members, starts, cells = grains
    nz, ny, nx = cells
    sz = nz / box[0]
    sy = ny / box[1]
    sx = nx / box[2]
    found = 0
    for own in range(start, stop):
        pz = spheres[own, 0]
        py = spheres[own, 1]
        px = spheres[own, 2]
        radius = spheres[own, 3]
        far = 2 * radius + skin
        far_z = far if ndim == 3 else 0.0
        first = math.floor((px - far) * sx)
        last = math.floor((px + far) * sx)
        for z in range(math.floor((pz - far_z) * sz), math.floor((pz + far_z) * sz) + 1):
            for y in range(math.floor((py - far) * sy), math.floor((py + far) * sy) + 1):
                wrap_z = _boxes_away(z, nz)
                wrap_y = _boxes_away(y, ny)
                row = ((z - wrap_z * nz) * ny + y - wrap_y * ny) * nx
                for wrap in range(_boxes_away(first, nx), _boxes_away(last, nx) + 1):
                    oz, oy, ox = wrap_z * box[0] - pz, wrap_y * box[1] - py, wrap * box[2] - px
                    low = row + max(first - wrap * nx, 0)
                    high = row + min(last - wrap * nx, nx - 1)
                    for slot in range(np.uint64(starts[low]), np.uint64(starts[high + 1])):
                        dz = spheres[slot, 0] + oz
                        dy = spheres[slot, 1] + oy
                        dx = spheres[slot, 2] + ox
                        other = spheres[slot, 3]
                        close = dz * dz + dy * dy + dx * dx < (radius + other + skin) ** 2
                        if close & ((other < radius) | ((other == radius) & (np.int64(slot) > own))):
                            if found < len(pairs):
                                pairs[found, 0] = members[own]
                                pairs[found, 1] = members[slot]
                                pairs[found, 2] = wrap_z
                                pairs[found, 3] = wrap_y
                                pairs[found, 4] = wrap
                            found += 1
    return found


@inline
def _boxes_away(cell: int, cells: int) -> int:
    """Return the periodic image in which the index `cell` lies, on an axis of `cells` cells. The box itself is 0."""
    return 0 if 0 <= cell < cells else cell // cells  # the test avoids a slow division


@inline
def _contact_gradient(
    shapes: np.ndarray, i: Any, j: Any, dz: float, dy: float, dx: float
) -> tuple[float, float, float]:
    """Return half the gradient of the Perram-Wertheim contact function of the ellipsoids `i` and `j`.

    The gradient is taken with respect to the separation (dz, dy, dx) of their centres, and is normal to their contact.
    The dot product of the result with the separation is 1 when the ellipsoids just touch, and less if they overlap.
    """
    share = shapes[i, 0] / (shapes[i, 0] + shapes[j, 0])
    rest = 1 - share
    # The weighted mean of the two shape matrices.
    zz = rest * shapes[i, 1] + share * shapes[j, 1]
    yy = rest * shapes[i, 2] + share * shapes[j, 2]
    xx = rest * shapes[i, 3] + share * shapes[j, 3]
    zy = rest * shapes[i, 4] + share * shapes[j, 4]
    zx = rest * shapes[i, 5] + share * shapes[j, 5]
    yx = rest * shapes[i, 6] + share * shapes[j, 6]
    # The cofactors of that symmetric matrix, which give its inverse.
    a = yy * xx - yx * yx
    b = zx * yx - zy * xx
    c = zy * yx - zx * yy
    d = zz * xx - zx * zx
    e = zy * zx - zz * yx
    f = zz * yy - zy * zy
    scale = share * rest / (zz * a + zy * b + zx * c)
    return scale * (a * dz + b * dy + c * dx), scale * (b * dz + d * dy + e * dx), scale * (c * dz + e * dy + f * dx)


@kernel
def _descend(
    pack: Pack, motion: _Motion, are_spheres: bool, pairs: np.ndarray, limits: tuple[int, float, float]
) -> None:
    """Take FIRE steps that push the grains of `pack` apart, until a grain has moved too far for the list of `pairs`.

    `limits` holds the most steps in all, the overlap at which to stop, and the skin distance of the neighbour list. The
    centres and `motion` are updated in place.
    """
    centres, shapes, reach, box, _ = pack
    velocity, force, moved, inverse_mass, state = motion
    most_steps, overlap_left, skin = limits
    count = len(centres)
    dt = state[0]
    mixing = state[1]
    downhill = state[2]
    steps = state[3]
    farthest = 0.0
    while steps < most_steps and farthest < skin * skin:
        squares = 0.0
        for pair in range(len(pairs)):
            i = np.uint32(pairs[pair, 0])
            j = np.uint32(pairs[pair, 1])
            dz = centres[j, 0] + pairs[pair, 2] * box[0] - centres[i, 0]
            dy = centres[j, 1] + pairs[pair, 3] * box[1] - centres[i, 1]
            dx = centres[j, 2] + pairs[pair, 4] * box[2] - centres[i, 2]
            width = reach[i] + reach[j]
            if dz * dz + dy * dy + dx * dx >= width * width:
                continue
            if are_spheres:
                inverse = 1 / (width * width)
                gz, gy, gx = dz * inverse, dy * inverse, dx * inverse
            else:
                gz, gy, gx = _contact_gradient(shapes, i, j, dz, dy, dx)
                width = shapes[i, 0] + shapes[j, 0]
            separation = math.sqrt(gz * dz + gy * dy + gx * dx)  # 1 where the grains just touch
            if 0 < separation < 1:
                squares += (1 - separation) * (1 - separation)
                push = (1 - separation) * width * width / separation
                force[i, 0] -= push * gz
                force[i, 1] -= push * gy
                force[i, 2] -= push * gx
                force[j, 0] += push * gz
                force[j, 1] += push * gy
                force[j, 2] += push * gx
        state[4] = math.sqrt(squares / count)
        if state[4] <= overlap_left:
            break
        power = speed_squared = force_squared = 0.0
        for grain in range(count):
            for axis in range(3):
                power += force[grain, axis] * velocity[grain, axis]
                force[grain, axis] *= inverse_mass[grain]
                speed_squared += velocity[grain, axis] * velocity[grain, axis]
                force_squared += force[grain, axis] * force[grain, axis]
        downhill = downhill + 1 if power >= 0 else 0.0
        if downhill > 3:
            dt = min(1.1 * dt, LONGEST_TIME_STEP)
            mixing = 0.99 * mixing
        elif power < 0:
            dt = 0.7 * dt
            mixing = 0.2
        if power >= 0:  # FIRE turns the velocity towards the force
            keep = 1 - mixing
            pull = dt + mixing * math.sqrt(speed_squared / (force_squared + 1e-300))
        else:  # and stops all motion as soon as it goes uphill
            keep = 0.0
            pull = dt
        farthest = 0.0
        for grain in range(count):
            for axis in range(3):
                velocity[grain, axis] = keep * velocity[grain, axis] + pull * force[grain, axis]
                force[grain, axis] = 0.0
                centres[grain, axis] += dt * velocity[grain, axis]
                moved[grain, axis] += dt * velocity[grain, axis]
            farthest = max(farthest, moved[grain, 0] ** 2 + moved[grain, 1] ** 2 + moved[grain, 2] ** 2)
        steps += 1
    state[0] = dt
    state[1] = mixing
    state[2] = downhill
    state[3] = steps
