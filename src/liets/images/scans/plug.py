"""Find a cylindrical plug, and the largest box inside it.

Rock changes from one slice to the next. Air, a sleeve or a label does not, whatever its value. So the plug is the
cylinder that holds the changes. A single slice has no next one, and there the changes within it serve.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

MOST_SAMPLES = 192  # along an axis
FEWEST_LAYERS = 8  # for changes along the axis to tell
NARROWEST = 24  # samples across an image that could show a plug
SECTORS, MOST_SLABS = 24, 4
Box = tuple[slice, ...]


@dataclass(frozen=True)
class Plug:
    """A cylinder, perhaps leaning a little. Lengths are in voxels, and the box is indexed (z, y, x)."""

    axis: int
    centre: tuple[float, float]  # half-way along, on the other two array axes
    radius: float
    box: Box

    def __str__(self) -> str:
        return f"a cylindrical plug along {'zyx'[self.axis]}, {2 * self.radius:.0f} voxels across"


def sampling(shape: Sequence[int]) -> Box:
    """Return the voxels that `find_plug` needs of an image."""
    most = MOST_SAMPLES if min(shape) >= FEWEST_LAYERS else 3 * MOST_SAMPLES
    return tuple(slice(0, size, -(-size // most)) for size in shape)


def find_plug(sample: np.ndarray, shape: Sequence[int], expected: bool = False) -> Plug | None:
    """Return the plug in an image of `shape`, from its `sampling`. Less evidence will do where one is `expected`."""
    values, steps = _comparable(sample), np.array([part.step for part in sampling(shape)])
    flat = min(values.shape) < FEWEST_LAYERS
    found = []
    for axis in [int(np.argmin(values.shape))] if flat else range(3):
        order = [axis, *(other for other in range(3) if other != axis)]
        layers = values.transpose(order)
        if min(layers.shape[1:]) >= NARROWEST and (cylinder := _cylinder(layers, steps[order], flat, expected)):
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
    outside: float  # the share of a slice


def _comparable(sample: np.ndarray) -> np.ndarray:
    """Return labels as ranks, and grey values without their outliers, smoothed against noise."""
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
    """Return where the image changes about as much as it does across a pore's wall."""
    change = np.hypot(*np.gradient(layers, axis=(1, 2))) if flat else np.abs(layers[2:] - layers[:-2])
    strong = np.percentile(change[:: 1 + len(change) // 24], 99.5, axis=(1, 2))
    return change > max(0.5 * float(np.percentile(strong, 75)), 1e-4 * float(np.ptp(layers)))


def _cylinder(layers: np.ndarray, steps: np.ndarray, flat: bool, expected: bool) -> _Cylinder | None:
    from scipy import ndimage

    changes = _changes(layers, flat)
    per_layer = changes.mean(axis=(1, 2))
    if not per_layer.any():
        return None
    changes[per_layer > 2 * np.median(per_layer[per_layer > 0])] = False  # an end face, of the plug or its sleeve
    count = int(np.clip(len(changes) // 24, 1, MOST_SLABS))
    slabs = [part.mean(axis=0, dtype=np.float32) for part in np.array_split(changes, count)]
    heights, whole = (np.arange(count) + 0.5) / count - 0.5, changes.mean(axis=0, dtype=np.float32)
    if not whole.any() or _corners_are_rock(whole):
        return None
    grid = np.moveaxis(np.indices(whole.shape), 0, -1) * steps[1:]
    centre, lean = np.average(grid.reshape(-1, 2), 0, whole.ravel()), np.zeros(2)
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
    radius -= flat * steps[1:].max()  # within a slice, the plug's own outline is a change

    distances = [np.linalg.norm(grid - centre - height * lean, axis=-1) for height in (-0.5, 0.5)]
    inside, outside = np.maximum(*distances) < radius, np.minimum(*distances) > radius + 2 * steps[1:].max()
    usual = whole[inside].mean() if inside.sum() > NARROWEST**2 / 2 else 0
    if (
        outside.mean() < 0.01
        or np.median(whole[outside]) >= 0.1 * usual
        or not _is_round(rim, centre, lean, radius, grid)
    ):
        return None
    # Large grains leave blank patches too. The surroundings must be far larger than any of those.
    blank_disc = math.pi * max(ndimage.distance_transform_edt((whole == 0) & inside).max(), 1.5) ** 2
    convincing = (
        outside.sum() > blank_disc if expected else outside.sum() > 5 * blank_disc and _is_porous(layers, inside)
    )
    return _Cylinder(centre, lean, float(radius), float(outside.mean())) if convincing else None


def _clear_sleeve(changes: np.ndarray, distance: np.ndarray, radius: float, step: int) -> None:
    """Forget changes beyond a blank ring: they are the outline of a sleeve."""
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
    """Tell whether this is the usual case, which is quick to see."""
    rows, columns = (max(2, size // 12) for size in changes.shape)
    corners = [changes[::down, ::across][:rows, :columns].mean() for down in (1, -1) for across in (1, -1)]
    return bool(sorted(corners)[1] > 0.25 * changes.mean())


def _rim(changes: np.ndarray, grid: np.ndarray, centre: np.ndarray, height: float) -> np.ndarray:
    """Return for each sector the point where the changes end: two coordinates, and `height`."""
    points, amounts = grid.reshape(-1, 2), changes.ravel()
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
    """Return the narrowest cylinder around the rim.

    A large grain at the edge puts a point too far in, never too far out.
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
    """A fracture, a block or a short plug from the side fits in a cylinder too, but touches it only here and there."""
    offsets = rim[:, :2] - centre - rim[:, 2:] * lean
    distances = np.linalg.norm(offsets, axis=1)
    on_circle = centre + offsets * (radius / distances.clip(1e-9))[:, None]
    beyond = (on_circle < 0) | (on_circle > grid[-1, -1])
    in_view = ~beyond.any(axis=1)
    enough = in_view.mean() > 0.6 or (in_view.sum() >= 4 and beyond.any(axis=0).all())
    return bool(enough and radius < 0.75 * grid[-1, -1].min() and np.median(distances[in_view]) > 0.9 * radius)


def _is_porous(layers: np.ndarray, inside: np.ndarray) -> bool:
    """Unlike a lone ball or a tube, rock crosses its own mean several times along a line."""
    from scipy import ndimage

    core = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
    core = core > 0.25 * core.max()
    middle = layers[len(layers) // 4 : len(layers) - len(layers) // 4]
    bright = middle > middle[:, core].mean()
    crossings = ((bright[..., 1:] != bright[..., :-1]) & core[:, 1:] & core[:, :-1]).sum(axis=(1, 2))
    return bool(np.median(crossings) > 1.5 * core.any(axis=1).sum())


def _largest_box(cylinder: _Cylinder, layers: np.ndarray, steps: np.ndarray, shape: list[int]) -> list[slice] | None:
    """Find the largest box inside the circles at both ends, and inside the image.

    Smoothing spreads the changes by a sample.
    """
    radius = cylinder.radius - 1.5 * steps[1:].max()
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
    """Return the first and last layer that are wholly rock, where air or an end cap is in view."""
    spread, mean = layers.std(axis=(1, 2)), layers.mean(axis=(1, 2))
    rock = spread > 0.4 * np.percentile(spread, 75)
    if len(layers) < FEWEST_LAYERS or not rock.any():
        return 0, len(layers) - 1
    typical = np.median(mean[rock])
    whole = rock & (np.abs(mean - typical) <= 4 * np.median(np.abs(mean[rock] - typical)))
    first, last = np.flatnonzero(whole)[[0, -1]]
    margin = min(2 + max(layers.shape[1:]) // 30, (last - first) // 4)  # an end face is never quite square
    return 0 if rock[: first + 1].all() else int(first + margin), len(layers) - 1 if rock[last:].all() else int(
        last - margin
    )
