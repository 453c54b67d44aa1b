"""The forces of trilinear elements, one for each voxel, without a matrix.

A displacement is an array (component, z, y, x) on the voxels' corners, with the components x, y, z, and rows that are
padded for vectors. Sums and differences of an element's eight corners give its seven ways to deform in each component.
In those terms its stiffness has 45 entries, and not 576.
"""

from typing import Any

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import load16, store
from liets.jit.threads import in_parallel

LANES = 16
Strain = tuple[float, ...]  # xx, yy, zz, and the engineering shears yz, xz, xy
NO_STRAIN = (0.0,) * 6


class Elements:
    """`kinds` numbers each voxel's material, and `lame` has the first parameter and the shear modulus of each."""

    def __init__(self, kinds: np.ndarray, lame: np.ndarray, threads: int) -> None:
        self.kinds = kinds
        self.lame = np.ascontiguousarray(lame, np.float32)
        self.threads = threads
        nz, ny, nx = kinds.shape
        self.shape = (3, nz + 1, ny + 1, (-(-nx // LANES) + 1) * LANES)

    def forces(self, displacement: np.ndarray, strain: Strain, out: np.ndarray) -> float:
        """Write the force on each corner, with that uniform strain added, and return twice the energy."""
        seams = []

        def layers(start: int, stop: int, clears: bool = True) -> float:
            rows = np.zeros((3, self.shape[3] + LANES), np.float32)
            return float(_forces(start, stop, clears, self.kinds, self.lame, displacement, strain, rows, out))

        def slab(start: int, stop: int) -> float:
            seams.append(start)  # which shares corners with another thread's slab
            out[:, start + 1] = 0
            return layers(start + 1, stop)

        out[:, 0] = 0
        inside = sum(in_parallel(slab, len(self.kinds), self.threads))
        return float(inside + sum(layers(seam, seam + 1, False) for seam in sorted(seams)))


@inline
def _modes(values: np.ndarray, at: int, row: int, plane: int) -> Any:
    """Return the differences along x, y, z, then xy, xz, yz, then xyz, each summed over the other axes."""
    a0, a1 = load16(values, at), load16(values, at + 1)
    b0, b1 = load16(values, at + row), load16(values, at + row + 1)
    c0, c1 = load16(values, at + plane), load16(values, at + plane + 1)
    d0, d1 = load16(values, at + plane + row), load16(values, at + plane + row + 1)
    a, b, c, d = a1 - a0, b1 - b0, c1 - c0, d1 - d0
    # Each difference is of neighbours, so that a large displacement loses no small strain to rounding.
    low_y, high_y = (b0 - a0) + (b1 - a1), (d0 - c0) + (d1 - c1)
    z = ((c0 - a0) + (c1 - a1)) + ((d0 - b0) + (d1 - b1))
    low_x, high_x, low_xy, high_xy = a + b, c + d, b - a, d - c
    return low_x + high_x, low_y + high_y, z, low_xy + high_xy, high_x - low_x, high_y - low_y, high_xy - low_xy


@inline
def _spread(out: np.ndarray, at: int, row: int, plane: int, forces: Any) -> None:
    """Add to the corners what `_modes` would take from them."""
    x, y, z, xy, xz, yz, xyz = forces
    low_x, high_x, low_y, high_y, low_xy, high_xy = x - xz, x + xz, y - yz, y + yz, xy - xyz, xy + xyz
    a, b, c, d = low_x - low_xy, low_x + low_xy, high_x - high_xy, high_x + high_xy
    minus_a, mean_b, mean_c, mean_d = z + low_y, low_y - z, z - high_y, z + high_y
    store(out, at, load16(out, at) - (minus_a + a))
    store(out, at + row, load16(out, at + row) + (mean_b - b))
    store(out, at + plane, load16(out, at + plane) + (mean_c - c))
    store(out, at + plane + row, load16(out, at + plane + row) + (mean_d - d))
    store(out, at + 1, load16(out, at + 1) + (a - minus_a))
    store(out, at + row + 1, load16(out, at + row + 1) + (mean_b + b))
    store(out, at + plane + 1, load16(out, at + plane + 1) + (mean_c + c))
    store(out, at + plane + row + 1, load16(out, at + plane + row + 1) + (mean_d + d))


@inline
def _work(modes: Any, forces: Any) -> Any:
    """Return that of the modes that bend and twist."""
    return modes[3] * forces[3] + modes[4] * forces[4] + modes[5] * forces[5] + modes[6] * forces[6]


@kernel
def _forces(
    start: int,
    stop: int,
    clears: bool,
    kinds: np.ndarray,
    lame: np.ndarray,
    displacement: np.ndarray,
    strain: Strain,
    rows: np.ndarray,
    out: np.ndarray,
) -> float:
    _, ny, nx = kinds.shape
    row = out.shape[3]
    plane = row * out.shape[2]
    component = plane * out.shape[1]
    width = rows.shape[1]
    energy = 0.0
    nothing = 0.0 * load16(rows, 0)
    for z in range(start, stop):
        for y in range(ny):
            for corner in range(y + (y > 0), y + 2 if clears else 0):
                for part in range(3):
                    for x in range(0, row, LANES):
                        store(out, part * component + (z + 1) * plane + corner * row + x, nothing)
            for x in range(nx):
                kind = kinds[z, y, x]
                rows[0, x], rows[1, x] = lame[kind, 0], lame[kind, 1]
            work = nothing
            for x in range(0, nx, LANES):
                at = z * plane + y * row + x
                first, shear = load16(rows, x), load16(rows, width + x)
                u = _modes(displacement, at, row, plane)
                v = _modes(displacement, at + component, row, plane)
                w = _modes(displacement, at + 2 * component, row, plane)

                xx, yy, zz = 0.25 * u[0] + strain[0], 0.25 * v[1] + strain[1], 0.25 * w[2] + strain[2]
                yz = 0.25 * (v[2] + w[1]) + strain[3]
                xz = 0.25 * (u[2] + w[0]) + strain[4]
                xy = 0.25 * (u[1] + v[0]) + strain[5]
                # These are a quarter of the stresses.
                pressure, half, quarter = 0.25 * first * (xx + yy + zz), 0.5 * shear, 0.25 * shear
                on_xx, on_yy, on_zz = pressure + half * xx, pressure + half * yy, pressure + half * zz
                on_yz, on_xz, on_xy = quarter * yz, quarter * xz, quarter * xy

                across, twisting = (1 / 48) * first, (1 / 48) * shear
                bending, warping = across + 3.0 * twisting, (1 / 144) * (first + 4.0 * shear)
                twist = u[5] + v[4] + w[3]
                u_xy, w_yz = bending * u[3] + across * w[5], bending * w[5] + across * u[3]
                v_xy, w_xz = bending * v[3] + across * w[4], bending * w[4] + across * v[3]
                u_xz, v_yz = bending * u[4] + across * v[5], bending * v[5] + across * u[4]
                on_u = (on_xx, on_xy, on_xz, u_xy, u_xz, twisting * (u[5] + twist), warping * u[6])
                on_v = (on_xy, on_yy, on_yz, v_xy, twisting * (v[4] + twist), v_yz, warping * v[6])
                on_w = (on_xz, on_yz, on_zz, twisting * (w[3] + twist), w_xz, w_yz, warping * w[6])

                work = work + 4.0 * (on_xx * xx + on_yy * yy + on_zz * zz + on_yz * yz + on_xz * xz + on_xy * xy)
                work = work + _work(u, on_u) + _work(v, on_v) + _work(w, on_w)
                _spread(out, at, row, plane, on_u)
                _spread(out, at + component, row, plane, on_v)
                _spread(out, at + 2 * component, row, plane, on_w)
            store(rows, 2 * width, work)
            for x in range(LANES):
                energy += rows[2, x]
    return energy
