"""Detect signs that an image is misread or shows more than rock. Each check returns a warning, or None."""

import itertools
import math

import numpy as np

from liets.images.formats.colours import GREY_TO_RGB
from liets.warning_codes import warning

# For the layout of a raw file:
PROBES = 50_000  # voxels that are compared at each lag
FEWEST_WALLS = 100  # with fewer changes of value among the probes, the comparison is left to chance
SHORTEST_SIDE = 8  # in voxels, of a shape that may be suggested
# For captions:
THINNEST_BAR = 6  # in rows
# For the surroundings of the rock in a 2D picture:
MOST_PIXELS = 800  # along an edge of the reduced copy that is searched
LONGEST_PORE = (
    8  # in mean chords. A longer run of pore along an edge, if also a sixth of that edge, is outside the rock
)
ALIKE_WITHIN = 20  # two colours are alike if no 8-bit channel differs by more
BLACK = 25  # the 8-bit level below which a colour is black
LEAST_SHARE = 0.005  # surroundings that take less of the picture get no warning


def misread_layout(flat: np.ndarray, shape: tuple[int, ...]) -> str | None:
    """Warn if a raw file looks more like rock in another shape or byte order than the one that the user gave.

    `flat` holds the first voxels of the file, and `shape` is the (z, y, x) shape given. In the right shape, a voxel
    resembles the voxels one row and one slice further on.
    """
    probes = np.random.default_rng(0).integers(0, max(1, flat.size // 2), PROBES)
    if flat.size < 4096 or len(np.unique(probes[flat[probes] != flat[probes + 1]])) < FEWEST_WALLS:
        return None

    def unlike(lag: int, values: np.ndarray = flat) -> float:
        here = values[probes].astype(float)
        there = values[probes + lag].astype(float)
        return float(np.abs(here - there).mean())

    def roughness(values: np.ndarray) -> float:
        return unlike(1, values) / (float(np.abs(np.diff(values[probes].astype(float))).mean()) or 1)

    with np.errstate(all="ignore"):
        if flat.itemsize > 1 and roughness(flat.view(flat.dtype.newbyteorder())) < 0.5 * roughness(flat):
            return warning(
                "doubtful_file",
                "Neighbouring voxels are far more alike in the other byte order, so the raw file is probably misread. "
                "Check `dtype`: '>u2' is big-endian and '<u2' is little-endian.",
            )
        count = math.prod(shape)
        _, ny, nx = shape
        divisors = {d for n in range(1, math.isqrt(count) + 1) if count % n == 0 for d in (n, count // n)}
        lags = {lag: unlike(lag) for lag in divisors if SHORTEST_SIDE <= lag < flat.size // 2 - 4}
        # The true length of a row or slice is a dip: at lags a little shorter and longer, the voxels are less alike.
        dips = {lag: value for lag, value in lags.items() if value < 0.8 * min(unlike(lag - 3), unlike(lag + 3))}
    given = [lag for lag in (nx, nx * ny) if lag < count]
    if not given or any(lag not in lags for lag in given) or all(lag in dips for lag in given):
        return None
    # Each option is a score, where lower is better, and a shape (x, y, z).
    options = [
        (dips[row] + dips[plane], (row, plane // row, count // plane))
        for row, plane in itertools.product(dips, repeat=2)
        if plane % row == 0 and min(plane // row, count // plane) >= SHORTEST_SIDE
    ]
    if len(given) == 1:
        options = [(dips[row], (row, count // row, 1)) for row in dips if count // row >= SHORTEST_SIDE]
    if not options or min(options)[0] > 0.7 * sum(lags[lag] for lag in given):
        return None
    _, best_shape = min(options)
    axes = len(given) + 1
    better = " ".join(map(str, best_shape[:axes]))
    own = " ".join(map(str, shape[::-1][:axes]))
    return warning(
        "doubtful_file",
        f"In the shape {own}, the raw file's rows and slices do not resemble their neighbours. In {better} they do. "
        "Check `shape`, which is NX NY NZ with x varying fastest.",
    )


def blank_slices(voxels: np.ndarray, origin: tuple[int, ...] = (0, 0, 0)) -> str | None:
    """Warn of slices of one value, right beside slices of rock: padding, air, or data that were never written.

    `origin` is the (z, y, x) position of `voxels` in the file, so that the warning counts slices as the file does.
    """
    for axis, name in enumerate("zyx"):
        if voxels.shape[axis] < 4:
            continue
        others = tuple(other for other in range(3) if other != axis)
        blank = voxels.min(axis=others) == voxels.max(axis=others)
        for edge in np.flatnonzero(blank[1:] != blank[:-1]):
            beside = edge + 1 if blank[edge] else edge
            if _looks_like_rock(voxels.take(beside, axis)):
                runs = np.flatnonzero(np.diff(blank, prepend=False, append=False)).reshape(-1, 2) + origin[axis]
                listed = ", ".join(f"{start}:{stop}" for start, stop in runs[:4])
                if len(runs) > 4:
                    listed += ", ..."
                return warning(
                    "not_all_rock",
                    f"The slices at {name} = {listed} hold one value throughout, unlike the rock beside them. They "
                    "count in the porosity and the flow. If they are padding or air, remove them with `crop`.",
                )
    return None


def _looks_like_rock(plane: np.ndarray) -> bool:
    """Tell whether a slice changes value more than twice per row and per column, on average.

    A slice that only grazes a sphere or a wall does not.
    """
    along_rows = np.count_nonzero(np.diff(plane, axis=1))
    along_columns = np.count_nonzero(np.diff(plane, axis=0))
    return min(plane.shape) >= 16 and along_rows > 2 * plane.shape[0] and along_columns > 2 * plane.shape[1]


def caption_bar(values: np.ndarray) -> str | None:
    """Warn of a caption, scale bar or border near the top or bottom of an unsegmented (z, y, x) image.

    Such a bar is a run of rows in the middle slice that are mostly one value, unlike the rows of rock.
    """
    picture = values[len(values) // 2]
    if min(picture.shape) < 64:
        return None
    even = (picture[:, 1:] == picture[:, :-1]).mean(axis=1)  # in each row, the share of pixels equal to the next
    rows = len(picture)
    drawn = even > max(0.5, (1 + 2 * np.median(even)) / 3 + 0.05)
    runs = np.flatnonzero(np.diff(drawn, prepend=False, append=False)).reshape(-1, 2).tolist()
    bars = [(start, stop) for start, stop in runs if stop - start >= THINNEST_BAR and even[start:stop].max() > 0.9]
    top = max((stop for _, stop in bars if stop < rows / 4), default=0)
    bottom = min((start for start, _ in bars if start > 0.7 * rows), default=rows)
    if (top, bottom) == (0, rows):
        return None
    box = f":,{top}:{bottom}"
    if len(values) > 1:
        box += ",:"
    return warning(
        "not_all_rock",
        "A caption, scale bar or border seems to lie across the picture, and counts as pore or rock. Leave it out "
        f'with `crop: "{box}"`, counting from any crop that you already gave.',
    )


def surroundings(pore: np.ndarray, colours: np.ndarray) -> str | None:
    """Warn of bare resin, a void or an eyepiece's corners around the rock in a 2D picture, and suggest a crop.

    `pore` is the boolean (y, x) mask of the pores. `colours` is the picture, as 0xrrggbb or as 8-bit greys.
    """
    from scipy import ndimage

    if min(pore.shape) < 64:
        return None
    step = -(-max(pore.shape) // MOST_PIXELS)
    numbers = colours[::step, ::step].astype(np.int64) * (GREY_TO_RGB if colours.dtype == np.uint8 else 1)
    corners = _masked_corners(numbers[..., None] >> [16, 8, 0] & 255)
    open_space = ndimage.median_filter(pore[::step, ::step], 3) & ~corners
    middle = open_space[tuple(slice(size // 4, -size // 4) for size in open_space.shape)]
    walls = int(np.count_nonzero(np.diff(middle, prepend=False, append=False)))
    chord = 2 * int(np.count_nonzero(middle)) / max(walls, 1)

    def share_outside_rock(edge: tuple[slice | int, slice | int]) -> float:
        line = open_space[edge]
        longest = np.diff(np.flatnonzero(np.diff(line, prepend=False, append=False)))[::2].max(initial=0)
        is_void = longest >= min(max(LONGEST_PORE * chord, len(line) / 6), 0.95 * len(line))
        void = longest if is_void else 0
        return float(void + np.count_nonzero(corners[edge])) / len(line)

    # Move the worst side of the box inwards, a pixel at a time, until all four sides lie in rock.
    box = [0, open_space.shape[0], 0, open_space.shape[1]]  # top, bottom, left and right
    while min(box[1] - box[0], box[3] - box[2]) > 16:
        rows = slice(*box[:2])
        columns = slice(*box[2:])
        edges = (box[0], columns), (box[1] - 1, columns), (rows, box[2]), (rows, box[3] - 1)
        shares = [share_outside_rock(edge) for edge in edges]
        if not any(shares):
            break
        side = int(np.argmax(shares))
        box[side] += -1 if side % 2 else 1
    if (box[1] - box[0]) * (box[3] - box[2]) > (1 - LEAST_SHARE) * open_space.size:
        return None
    top, bottom, left, right = np.minimum(np.multiply(box, step), np.repeat(pore.shape, 2))
    if corners.any():
        what = "The picture's corners seem to show no rock, as when it is taken through an eyepiece"
    else:
        what = "An edge of the picture shows pore and no rock"
    return warning(
        "not_all_rock",
        f'{what}. That area counts in the porosity. Leave it out with `crop: "{left}:{right},{top}:{bottom}"`, '
        "counting from any crop that you already gave.",
    )


def _masked_corners(channels: np.ndarray) -> np.ndarray:
    """Mark the corners of a (y, x, RGB) picture that an eyepiece or a mask covers.

    Those are patches at two or more corners whose colour is rare in the middle, or black patches at three or more.
    """
    from scipy import ndimage

    places = [(row, column) for row in (1, -2) for column in (1, -2)]
    middle = tuple(slice(size // 4, -size // 4) for size in channels.shape[:2])
    smooth = ndimage.uniform_filter(channels, (3, 3, 1))
    for place in places:
        is_alike = (np.abs(smooth - smooth[place]) <= ALIKE_WITHIN).all(axis=-1)
        patches = ndimage.label(is_alike)[0]
        own = [patches[each] for each in places if patches[each]]
        is_mask = (len(own) >= 2 and is_alike[middle].mean() < 0.01) or (len(own) >= 3 and smooth[place].max() < BLACK)
        found = np.isin(patches, own)
        if is_mask and found.mean() > LEAST_SHARE and found[middle].mean() < 0.01:
            return np.asarray(ndimage.binary_dilation(found))
    return np.zeros(channels.shape[:2], bool)
