"""The numbers by which a trial rock is compared with the scan.

An image is a stack: one block in 3D, or in 2D slices that are measured each on its own. Several of the numbers depend
on the size of the block, so scan and trials are cut into blocks of one size.
"""

from dataclasses import dataclass

import cc3d
import numpy as np

from liets.compute.jit import kernel
from liets.morphology.describe import correlation
from liets.morphology.distance import squared_distance

LAGS = (0.25, 0.5, 0.8, 1.2, 1.8, 2.6, 4.0)  # in mean chords of the pores
PORE_SHARES = (0.25, 0.42, 0.57, 0.7, 0.82, 0.92, 0.98)  # that each erosion removes from the scan
SOLID_SHARES = (0.4, 0.65, 0.85, 0.96)
BALLS = (0.3, 0.65)  # radii in mean chords, of those that feel the wall's curvature
WALL_POINTS = 3000  # across each axis
# The difference that counts as one unit of mismatch. Those of the surface and the erosions are relative.
TOLERANCES = {
    "surface": 0.02,
    "anisotropy": 0.03,
    "correlation": 0.015,
    "pore erosion": 0.06,
    "solid erosion": 0.12,
    "topology": 0.08,
    "connectivity": 0.06,
    "wall curvature": 0.008,
    "wall skew": 0.15,
}
Tally = dict[str, np.ndarray]  # densities, which can be averaged over blocks


def crossings(pore: np.ndarray, ndim: int) -> np.ndarray:
    """Walls for each voxel of a line, along each axis that is measured."""
    return np.array([np.diff(pore, axis=axis).mean() for axis in range(3 - ndim, 3)])


