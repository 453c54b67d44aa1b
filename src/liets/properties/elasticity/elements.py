"""Trilinear finite elements, one in each voxel: the load-bearing frame, the nodal forces and the stresses.

No stiffness matrix is assembled. A displacement is an array (component, z, y, x) on the voxels' corners. Its components
are in the order x, y, z, and its rows are padded to whole SIMD vectors. Sums and differences of an element's eight
corners give seven modes of deformation for each component. In terms of those modes the element's stiffness has 45
entries, in place of 576.

An image of `kinds` gives each voxel's material number, with 0 for a voxel without stiffness. Row n of `lame` holds
Lamé's first parameter and the shear modulus of material n.
"""

import math
from typing import Any

import cc3d
import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.memory import aligned_zeros
from liets.jit.simd import load16, prefetch, shifted_up, store
from liets.jit.threads import in_parallel
from liets.morphology.connectivity import crossing_clusters

LANES = 16  # the elements that one SIMD vector holds
ROWS_AHEAD = 4  # how far ahead the corners are prefetched
Strain = tuple[float, ...]  # xx, yy, zz, and the engineering shears yz, xz, xy
NO_STRAIN = (0.0,) * 6


def keep_frame(kinds: np.ndarray, periodic: bool) -> list[bool]:
    """Remove the loose grains from an image, in place, and tell whether the remaining solid spans x, y and z.

    `kinds` holds each voxel's material number, with 0 for pore. A grain is loose, and is set to 0, unless its cluster
    spans the image along some axis. Voxels that share only a corner count as connected, since they share a node.
    """
    if kinds.all():
        return [True, True, True]
    # With a copy of each low face beyond the high face, a cluster wraps around where it holds both copies of a voxel.
    solid = np.pad(kinds > 0, (0, 1), "wrap") if periodic else kinds > 0
    labels, count = cc3d.connected_components(solid, connectivity=26, return_N=True)
    spanning = [crossing_clusters(labels, count, axis, periodic)[0] for axis in (2, 1, 0)]
    is_kept = spanning[0] | spanning[1] | spanning[2]
    if not is_kept[1:].all():
        for plane, plane_labels in zip(kinds, labels, strict=False):
            plane *= is_kept[plane_labels[: plane.shape[0], : plane.shape[1]]]
    return [bool(clusters.any()) for clusters in spanning]


class Elements:
    """The finite elements of an image, which turn a displacement of the voxels' corners into forces on them.

    `kinds` holds each voxel's material number, and row n of `lame` holds Lamé's first parameter and the shear modulus
    of material n. The attribute `shape` is that of a displacement or a force: (component, z, y, padded x).
    """

    def __init__(self, kinds: np.ndarray, lame: np.ndarray, threads: int) -> None:
        self.kinds = kinds
        self.lame = np.ascontiguousarray(lame, np.float32)
        self.threads = threads
        nz, ny, nx = kinds.shape
        vectors_in_a_row = nx // LANES + 1
        self.shape = (3, nz + 1, ny + 1, vectors_in_a_row * LANES)

    def zeros(self) -> np.ndarray:
        """Allocate a displacement or a force of zero. `forces` takes no other arrays, since it reads past their end."""
        size = math.prod(self.shape)
        return aligned_zeros((size + LANES,), np.float32)[:size].reshape(self.shape)

    def forces(self, displacement: np.ndarray, strain: Strain, out: np.ndarray) -> float:
        """Write to `out` the force on each corner, and return twice the elastic energy.

        The elements are deformed by the corners' `displacement` plus the uniform `strain`.
        """
        # The first layer of each thread's slab shares corners with the slab before it, so it is added afterwards.
        seams = []

        def layers(start: int, stop: int, clears: bool = True) -> float:
            rows = aligned_zeros((3, self.shape[3]), np.float32)
            return float(_forces(start, stop, clears, self.kinds, self.lame, displacement, strain, rows, out))

        def slab(start: int, stop: int) -> float:
            seams.append(start)
            out[:, start + 1] = 0
            return layers(start + 1, stop)

        out[:, 0] = 0
        inside = sum(in_parallel(slab, len(self.kinds), self.threads))
        return float(inside + sum(layers(seam, seam + 1, clears=False) for seam in sorted(seams)))


