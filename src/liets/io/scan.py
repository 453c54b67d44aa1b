"""What a reader found in a file, before anything is known about which value is pore."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from liets.compute.memory import require_memory
from liets.errors import LietsError

ROCK_FORMAT_VERSION = 1
MICROMETRES = {"nm": 1e-3, "um": 1.0, "µm": 1.0, "μm": 1.0, "\\u00b5m": 1.0, "micron": 1.0, "microns": 1.0}
MICROMETRES |= {"micrometer": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6, "meter": 1e6}


@dataclass
class Scan:
    """Voxels as (z, y, x), and whatever the file truly says about them."""

    voxels: np.ndarray
    spacing: tuple[float, ...] = ()  # along x, y and perhaps z
    unit_um: float | None = None  # of the spacing
    pore_value: int | None = None
    provenance: dict[str, Any] = field(default_factory=dict)


def check_fits(shape: tuple[int, ...], dtype: Any, path: Path) -> None:
    """Refuse an image that memory cannot hold, before reading it."""
    size = " x ".join(map(str, reversed(shape)))
    require_memory(math.prod(shape) * (np.dtype(dtype).itemsize + 1), f"Reading {path} ({size} voxels)")


def to_grey(colours: np.ndarray, path: Path) -> np.ndarray:
    """One channel of an image whose last axis is RGB or RGBA, or grey and alpha, and which is really grey."""
    if colours.shape[-1] >= 3 and any((colours[..., 0] != colours[..., c]).any() for c in (1, 2)):
        raise LietsError(f"{path} is a colour image. Save it with one grey value for each phase.")
    return colours[..., 0]
