"""The morphological statistics by which a trial rock is compared with a scan, when a twin is fitted.

They are the specific surface, roughness and anisotropy, the two-point correlation, the pore and solid fractions left
after erosions, the Euler characteristic and connectivity of the eroded pores, the wall's curvature and the shapes of
grain outlines. A `Ruler` fixes the lengths at which to measure, a `Tally` holds the raw statistics, and `features`
turns them into the values that are compared.

The unit of measurement is a stack: one 3D block, or a pile of 2D slices that are each measured on their own. Several
statistics depend on the size of the block, so the scan and the trial rocks are cut into blocks of one size.
"""

from dataclasses import dataclass

import numpy as np

from liets.fitting.outlines import outline_counts
from liets.jit.kernels import kernel
from liets.jit.simd import flattened
from liets.morphology.connectivity import label_runs
from liets.morphology.describe import correlation
from liets.morphology.distance import squared_distance
from liets.morphology.scale import crossings, majority

LAGS = (0.25, 0.5, 0.8, 1.2, 1.8, 2.6, 4.0)  # of the two-point correlation, in mean chord lengths of the pores
PORE_SHARES = (0.25, 0.42, 0.57, 0.7, 0.82, 0.92, 0.98)  # the fractions of the scan's pores that the erosions remove
SOLID_SHARES = (0.35, 0.6, 0.85)  # the fractions of the scan's solid that the erosions remove
BALL = 0.6  # radius, in mean chord lengths, of the ball that measures the wall's curvature
WALL_SHARES = (0.15, 0.35, 0.55, 0.75, 0.88, 0.95, 0.985)  # quantiles of the scan's wall curvature, concave to convex
RINGS = (0.4, 0.9)  # radii, in mean chord lengths, of the rings that classify the grains' outlines
WALL_POINTS = 2500  # the rough number of wall points sampled across each axis
# For each group of features, the difference that counts as one unit of mismatch. Most are differences of logarithms.
TOLERANCES = {
    "surface": 0.02,
    "roughness": 0.02,
    "anisotropy": 0.03,
    "correlation": 0.015,
    "pore erosion": 0.06,
    "solid erosion": 0.2,  # loose, since fused grains look like one large one
    "topology": 0.08,
    "connectivity": 0.06,
    "throat size": 0.025,
    "wall curvature": 0.1,
    "outline": 0.08,
}
Tally = dict[str, np.ndarray]  # the raw statistics of one stack, per voxel, so that blocks can be averaged