@inline
def _modes(values: np.ndarray, at: int, row: int, plane: int) -> Any:
    """Return the seven deformation modes of one displacement component, for 16 elements along x.

    The modes are the corners' differences along x, y and z, and their mixed differences xy, xz, yz and xyz, each summed
    over the other axes. `at` is the flat index of the first corner, and `row` and `plane` are the strides of y and z.
    """
    # The letters a, b, c and d are an element's four edges along x, at (y, z) = (0, 0), (1, 0), (0, 1) and (1, 1).
    a0 = load16(values, at)
    a1 = load16(values, at + 1)
    b0 = load16(values, at + row)
    b1 = load16(values, at + row + 1)
    c0 = load16(values, at + plane)
    c1 = load16(values, at + plane + 1)
    d0 = load16(values, at + plane + row)
    d1 = load16(values, at + plane + row + 1)
    a = a1 - a0
    b = b1 - b0
    c = c1 - c0
    d = d1 - d0
    # Each difference is between neighbours, so that a large displacement loses no small strain to rounding.
    low_y = (b0 - a0) + (b1 - a1)
    high_y = (d0 - c0) + (d1 - c1)
    z = ((c0 - a0) + (c1 - a1)) + ((d0 - b0) + (d1 - b1))
    low_x = a + b
    high_x = c + d
    low_xy = b - a
    high_xy = d - c
    return low_x + high_x, low_y + high_y, z, low_xy + high_xy, high_x - low_x, high_y - low_y, high_xy - low_xy


@inline
def _spread(out: np.ndarray, at: int, row: int, plane: int, forces: Any, before: Any) -> Any:
    """Convert the `forces` on the seven modes of 16 elements to forces on their corners, and add those to `out`.

    This is the transpose of `_modes`. `at` is the flat index of the first corner, and `row` and `plane` are strides.
    The last element's corners at high x belong to the next vector. So the forces on the corners at high x are returned,
    and are passed in again as `before`.
    """
    x, y, z, xy, xz, yz, xyz = forces
    low_x = x - xz
    high_x = x + xz
    low_y = y - yz
    high_y = y + yz
    low_xy = xy - xyz
    high_xy = xy + xyz
    a = low_x - low_xy
    b = low_x + low_xy
    c = high_x - high_xy
    d = high_x + high_xy
    minus_a = z + low_y
    mean_b = low_y - z
    mean_c = z - high_y
    mean_d = z + high_y
    high = (a - minus_a, mean_b + b, mean_c + c, mean_d + d)
    store(out, at, load16(out, at) + (shifted_up(high[0], before[0]) - (minus_a + a)))
    store(out, at + row, load16(out, at + row) + (shifted_up(high[1], before[1]) + (mean_b - b)))
    store(out, at + plane, load16(out, at + plane) + (shifted_up(high[2], before[2]) + (mean_c - c)))
    store(out, at + plane + row, load16(out, at + plane + row) + (shifted_up(high[3], before[3]) + (mean_d - d)))
    return high


