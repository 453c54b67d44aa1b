"""Find a cylindrical core plug in a scan, and the largest box inside the plug.

Rock changes from one slice to the next. Air, a sleeve or a mask does not, whatever its grey value. So the plug is the
narrowest cylinder that holds the voxels that change. In an image of only a few slices, the gradient within each slice
takes the place of the change between slices.

The search works on a coarse sample of the scan. Its `layers` are the slices of that sample across a trial axis, and
its `steps` are the distances between samples, in voxels, along the three axes of `layers`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

MOST_SAMPLES = 192  # along each axis
FEWEST_LAYERS = 8  # an image with fewer slices is treated as flat
NARROWEST = 24  # the fewest samples across an image that can show a plug
SECTORS = 24  # the rim is located once in each of this many angular sectors
MOST_SLABS = 4  # and in each of up to this many slabs along the axis, to find the lean
Box = tuple[slice, ...]


@dataclass(frozen=True)
class Plug:
    """A cylindrical core plug in a scan, perhaps leaning a little, and the largest box inside it.

    Lengths are in voxels. `axis` and `box` refer to the array's axes (z, y, x).
    """

    axis: int
    centre: tuple[float, float]  # on the other two array axes, half-way along the plug
    radius: float
    box: Box

    def __str__(self) -> str:
        return f"a cylindrical plug along {'zyx'[self.axis]}, {2 * self.radius:.0f} voxels across"


def sampling(shape: Sequence[int]) -> Box:
    """Return the strided slices that take, from an image of `shape`, the coarse sample that `find_plug` needs."""
    most = MOST_SAMPLES if min(shape) >= FEWEST_LAYERS else 3 * MOST_SAMPLES
    return tuple(slice(0, size, -(-size // most)) for size in shape)


def find_plug(sample: np.ndarray, shape: Sequence[int], expected: bool = False) -> Plug | None:
    """Return the cylindrical plug that a scan shows, or None if it shows none.

    `sample` is ``image[sampling(shape)]``, for an image of `shape` (z, y, x). Weaker evidence is accepted if a plug is
    `expected`, because the user asked for a crop inside one.
    """
    values = _normalized(sample)
    steps = np.array([part.step for part in sampling(shape)])
    flat = min(values.shape) < FEWEST_LAYERS
    trial_axes = [int(np.argmin(values.shape))] if flat else [0, 1, 2]
    found = []
    for axis in trial_axes:
        order = [axis, *(other for other in range(3) if other != axis)]
        layers = values.transpose(order)
        if min(layers.shape[1:]) < NARROWEST:
            continue
        cylinder = _cylinder(layers, steps[order], flat, expected)
        if cylinder:
            found.append((cylinder, order))
    if not found:
        return None
    cylinder, order = max(found, key=lambda pair: pair[0].outside)
    spans = _largest_box(cylinder, values.transpose(order), steps[order], [shape[axis] for axis in order])
    if spans is None:
        return None
    y, x = cylinder.centre.tolist()
    return Plug(order[0], (y, x), cylinder.radius, tuple(spans[order.index(axis)] for axis in range(3)))


@dataclass(frozen=True)
class _Cylinder:
    centre: np.ndarray
    lean: np.ndarray  # how far the centre moves from the first layer to the last
    radius: float
    outside: float  # the fraction of a slice that lies outside the cylinder


def _normalized(sample: np.ndarray) -> np.ndarray:
    """Return a sample as float32, smoothed against noise. Labels become ranks, and grey values lose their outliers."""
    from scipy import ndimage

    known = np.unique(sample[tuple(slice(None, None, 1 + size // 48) for size in sample.shape)])
    if len(known) <= 16 and np.isfinite(known).all():
        values = np.searchsorted(known, sample).astype(np.float32)
    else:
        values = sample.astype(np.float32)
        finite = known[np.isfinite(known)]
        values = np.nan_to_num(values, nan=finite[0]).clip(*np.nanpercentile(values.ravel()[::7], [0.5, 99.5]))
    return ndimage.uniform_filter(values, 3)


def _changes(layers: np.ndarray, flat: bool) -> np.ndarray:
    """Mark the voxels where the image changes about as much as it does across a pore's wall.

    The change is taken between layers or, if the image is `flat`, within each layer.
    """
    change = np.hypot(*np.gradient(layers, axis=(1, 2))) if flat else np.abs(layers[2:] - layers[:-2])
    strong = np.percentile(change[:: 1 + len(change) // 24], 99.5, axis=(1, 2))
    return change > max(0.5 * float(np.percentile(strong, 75)), 1e-4 * float(np.ptp(layers)))


def _cylinder(layers: np.ndarray, steps: np.ndarray, flat: bool, expected: bool) -> _Cylinder | None:
    """Fit a cylinder along the first axis of `layers` to the voxels that change. Return None unless it is a plug."""
    from scipy import ndimage

    changes = _changes(layers, flat)
    per_layer = changes.mean(axis=(1, 2))
    if not per_layer.any():
        return None
    changes[per_layer > 2 * np.median(per_layer[per_layer > 0])] = False  # an end face, of the plug or its sleeve
    count = int(np.clip(len(changes) // 24, 1, MOST_SLABS))
    slabs = [part.mean(axis=0, dtype=np.float32) for part in np.array_split(changes, count)]
    heights = (np.arange(count) + 0.5) / count - 0.5  # of the slabs, on a scale from -0.5 to 0.5 along the axis
    whole = changes.mean(axis=0, dtype=np.float32)
    if not whole.any() or _corners_are_rock(whole):
        return None
    grid = np.moveaxis(np.indices(whole.shape), 0, -1) * steps[1:]
    centre = np.average(grid.reshape(-1, 2), 0, whole.ravel())
    lean = np.zeros(2)
    if flat:  # a sleeve's outline may show on one side only, and would pull the first circle that way
        distance = np.linalg.norm(grid - centre, axis=-1)
        _clear_sleeve(slabs[0], distance, 1.7 * np.average(distance, weights=whole), steps[1:].max())
    for _ in range(3):  # the rim is found along rays from the centre, and the centre from the rim
        rim = np.concatenate([_rim(slab, grid, centre + h * lean, h) for slab, h in zip(slabs, heights, strict=True)])
        if len(rim) < SECTORS // 2:
            return None
        centre, lean, radius = _enclose(rim, centre, count > 1)
        for slab, height in zip(slabs, heights, strict=True):
            _clear_sleeve(slab, np.linalg.norm(grid - centre - height * lean, axis=-1), radius, steps[1:].max())
    if flat:  # within a slice, the plug's own outline counts as a change, and widens the circle
        radius -= steps[1:].max()

    distances = [np.linalg.norm(grid - centre - height * lean, axis=-1) for height in (-0.5, 0.5)]
    inside = np.maximum(*distances) < radius
    outside = np.minimum(*distances) > radius + 2 * steps[1:].max()
    usual = whole[inside].mean() if inside.sum() > NARROWEST**2 / 2 else 0
    if (
        outside.mean() < 0.01
        or np.median(whole[outside]) >= 0.1 * usual
        or not _is_round(rim, centre, lean, radius, grid)
    ):
        return None
    # Large grains leave blank patches too. The surroundings must be far larger than any of those.
    blank_disc = math.pi * max(ndimage.distance_transform_edt((whole == 0) & inside).max(), 1.5) ** 2
    if expected:
        convincing = outside.sum() > blank_disc
    else:
        convincing = outside.sum() > 5 * blank_disc and _is_porous(layers, inside)
    return _Cylinder(centre, lean, float(radius), float(outside.mean())) if convincing else None


def _clear_sleeve(changes: np.ndarray, distance: np.ndarray, radius: float, step: int) -> None:
    """Erase the outline of a sleeve from the 2D map `changes`, in place: all that lies beyond a ring without changes.

    `distance` is each sample's distance from the plug's centre, and `step` the width of a ring, both in voxels.
    """
    ring = (distance / step).astype(int)
    profile = np.bincount(ring.ravel(), changes.ravel()) / np.bincount(ring.ravel()).clip(1)
    first = int(0.7 * radius / step)
    usual = changes[ring <= max(first, ring.min())].mean()
    blank = np.flatnonzero(profile[first : int(radius / step) - 1] < 0.05 * usual)
    if len(blank) and (
        changes[ring > first + blank[0]].sum() < 0.3 * changes.sum() or profile[first + blank[0] :].max() > 2 * usual
    ):
        changes[ring >= first + blank[0]] = 0


def _corners_are_rock(changes: np.ndarray) -> bool:
    """Tell whether three or four corners of a 2D map of changes look like rock, which rules out a plug at once."""
    rows, columns = (max(2, size // 12) for size in changes.shape)
    corners = [changes[::down, ::across][:rows, :columns].mean() for down in (1, -1) for across in (1, -1)]
    return bool(sorted(corners)[1] > 0.25 * changes.mean())


def _rim(changes: np.ndarray, grid: np.ndarray, centre: np.ndarray, height: float) -> np.ndarray:
    """Locate a plug's rim in a 2D map of changes: in each sector around `centre`, the point where the changes end.

    `grid` holds the position of each sample. Each row of the result has a point's two coordinates, then `height`.
    """
    points = grid.reshape(-1, 2)
    amounts = changes.ravel()
    radius = np.linalg.norm(points - centre, axis=1)
    if not amounts.any():
        return np.zeros((0, 3))
    usual = amounts[radius <= np.average(radius, weights=amounts)].mean()
    sector = (np.arctan2(*(points - centre).T) / (2 * np.pi) * SECTORS).astype(float) // 1 % SECTORS
    rim = []
    for number in range(SECTORS):
        members = np.flatnonzero(sector == number)
        members = members[np.argsort(radius[members])]
        gain = np.cumsum(amounts[members] - 0.25 * usual)
        if len(gain) and gain.max() > 0:
            rim.append([*points[members[gain.argmax()]], height])
    return np.reshape(rim, (-1, 3))


def _enclose(rim: np.ndarray, centre: np.ndarray, may_lean: bool) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the centre, lean and radius of the narrowest cylinder around the points of a plug's rim.

    Only the outermost points count, since a large grain at the edge puts a point too far in, never too far out.
    """
    from scipy.optimize import minimize

    def radius(guess: np.ndarray) -> float:
        distances = np.linalg.norm(rim[:, :2] - guess[:2] - rim[:, 2:] * guess[2:] * may_lean, axis=1)
        return float(np.sort(distances)[-max(4, len(rim) // 5) :].mean())

    start = np.array([*centre, 0, 0])
    simplex = np.vstack([start, start + 0.1 * radius(start) * np.eye(4)])
    best = minimize(radius, start, method="Nelder-Mead", options={"initial_simplex": simplex, "xatol": 0.05}).x
    return best[:2], best[2:] * may_lean, radius(best)


def _is_round(rim: np.ndarray, centre: np.ndarray, lean: np.ndarray, radius: float, grid: np.ndarray) -> bool:
    """Tell whether the rim's points follow the fitted cylinder all the way round.

    A fracture, a block, or a short plug seen from the side fits in a cylinder too, but touches it only in places.
    """
    offsets = rim[:, :2] - centre - rim[:, 2:] * lean
    distances = np.linalg.norm(offsets, axis=1)
    on_circle = centre + offsets * (radius / distances.clip(1e-9))[:, None]
    beyond = (on_circle < 0) | (on_circle > grid[-1, -1])
    in_view = ~beyond.any(axis=1)
    enough = in_view.mean() > 0.6 or (in_view.sum() >= 4 and beyond.any(axis=0).all())
    return bool(enough and radius < 0.75 * grid[-1, -1].min() and np.median(distances[in_view]) > 0.9 * radius)


def _is_porous(layers: np.ndarray, inside: np.ndarray) -> bool:
    """Tell whether the region `inside` has the texture of rock, and not that of a single sphere or tube.

    Along a line through rock, the values cross their mean several times.
    """
    from scipy import ndimage

    core = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
    core = core > 0.25 * core.max()
    middle = layers[len(layers) // 4 : len(layers) - len(layers) // 4]
    bright = middle > middle[:, core].mean()
    crossings = ((bright[..., 1:] != bright[..., :-1]) & core[:, 1:] & core[:, :-1]).sum(axis=(1, 2))
    return bool(np.median(crossings) > 1.5 * core.any(axis=1).sum())


def _largest_box(cylinder: _Cylinder, layers: np.ndarray, steps: np.ndarray, shape: list[int]) -> list[slice] | None:
    """Return the slices of the largest box inside both a cylinder and the image, or None if that box is tiny.

    The slices are in voxels of the full image, whose `shape` has its axes in the order of `layers`.
    """
    radius = cylinder.radius - 1.5 * steps[1:].max()  # smoothing has spread the changes by a sample
    angles = np.linspace(0, np.pi / 2, 2000)[:, None]
    half = radius * np.hstack([np.cos(angles), np.sin(angles)]) - np.abs(cylinder.lean) / 2
    starts = np.ceil(cylinder.centre - half).clip(0, shape[1:]).astype(int)
    stops = np.floor(cylinder.centre + half + 1).clip(0, shape[1:]).astype(int)
    sides = (stops - starts).clip(0)
    best = int(np.argmax(sides.prod(axis=1)))
    if sides[best].min() < 4 * steps[1:].max():
        return None
    across = [slice(int(start), int(stop), 1) for start, stop in zip(starts[best], stops[best], strict=True)]
    rows, columns = (
        slice(-(-part.start // step), part.stop // step) for part, step in zip(across, steps[1:], strict=True)
    )
    first, last = _ends(layers[:, rows, columns])
    stop = shape[0] if last == len(layers) - 1 else int(last * steps[0] + 1)
    return [slice(int(first * steps[0]), stop, 1), *across]


def _ends(layers: np.ndarray) -> tuple[int, int]:
    """Return the indices of the first and last layers that are wholly rock, leaving out any air or end cap."""
    spread = layers.std(axis=(1, 2))
    mean = layers.mean(axis=(1, 2))
    rock = spread > 0.4 * np.percentile(spread, 75)
    if len(layers) < FEWEST_LAYERS or not rock.any():
        return 0, len(layers) - 1
    typical = np.median(mean[rock])
    whole = rock & (np.abs(mean - typical) <= 4 * np.median(np.abs(mean[rock] - typical)))
    first, last = np.flatnonzero(whole)[[0, -1]]
    margin = min(2 + max(layers.shape[1:]) // 30, (last - first) // 4)  # an end face is never quite square
    start = 0 if rock[: first + 1].all() else int(first + margin)
    end = len(layers) - 1 if rock[last:].all() else int(last - margin)
    return start, end