@dataclass(frozen=True)
class Ruler:
    """The lengths at which to measure, in voxels. They come from the scan."""

    ndim: int
    lags: np.ndarray
    pore_depths: np.ndarray  # squared
    solid_depths: np.ndarray
    balls: list[np.ndarray]  # each as rows of offsets

    @classmethod
    def of(cls, blocks: list[np.ndarray], ndim: int) -> "Ruler":
        """For a scan in these `blocks`."""
        chord = 2 * np.mean([b.mean() for b in blocks]) / np.mean([crossings(b, ndim) for b in blocks])
        shortest = min(blocks[0].shape[3 - ndim :])
        lags = np.unique(np.rint(np.multiply(LAGS, chord)).clip(2, shortest // 2).astype(int))

        def depths(masks: list[np.ndarray], shares: tuple[float, ...]) -> np.ndarray:
            found = np.concatenate([squared_distance(mask, 1, in_planes=ndim == 2)[mask][::3] for mask in masks])
            return np.unique(np.quantile(found, shares, method="lower"))

        some, balls = blocks[:: 1 + len(blocks) // 9], []
        for radius in np.unique(np.multiply(BALLS, chord).clip([1.8, 3], min(7, shortest / 4))):
            offsets = np.argwhere(np.ones((15 if ndim == 3 else 1, 15, 15))) - [7 * (ndim == 3), 7, 7]
            balls.append(offsets[(offsets**2).sum(axis=1) <= radius**2])
        return cls(ndim, lags, depths(some, PORE_SHARES), depths([~block for block in some], SOLID_SHARES), balls)

    def tally(self, pore: np.ndarray) -> Tally:
        """Of one stack."""
        pore, flat = np.ascontiguousarray(pore), self.ndim == 2
        axes, found = range(3 - self.ndim, 3), {"porosity": np.array([np.count_nonzero(pore) / pore.size])}
        curves = np.array([correlation(pore, axis, self.lags) for axis in axes])
        found["crossings"] = np.array([np.count_nonzero(np.diff(pore, axis=axis)) for axis in axes]) / pore.size
        found["correlation"] = curves.mean(axis=0)
        solid = squared_distance(~pore, 1, in_planes=flat)
        found["solid"] = np.array([np.count_nonzero(solid > depth) for depth in self.solid_depths]) / pore.size
        depth = squared_distance(pore, 1, in_planes=flat)
        level = np.searchsorted(self.pore_depths, np.arange(2**16)).astype(np.uint8)
        left, euler = np.cumsum(_erode(depth, level, len(self.pore_depths), flat)[:, :0:-1], axis=1)[:, ::-1]
        found["pore"], found["euler"] = left / pore.size, euler / pore.size
        if not flat:
            found["connectivity"] = np.array([_connectivity(depth > limit) for limit in (0, *self.pore_depths[:5])])
        found["wall"] = np.array(
            [_wall_moments(pore.view(np.uint8), ball, WALL_POINTS, flat) / pore.size for ball in self.balls]
        )
        return found


def _connectivity(mask: np.ndarray) -> float:
    """The chance that two of its voxels are joined."""
    sizes = np.bincount(cc3d.connected_components(mask, connectivity=6)[mask]).astype(float)
    return float((sizes * sizes).sum() / max(sizes.sum(), 1) ** 2)


def mean_tally(tallies: list[Tally]) -> Tally:
    """Of blocks of one size."""
    return {key: np.mean([tally[key] for tally in tallies], axis=0) for key in tallies[0]}


def features(tally: Tally, scan: Tally) -> dict[str, np.ndarray]:
    """The groups of `TOLERANCES`. The `scan` gives the scale of those that have none of their own."""
    porosity, walls = (
        tally["porosity"].clip(1e-6, 1 - 1e-6),
        np.log(tally["crossings"] + 0.01 * scan["crossings"].mean()),
    )
    first, second, third = (tally["wall"][:, 1:] / tally["wall"][:, :1].clip(1e-30)).T
    spread = np.sqrt((second - first**2).clip(1e-4))
    groups = {
        "surface": walls.mean(keepdims=True),
        "anisotropy": walls - walls.mean(),
        "correlation": (tally["correlation"] - porosity**2) / (porosity - porosity**2),
        "pore erosion": np.log(tally["pore"] / porosity + 0.02),
        "solid erosion": np.log(tally["solid"] / (1 - porosity) + 0.03),
        "topology": tally["euler"] / max(np.abs(scan["euler"]).max(), 0.1 * scan["crossings"].mean() ** len(walls)),
        "wall curvature": np.concatenate([first, spread]),
        "wall skew": (third - 3 * first * second + 2 * first**3) / spread**3,
    }
    if "connectivity" in tally:
        return groups | {"connectivity": tally["connectivity"]}
    return {name: values for name, values in groups.items() if name != "anisotropy"}


def in_tolerances(tally: Tally, scan: Tally) -> np.ndarray:
    """All the features as one vector, in units of their tolerances."""
    return np.concatenate([values / TOLERANCES[name] for name, values in features(tally, scan).items()])


@kernel
def _erode(depth: np.ndarray, level: np.ndarray, levels: int, flat: bool) -> np.ndarray:
    """By how many erosions they survive: the voxels, and the vertices less edges plus squares less cubes."""
    counts = np.zeros((2, levels + 1), np.int64)
    nz, ny, nx = depth.shape
    for z in range(nz):
        above = not flat and z + 1 < nz
        for y in range(ny):
            for x in range(nx):
                here = level[depth[z, y, x]]
                if here == 0:
                    continue
                right, down = x + 1 < nx, y + 1 < ny
                ex = min(here, level[depth[z, y, x + 1]]) if right else 0
                ey = min(here, level[depth[z, y + 1, x]]) if down else 0
                ez = min(here, level[depth[z + 1, y, x]]) if above else 0
                xy = min(min(ex, ey), level[depth[z, y + 1, x + 1]]) if right and down else 0
                xz = min(min(ex, ez), level[depth[z + 1, y, x + 1]]) if right and above else 0
                yz = min(min(ey, ez), level[depth[z + 1, y + 1, x]]) if down and above else 0
                cube = min(min(xy, xz), min(yz, level[depth[z + 1, y + 1, x + 1]])) if right and down and above else 0
                counts[0, here] += 1
                counts[1, here] += 1
                counts[1, ex] -= 1
                counts[1, ey] -= 1
                counts[1, ez] -= 1
                counts[1, xy] += 1
                counts[1, xz] += 1
                counts[1, yz] += 1
                counts[1, cube] -= 1
    return counts


@kernel
def _wall_moments(pore: np.ndarray, ball: np.ndarray, points: int, flat: bool) -> np.ndarray:
    """Sums of the powers 0 to 3 of a ball's share of pore, less a half, over the walls. A flat wall gives 0."""
    nz, ny, nx = pore.shape
    voxels, offsets, reach = pore.reshape(-1), (ball[:, 0] * ny + ball[:, 1]) * nx + ball[:, 2], ball[:, 2].max() + 1
    sums, edge = np.zeros(4), 0 if flat else reach
    skip = max(1, pore.size // (25 * points)) | 1  # odd, so that it does not keep to some rows
    for step in (1, nx, 0 if flat else nx * ny):
        for at in range(0, pore.size - step if step else 0, skip):
            if voxels[at] == voxels[at + step]:
                continue
            if (
                edge <= at // (nx * ny) < nz - edge
                and reach <= at // nx % ny < ny - reach
                and reach <= at % nx < nx - reach
            ):
                inside = 0
                for offset in offsets:
                    inside += voxels[at + offset] + voxels[at + step + offset]
                share = inside / (2 * len(offsets)) - 0.5
                for power in range(4):
                    sums[power] += skip * share**power
    return sums