@inline
def _work(modes: Any, forces: Any) -> Any:
    """Return the work that the `forces` do on an element's bending and twisting `modes`, the last four of the seven."""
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
    """Add to `out` the nodal forces of the element layers `start` to `stop`, and return twice their elastic energy.

    If `clears`, the corners on each layer's high side are zeroed first. `rows` is zeroed scratch space of three rows,
    for the Lamé parameters of a row of elements and for their energy.
    """
    _, ny, nx = kinds.shape
    row = out.shape[3]
    plane = row * out.shape[2]
    component = plane * out.shape[1]
    width = rows.shape[1]
    energy = 0.0
    zero = 0.0 * load16(rows, 0)
    for z in range(start, stop):
        for y in range(ny):
            # Clear each row of corners just before its first use: rows 0 and 1 at first, and afterwards row y + 1.
            for corner in range(y + (y > 0), y + 2 if clears else 0):
                for part in range(3):
                    for x in range(0, row, LANES):
                        store(out, part * component + (z + 1) * plane + corner * row + x, zero)
            for x in range(nx):
                kind = kinds[z, y, x]
                first_of_kind = lame[kind, 0]
                shear_of_kind = lame[kind, 1]
                rows[0, x] = first_of_kind
                rows[1, x] = shear_of_kind
            work = zero
            high_u = high_v = high_w = (zero, zero, zero, zero)
            for x in range(0, row, LANES):
                at = z * plane + y * row + x
                for part in range(3):  # the only corners that no earlier layer has brought into the cache
                    prefetch(displacement, part * component + at + plane + ROWS_AHEAD * row)
                    prefetch(out, part * component + at + plane + ROWS_AHEAD * row)
                first = load16(rows, x)
                shear = load16(rows, width + x)
                u = _modes(displacement, at, row, plane)
                v = _modes(displacement, at + component, row, plane)
                w = _modes(displacement, at + 2 * component, row, plane)

                # The strains at the elements' centres.
                xx = 0.25 * u[0] + strain[0]
                yy = 0.25 * v[1] + strain[1]
                zz = 0.25 * w[2] + strain[2]
                yz = 0.25 * (v[2] + w[1]) + strain[3]
                xz = 0.25 * (u[2] + w[0]) + strain[4]
                xy = 0.25 * (u[1] + v[0]) + strain[5]

                # The forces on the modes of uniform strain, which are a quarter of the stresses.
                pressure = 0.25 * first * (xx + yy + zz)
                half = 0.5 * shear
                quarter = 0.25 * shear
                on_xx = pressure + half * xx
                on_yy = pressure + half * yy
                on_zz = pressure + half * zz
                on_yz = quarter * yz
                on_xz = quarter * xz
                on_xy = quarter * xy

                # The forces on the modes that bend, twist and warp an element.
                across = (1 / 48) * first
                twisting = (1 / 48) * shear
                bending = across + 3.0 * twisting
                warping = (1 / 144) * (first + 4.0 * shear)
                twist = u[5] + v[4] + w[3]
                u_xy = bending * u[3] + across * w[5]
                w_yz = bending * w[5] + across * u[3]
                v_xy = bending * v[3] + across * w[4]
                w_xz = bending * w[4] + across * v[3]
                u_xz = bending * u[4] + across * v[5]
                v_yz = bending * v[5] + across * u[4]
                on_u = (on_xx, on_xy, on_xz, u_xy, u_xz, twisting * (u[5] + twist), warping * u[6])
                on_v = (on_xy, on_yy, on_yz, v_xy, twisting * (v[4] + twist), v_yz, warping * v[6])
                on_w = (on_xz, on_yz, on_zz, twisting * (w[3] + twist), w_xz, w_yz, warping * w[6])

                work = work + 4.0 * (on_xx * xx + on_yy * yy + on_zz * zz + on_yz * yz + on_xz * xz + on_xy * xy)
                work = work + _work(u, on_u) + _work(v, on_v) + _work(w, on_w)
                high_u = _spread(out, at, row, plane, on_u, high_u)
                high_v = _spread(out, at + component, row, plane, on_v, high_v)
                high_w = _spread(out, at + 2 * component, row, plane, on_w, high_w)
            store(rows, 2 * width, work)
            for x in range(LANES):
                energy += rows[2, x]
    return energy


def stresses(kinds: np.ndarray, lame: np.ndarray, displacement: np.ndarray, strain: Strain) -> np.ndarray:
    """Return the stress at each voxel's centre, due to the corners' `displacement` plus the uniform `strain`.

    The array is (z, y, x, 6), with the components in ParaView's order: xx, yy, zz, xy, yz, xz. Its unit is that of
    `lame`, which holds Lamé's two parameters for each material number in `kinds`.
    """
    _, ny, nx = kinds.shape
    stress = np.empty((*kinds.shape, 6), np.float32)
    for z, plane in enumerate(kinds):
        corners = displacement[:, z : z + 2, : ny + 1, : nx + 1]
        by_x, by_y, by_z = (_derivative(corners, axis) for axis in (3, 2, 1))
        first, shear = np.moveaxis(lame[plane], -1, 0)
        normal_strains = [by_x[0] + strain[0], by_y[1] + strain[1], by_z[2] + strain[2]]
        shear_strains = [by_y[0] + by_x[1] + strain[5], by_z[1] + by_y[2] + strain[3], by_z[0] + by_x[2] + strain[4]]
        pressure = first * sum(normal_strains)
        normal_stresses = [pressure + 2 * shear * each for each in normal_strains]
        shear_stresses = [shear * each for each in shear_strains]
        stress[z] = np.stack(normal_stresses + shear_stresses, -1)
    return stress


def _derivative(corners: np.ndarray, axis: int) -> np.ndarray:
    """Differentiate a displacement at the centres of one layer of voxels, and return an array (component, y, x).

    `corners` is the displacement on the layer's two planes of corners. `axis` is 1 for z, 2 for y or 3 for x.
    """
    for each in 1, 2, 3:
        earlier_axes = (slice(None),) * each
        low = corners[(*earlier_axes, slice(-1))]
        high = corners[(*earlier_axes, slice(1, None))]
        corners = high - low if each == axis else (high + low) / 2
    return corners[:, 0]
