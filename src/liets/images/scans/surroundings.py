"""What lies around the rock in a single picture: bare resin or a void beside it, or the corners of an eyepiece."""

import numpy as np

from liets.images.formats.colours import GREY_TO_RGB

MOST_PIXELS = 800  # along an edge of the copy that is searched
LONGEST_PORE = 8  # mean chords. A longer stretch of pore along an edge, if also a sixth of that edge, is no pore
ALIKE_WITHIN = 20  # of 255, in each channel
BLACK = 25
LEAST_SHARE = 0.005  # of the picture, that is worth a warning


def warnings_about_surroundings(pore: np.ndarray, colours: np.ndarray) -> str | None:
    """Name what surrounds the rock, with the crop that leaves it out. `colours` are 0xrrggbb, or 8-bit greys."""
    from scipy import ndimage

    if min(pore.shape) < 64:
        return None
    step = -(-max(pore.shape) // MOST_PIXELS)
    numbers = colours[::step, ::step].astype(np.int64) * (GREY_TO_RGB if colours.dtype == np.uint8 else 1)
    corners = _corners(numbers[..., None] >> [16, 8, 0] & 255)
    open_space = ndimage.median_filter(pore[::step, ::step], 3) & ~corners
    middle = open_space[tuple(slice(size // 4, -size // 4) for size in open_space.shape)]
    walls = int(np.count_nonzero(np.diff(middle, prepend=False, append=False)))
    chord = 2 * int(np.count_nonzero(middle)) / max(walls, 1)

    def outside(edge: tuple[slice | int, slice | int]) -> float:
        line = open_space[edge]
        longest = np.diff(np.flatnonzero(np.diff(line, prepend=False, append=False)))[::2].max(initial=0)
        is_void = longest >= min(max(LONGEST_PORE * chord, len(line) / 6), 0.95 * len(line))
        return float(longest * is_void + np.count_nonzero(corners[edge])) / len(line)

    box = [0, open_space.shape[0], 0, open_space.shape[1]]  # top, bottom, left and right
    while min(box[1] - box[0], box[3] - box[2]) > 16:
        rows, columns = slice(*box[:2]), slice(*box[2:])
        edges = (box[0], columns), (box[1] - 1, columns), (rows, box[2]), (rows, box[3] - 1)
        shares = [outside(edge) for edge in edges]
        if not any(shares):
            break
        side = int(np.argmax(shares))
        box[side] += -1 if side % 2 else 1
    if (box[1] - box[0]) * (box[3] - box[2]) > (1 - LEAST_SHARE) * open_space.size:
        return None
    top, bottom, left, right = np.minimum(np.multiply(box, step), np.repeat(pore.shape, 2))
    what = "Its corners seem to be no rock, as through an eyepiece" if corners.any() else "An edge has pore and no rock"
    return (
        f"{what}. That counts in the porosity. Leave it out with --crop {left}:{right},{top}:{bottom} (crop), counting "
        "from any crop that you gave."
    )


def _corners(channels: np.ndarray) -> np.ndarray:
    """Mark the patches at two or more corners whose colour is rare in the middle, or black ones at three."""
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