@dataclass(frozen=True)
class Ruler:
    """The lengths, in voxels, at which the scan and every trial rock are measured. They are chosen from the scan."""

    ndim: int
    lags: np.ndarray  # of the two-point correlation
    pore_depths: np.ndarray  # the squared depths by which the pores are eroded
    solid_depths: np.ndarray  # the squared depths by which the solid is eroded
    ball: np.ndarray  # the offsets (z, y, x) of the voxels in the ball that measures curvature
    # Thresholds on the pore voxels in two such balls, one on each side of a wall. Half of their voxels are pore at a
    # flat wall, and more at the convex edge of a grain.
    bulges: np.ndarray
    rings: np.ndarray  # the radii of the rings that classify outlines

    @classmethod
    def of(cls, blocks: list[np.ndarray], ndim: int) -> "Ruler":
        """Choose the measuring lengths from the boolean pore `blocks` of a scan. `ndim` is 2 for stacks of slices."""
        chord = 2 * np.mean([b.mean() for b in blocks]) / np.mean([crossings(b, ndim) for b in blocks])
        shortest = min(blocks[0].shape[3 - ndim :])
        lags = np.unique(np.rint(np.multiply(LAGS, chord)).clip(2, shortest // 3).astype(int))

        def depths(masks: list[np.ndarray], shares: tuple[float, ...]) -> np.ndarray:
            found = np.concatenate([squared_distance(mask, 1, in_planes=ndim == 2)[mask][::3] for mask in masks])
            return np.unique(np.quantile(found, shares, method="lower"))

        some = blocks[:: 1 + len(blocks) // 9]
        offsets = np.argwhere(np.ones((15 if ndim == 3 else 1, 15, 15)))
        offsets -= [7 if ndim == 3 else 0, 7, 7]
        ball = offsets[(offsets**2).sum(axis=1) <= np.clip(BALL * chord, 3, min(7, shortest / 4)) ** 2]
        walls = np.cumsum(sum(_wall_counts(np.ascontiguousarray(block), ball, ndim == 2) for block in some))
        bulges = np.searchsorted(walls, np.multiply(WALL_SHARES, walls[-1]))
        rings = np.clip(np.multiply(RINGS, chord), [3.5, 6], shortest / 4)
        pores = depths(some, PORE_SHARES)
        solids = depths([~block for block in some], SOLID_SHARES)
        return cls(ndim, lags, pores, solids, ball, bulges, rings)

    def tally(self, rough: np.ndarray, filtering: bool) -> Tally:
        """Measure the raw morphological statistics of `rough`, one boolean pore block or stack of slices.

        With `filtering`, the image is median-filtered first, so that specks and single-voxel roughness affect only the
        statistic "roughness".
        """
        flat = self.ndim == 2
        pore = majority(rough, flat) if filtering else np.ascontiguousarray(rough)
        found = {"porosity": np.array([np.count_nonzero(pore) / pore.size])}
        curves = np.array([correlation(pore, axis, self.lags) for axis in range(3 - self.ndim, 3)])
        found["crossings"] = crossings(pore, self.ndim)
        roughness = (crossings(rough, self.ndim).sum() + 1e-9) / (found["crossings"].sum() + 1e-9)
        found["roughness"] = np.array([roughness]).clip(0.5, 10)
        found["correlation"] = curves.mean(axis=0)
        solid = squared_distance(~pore, 1, in_planes=flat)
        found["solid"] = np.array([np.count_nonzero(solid > depth) for depth in self.solid_depths]) / pore.size
        depth = squared_distance(pore, 1, in_planes=flat)
        level = np.searchsorted(self.pore_depths, np.arange(2**16)).astype(np.uint8)
        counts = np.zeros((2, len(self.pore_depths) + 1), np.int64)
        _erode(depth, level, flat, counts)
        # What is left after an erosion is all that survives that erosion or a deeper one.
        left, euler = np.cumsum(counts[:, :0:-1], axis=1)[:, ::-1]
        found["pore"] = left / pore.size
        found["euler"] = euler / pore.size
        if not flat:
            limits = [0, *self.pore_depths[:5].tolist()]
            found["connectivity"] = np.array([_connectivity(depth, limit) for limit in limits])
            # The area under connectivity against erosion depth is a typical throat radius.
            found["throat"] = np.trapezoid(found["connectivity"], np.sqrt(limits))[None]
        walls = _wall_counts(pore, self.ball, flat)
        found["wall"] = np.append(walls.sum(), walls.sum() - np.cumsum(walls)[self.bulges]) / pore.size
        found["outline"] = np.array([outline_counts(pore, radius, flat) for radius in self.rings])
        return found


def mean_tally(tallies: list[Tally]) -> Tally:
    """Average the raw statistics of several blocks of equal size, key by key."""
    return {key: np.mean([tally[key] for tally in tallies], axis=0) for key in tallies[0]}


def features(tally: Tally, scan: Tally) -> dict[str, np.ndarray]:
    """Convert a rock's raw statistics into the features that a fit compares, grouped under the keys of `TOLERANCES`.

    `scan` holds the scan's raw statistics, which scale the surface and topology features. A 2D tally has no anisotropy,
    connectivity or throat size.
    """
    porosity = tally["porosity"].clip(1e-6, 1 - 1e-6)
    walls = np.log(tally["crossings"] + 0.01 * scan["crossings"].mean())
    bulging = tally["wall"][1:] / max(tally["wall"][0], 1e-30)
    groups = {
        "surface": walls.mean(keepdims=True),
        "roughness": np.log(tally["roughness"]),
        "anisotropy": walls - walls.mean(),
        "correlation": (tally["correlation"] - porosity**2) / (porosity - porosity**2),
        "pore erosion": np.log(tally["pore"] / porosity + 0.02),
        "solid erosion": np.log(tally["solid"] / (1 - porosity) + 0.03),
        "topology": tally["euler"] / max(np.abs(scan["euler"]).max(), 0.1 * scan["crossings"].mean() ** len(walls)),
        "wall curvature": np.log((bulging + 0.01) / (1.01 - bulging)),
        "outline": np.log(tally["outline"] / tally["outline"].sum(axis=1, keepdims=True).clip(1e-30) + 0.03).ravel(),
    }
    if "connectivity" in tally:
        return groups | {"connectivity": tally["connectivity"], "throat size": np.log(tally["throat"] + 0.5)}
    return {name: values for name, values in groups.items() if name != "anisotropy"}


def in_tolerances(tally: Tally, scan: Tally) -> np.ndarray:
    """Return all the features of a rock's `tally` as one vector, each divided by its tolerance.

    The difference between two such vectors is the mismatch of two rocks. The tally of the `scan` scales some features.
    """
    return np.concatenate([values / TOLERANCES[name] for name, values in features(tally, scan).items()])


@kernel
def _erode(depth: np.ndarray, level: np.ndarray, flat: bool, counts: np.ndarray) -> None:
    """Count the pore voxels and the Euler characteristic by the number of erosions survived.

    `level` maps a squared distance in `depth` to that number. Row 0 of `counts` gets the voxels. Row 1 gets the Euler
    characteristic of their lattice: vertices - edges + squares - cubes. If `flat`, the z slices are not connected.
    """
    nz, ny, nx = depth.shape
    for z in range(nz):
        above = not flat and z + 1 < nz
        for y in range(ny):
            for x in range(nx):
                here = level[depth[z, y, x]]
                if here == 0:
                    continue
                right = x + 1 < nx
                down = y + 1 < ny
                # An edge, square or cube survives as many erosions as the shallowest of its voxels.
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


def _wall_counts(pore: np.ndarray, ball: np.ndarray, flat: bool) -> np.ndarray:
    """Return a histogram of the wall's curvature, estimated from a sample of the faces between pore and solid.

    Entry n counts the faces that have n pore voxels in the two balls centred on the voxels on either side. `ball` holds
    the offsets (z, y, x) of a ball's voxels. If `flat`, faces between z slices are left out.
    """
    counts = np.zeros(2 * len(ball) + 1)
    offsets = ball @ [pore[0].size, pore.shape[2], 1]
    _count_walls(pore.view(np.uint8), offsets, int(ball[:, 2].max()) + 1, flat, counts)
    return counts


@kernel
def _count_walls(pore: np.ndarray, offsets: np.ndarray, reach: int, flat: bool, counts: np.ndarray) -> None:
    """Add sampled pore-solid faces to the histogram `counts`, by the pore voxels at `offsets` from their two sides.

    Faces within `reach` voxels of the image's border are skipped.
    """
    nz, ny, nx = pore.shape
    voxels = flattened(pore)
    edge = 0 if flat else reach
    skip = max(1, pore.size // (25 * WALL_POINTS)) | 1  # odd, so that the samples do not line up in a few columns
    for step in (1, nx, 0 if flat else nx * ny):
        for at in range(0, pore.size - step if step else 0, skip):
            if voxels[at] == voxels[at + step]:
                continue
            z, y, x = at // (nx * ny), at // nx % ny, at % nx
            if edge <= z < nz - edge and reach <= y < ny - reach and reach <= x < nx - reach:
                inside = 0
                for offset in offsets:
                    inside += voxels[np.uint64(at + offset)] + voxels[np.uint64(at + step + offset)]
                counts[np.int64(inside)] += skip


def _connectivity(depth: np.ndarray, limit: int) -> float:
    """Return the probability that two voxels whose squared distance `depth` exceeds `limit` lie in one cluster."""
    runs, clusters = label_runs(depth > limit, threads=1)
    sizes = np.bincount(clusters, runs[:, 2] - runs[:, 1])
    return float((sizes * sizes).sum() / max(sizes.sum(), 1.0) ** 2)
