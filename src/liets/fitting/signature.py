"""The numbers by which a trial rock is compared with the scan.

An image is a stack: one block in 3D, or in 2D slices that are measured each on its own. Several of the numbers depend
on the size of the block, so scan and trials are cut into blocks of one size.
"""

from dataclasses import dataclass

import numpy as np

from liets.fitting.outlines import outline_counts
from liets.jit.kernels import kernel
from liets.jit.simd import flattened
from liets.morphology.describe import correlation
from liets.morphology.distance import squared_distance
from liets.morphology.scale import crossings, majority
from liets.morphology.union_find import root_of

LAGS = (0.25, 0.5, 0.8, 1.2, 1.8, 2.6, 4.0)  # in mean chords of the pores
PORE_SHARES = (0.25, 0.42, 0.57, 0.7, 0.82, 0.92, 0.98)  # that each erosion removes from the scan
SOLID_SHARES = (0.35, 0.6, 0.85)
BALL = 0.6  # radius in mean chords, of the ball that feels the wall's curvature
WALL_SHARES = (0.15, 0.35, 0.55, 0.75, 0.88, 0.95, 0.985)  # of the scan's wall, from its hollows to its edges
RINGS = (0.4, 0.9)  # radii in mean chords, of the rings that feel the outlines
WALL_POINTS = 2500  # across each axis
# The difference that counts as one unit of mismatch. Most are relative.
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
Tally = dict[str, np.ndarray]  # densities, which can be averaged over blocks


