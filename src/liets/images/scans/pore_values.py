"""Match the pore values that a user gave with those that a segmented scan holds."""

import math
from collections import Counter
from pathlib import Path

import numpy as np

from liets.errors import LietsError
from liets.images.formats.colours import GREY_TO_RGB
from liets.images.formats.kinds import spelling
from liets.images.formats.labels import count_values
from liets.images.formats.scan import Scan

MOST_PHASES = 16  # more distinct values than this make a greyscale scan


class Values:
    """The values in the `voxels` that were read of a `scan`."""

    def __init__(self, voxels: np.ndarray, scan: Scan, path: Path) -> None:
        self.path, self.size, self.palette = path, voxels.size, scan.palette
        self.coloured = scan.rgb and voxels.dtype == np.uint32
        self.grey = voxels.dtype == np.uint8
        self.counts: Counter[float] = count_values(voxels, None if scan.provenance is not None else MOST_PHASES)
        if not all(map(math.isfinite, self.counts)):
            raise LietsError(f"{path} holds NaN or infinite voxels. Give every voxel a phase, or crop them away.")
        if len(self.counts) > MOST_PHASES and scan.provenance is None:
            raise LietsError(
                f"{path} is a colour image with more than {MOST_PHASES} colours. For a thin section in blue resin, "
                "give --threshold blue (threshold). Segment any other into pore and solid first."
                if self.coloured
                else f"{path} looks like a greyscale scan: it has more than {MOST_PHASES} values. Give --threshold "
                "(threshold): otsu, a grey value, or a porosity to match, as in porosity=0.2."
            )

    def colour(self, value: float) -> str | None:
        """Return how `value` looks, as '#rrggbb'."""
        if self.palette is not None:
            return f"#{self.palette[int(value)]:06x}" if value < len(self.palette) else None
        return f"#{int(value) * (GREY_TO_RGB if self.grey else 1):06x}" if self.coloured or self.grey else None

    def name(self, value: float) -> str:
        """Spell a value as a user would give it."""
        return f"'{self.colour(value)}'" if self.coloured else spelling(value)

    def __str__(self) -> str:
        def entry(value: float, count: int) -> str:
            colour = f"{self.colour(value)}, " if self.palette and len(set(self.palette)) > 1 else ""
            return f"{self.name(value)} ({colour}porosity {count / self.size:.4f})"

        return ", ".join(entry(*pair) for pair in sorted(self.counts.items())[:MOST_PHASES])

    def question(self) -> str:
        """Return what to ask when no pore value is known."""
        what = "is a colour image, and does not say which colour" if self.coloured else "does not say which value"
        return f"{self.path} {what} is pore. It holds {self}. Give --pore-value (pore_value)."

    def match(self, wanted: tuple[float | str, ...], cropped: bool) -> tuple[list[float], list[str]]:
        """Return the values that are pore, and doubts.

        One that is absent is a mistake, unless a crop may have lost it.
        """
        found = {given: [value for value in self.counts if self._is(value, given)] for given in wanted}
        pores = sorted({value for values in found.values() for value in values})
        absent = " or ".join(given if isinstance(given, str) else f"{given:g}" for given in found if not found[given])
        if self.coloured and not all(isinstance(given, str) for given in wanted):
            raise LietsError(f"{self.path} is a colour image, so its pore value is a colour. It holds {self}.")
        if not absent:
            return pores, []
        problem = f"{'the crop of ' * cropped}{self.path.name} has the pore value {absent}. It holds {self}."
        if len(self.counts) > 1 and not (cropped and pores):
            raise LietsError(f"No voxel of {problem}")
        return pores, [f"No voxel of {problem}"]

    def _is(self, value: float, given: float | str) -> bool:
        if isinstance(given, str):
            return self.colour(value) == given
        return math.isclose(value, given, rel_tol=1e-6) if value % 1 else value == given