@dataclass(frozen=True)
class Ruler:
    """The lengths at which to measure, in voxels. They come from the scan."""

    ndim: int
    lags: np.ndarray
    pore_depths: np.ndarray  # squared
    solid_depths: np.ndarray
    ball: np.ndarray  # rows of offsets
    bulges: np.ndarray  # pore voxels in two such balls at a wall: half of them if it is flat, and more at an edge
    rings: np.ndarray

    @classmethod
    def of(cls, blocks: list[np.ndarray], ndim: int) -> "Ruler":
        """Make the ruler for a scan in these `blocks`."""
        chord = 2 * np.mean([b.mean() for b in blocks]) / np.mean([crossings(b, ndim) for b in blocks])
        shortest = min(blocks[0].shape[3 - ndim :])
        lags = np.unique(np.rint(np.multiply(LAGS, chord)).clip(2, shortest // 3).astype(int))

        def depths(masks: list[np.ndarray], shares: tuple[float, ...]) -> np.ndarray:
            found = np.concatenate([squared_distance(mask, 1, in_planes=ndim == 2)[mask][::3] for mask in masks])
            return np.unique(np.quantile(found, shares, method="lower"))

        some, offsets = blocks[:: 1 + len(blocks) // 9], np.argwhere(np.ones((15 if ndim == 3 else 1, 15, 15)))
        offsets -= [7 * (ndim == 3), 7, 7]
        ball = offsets[(offsets**2).sum(axis=1) <= np.clip(BALL * chord, 3, min(7, shortest / 4)) ** 2]
        walls = np.cumsum(sum(_wall_counts(np.ascontiguousarray(block), ball, ndim == 2) for block in some))
        bulges = np.searchsorted(walls, np.multiply(WALL_SHARES, walls[-1]))
        rings = np.clip(np.multiply(RINGS, chord), [3.5, 6], shortest / 4)
        pores, solids = depths(some, PORE_SHARES), depths([~block for block in some], SOLID_SHARES)
        return cls(ndim, lags, pores, solids, ball, bulges, rings)

    def tally(self, rough: np.ndarray, filtering: bool) -> Tally:
        """Tally one stack. With `filtering`, specks and the roughness of single voxels count in one number alone."""
        flat = self.ndim == 2
        pore = majority(rough, flat) if filtering else np.ascontiguousarray(rough)
        axes, found = range(3 - self.ndim, 3), {"porosity": np.array([np.count_nonzero(pore) / pore.size])}
        curves = np.array([correlation(pore, axis, self.lags) for axis in axes])
        found["crossings"] = crossings(pore, self.ndim)
        found["roughness"] = np.array(
            [(crossings(rough, self.ndim).sum() + 1e-9) / (found["crossings"].sum() + 1e-9)]
        ).clip(0.5, 10)
        found["correlation"] = curves.mean(axis=0)
        solid = squared_distance(~pore, 1, in_planes=flat)
        found["solid"] = np.array([np.count_nonzero(solid > depth) for depth in self.solid_depths]) / pore.size
        depth = squared_distance(pore, 1, in_planes=flat)
        level = np.searchsorted(self.pore_depths, np.arange(2**16)).astype(np.uint8)
        _erode(depth, level, flat, counts := np.zeros((2, len(self.pore_depths) + 1), np.int64))
        left, euler = np.cumsum(counts[:, :0:-1], axis=1)[:, ::-1]
        found["pore"], found["euler"] = left / pore.size, euler / pore.size
        if not flat:
            found["connectivity"] = np.array(
                [_connectivity(depth, limit) for limit in (0, *self.pore_depths[:5].tolist())]
            )
            # How deep an erosion the pores stay joined through.
            found["throat"] = np.trapezoid(found["connectivity"], np.sqrt([0, *self.pore_depths[:5].tolist()]))[None]
        walls = _wall_counts(pore, self.ball, flat)
        found["wall"] = np.append(walls.sum(), walls.sum() - np.cumsum(walls)[self.bulges]) / pore.size
        found["outline"] = np.array([outline_counts(pore, radius, flat) for radius in self.rings])
        return found


def mean_tally(tallies: list[Tally]) -> Tally:
    """Average the tallies of blocks of one size."""
    return {key: np.mean([tally[key] for tally in tallies], axis=0) for key in tallies[0]}


def features(tally: Tally, scan: Tally) -> dict[str, np.ndarray]:
    """Return the groups of `TOLERANCES`. The `scan` gives the scale of those that have none of their own."""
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
    """Return all the features as one vector, in units of their tolerances."""
    return np.concatenate([values / TOLERANCES[name] for name, values in features(tally, scan).items()])


@kernel
def _erode(depth: np.ndarray, level: np.ndarray, flat: bool, counts: np.ndarray) -> None:
    """Count by how many erosions they survive: the voxels, and the vertices less edges plus squares less cubes."""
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


def _wall_counts(pore: np.ndarray, ball: np.ndarray, flat: bool) -> np.ndarray:
    """Return how many of a sample of the walls have each number of pore voxels in the balls about their two sides."""
    counts, offsets = np.zeros(2 * len(ball) + 1), ball @ [pore[0].size, pore.shape[2], 1]
    _count_walls(pore.view(np.uint8), offsets, int(ball[:, 2].max()) + 1, flat, counts)
    return counts


@kernel
def _count_walls(pore: np.ndarray, offsets: np.ndarray, reach: int, flat: bool, counts: np.ndarray) -> None:
    nz, ny, nx = pore.shape
    voxels = flattened(pore)
    edge, skip = 0 if flat else reach, max(1, pore.size // (25 * WALL_POINTS)) | 1  # odd, so it keeps to no rows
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
    """Return the chance that two voxels deeper than `limit` are joined. Unlike cc3d, it runs beside other threads."""
    nz, ny, nx = depth.shape
    begins, ends, parent = np.empty((3, nz * ny * ((nx + 1) // 2)), np.int32)
    runs = _join_runs(depth, limit, begins, ends, parent, np.zeros(nz * ny + 1, np.int64))
    sizes = np.bincount(parent[:runs], ends[:runs] - begins[:runs])
    return float((sizes * sizes).sum() / max(sizes.sum(), 1.0) ** 2)


@kernel
def _join_runs(
    depth: np.ndarray, limit: int, begins: np.ndarray, ends: np.ndarray, parent: np.ndarray, first: np.ndarray
) -> int:
    """List the runs along x, each with the root of its cluster, and count them."""
    nz, ny, nx = depth.shape
    runs = 0
    for row in range(nz * ny):
        line, inside = depth[row // ny, row % ny], False
        for x in range(nx + 1):
            if (x < nx and line[np.uint64(x)] > limit) != inside:
                inside = not inside
                if inside:
                    begins[runs], parent[runs] = x, runs
                else:
                    ends[runs], runs = x, runs + 1
        first[row + 1] = runs
        for other in (row - 1 if row % ny else -1, row - ny):
            if other < 0:
                continue
            mine, theirs = first[row], first[other]
            while mine < runs and theirs < first[other + 1]:
                if begins[mine] < ends[theirs] and begins[theirs] < ends[mine]:
                    parent[root_of(parent, mine)] = root_of(parent, theirs)
                mine, theirs = (mine + 1, theirs) if ends[mine] < ends[theirs] else (mine, theirs + 1)
    for run in range(runs):
        parent[run] = root_of(parent, run)
    return runs
