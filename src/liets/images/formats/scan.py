"""What a reader found in a file, before any voxel is read or anything is known about which value is pore."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from liets.errors import LietsError
from liets.jit.memory import require_memory
from liets.storage.files import check_format, format_header
from liets.storage.stored_codes import restore_codes, with_codes

ROCK_FORMAT_VERSION = 1
Window = tuple[slice, ...]  # along z, y and x, each with a start, a stop and a step
EXTRA = "'liets[formats]'"  # of pip, with the libraries of the rarer formats
_LENGTHS = {
    1e-6: "pm picometer picometre",
    1e-4: "å angstrom",
    1e-3: "nm nanometer nanometre",
    1.0: "um µm μm \\u00b5m micron micrometer micrometre",
    1e3: "mm millimeter millimetre",
    1e4: "cm centimeter centimetre",
    1e6: "m meter metre",
}
_MICROMETRES = {name: length for length, names in _LENGTHS.items() for name in names.split()}


class Hints(NamedTuple):
    """What a reader may need from the user."""

    shape: tuple[int, ...] | None = None  # x, y and perhaps z, of a raw file
    dtype: str | None = None
    dataset: str | None = None
    in_colour: bool = False  # so three channels are red, green and blue


class MissingOptionError(LietsError):
    """The file cannot even be opened until the user gives `option`."""

    def __init__(self, message: str, option: str = "dataset") -> None:
        super().__init__(message)
        self.option = option


@dataclass
class Scan:
    """An open image of (z, y, x), and whatever the file truly says about it."""

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[Window], np.ndarray]
    spacing: tuple[float, ...] = ()  # along x, y and perhaps z
    unit_um: float | None = None  # of the spacing
    z_unscaled: bool = False  # the file leaves out the distance between slices, which may differ from the rest
    pore_value: int | None = None
    provenance: dict[str, Any] | None = None  # of a file that liets wrote
    dataset: str | None = None
    bare: bool = False  # its shape and byte order are somebody's word, not part of the data
    rgb: bool = False  # unless all is grey, voxels are read as uint32 0xrrggbb
    palette: list[int] | None = None  # the 0xrrggbb of each value
    inverted: bool = False  # viewers show low values as white
    is_micrograph: bool = False  # so that its scale says nothing of the distance to the next slice
    file_labels: dict[str, int] = field(
        default_factory=dict
    )  # of a file of ours that was renumbered, as `Volume` has them
    warnings: dict[str, str] = field(default_factory=dict)  # by kind
    steps: list[str] = field(default_factory=list)  # what the reader chose
    left_out: list[str] = field(default_factory=list)  # files that it passed over

    @property
    def whole(self) -> Window:
        """The window that holds every voxel."""
        return tuple(slice(0, size, 1) for size in self.shape)

    def adopt(self, info: dict[str, Any], path: Path) -> None:
        """Take on what `Rock.info` recorded."""
        check_format(info, "rock", ROCK_FORMAT_VERSION, path)
        restore_codes(info)
        self.pore_value, self.provenance, self.bare = info["pore_value"], info["provenance"], False
        self.file_labels = info.get("file_labels", {})


class Rock(NamedTuple):
    """What a writer is given: uint8 voxels of (z, y, x), with pore as 0."""

    voxels: np.ndarray
    voxel_size_um: float
    provenance: dict[str, Any]
    file_labels: dict[str, int] | None = None

    @property
    def renumbered(self) -> dict[str, int]:
        """The user's labels that are stored as other numbers."""
        return {name: label for name, label in (self.file_labels or {}).items() if name != str(label)}

    def renumbering_in_words(self) -> str:
        """Spell out the renumbering, as in '1 as 0, 0 as 1'."""
        changes = [f"{name} as {label}" for name, label in self.renumbered.items()]
        return ", ".join(changes[:16]) + ", ..." * (len(changes) > 16)

    def info(self) -> dict[str, Any]:
        """Return what every image that we write says about itself."""
        facts = {"voxel_size_um": self.voxel_size_um, "pore_value": 0, "provenance": self.provenance}
        facts |= {"file_labels": self.file_labels} if self.file_labels else {}
        return format_header("rock", ROCK_FORMAT_VERSION) | with_codes(facts)


def micrometres(unit: Any) -> float | None:
    """Return the length of a named unit, if it is one."""
    return _MICROMETRES.get(as_text(unit).strip().lower().removesuffix("s"))


def as_text(value: Any) -> str:
    """Return a name or attribute, however its library gives it."""
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    if not isinstance(value, bytes):
        return str(value)
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")


def as_lengths(values: Any) -> tuple[float, ...]:
    """Return numbers as they were typed: single precision would make 5.345 into 5.34499979."""
    return tuple(float(as_text(value)) for value in np.ravel(values))


def window_shape(window: Window) -> tuple[int, ...]:
    """Return the shape of the array that `window` gives."""
    return tuple(len(range(part.start, part.stop, part.step)) for part in window)


def as_xyz(shape: Sequence[int]) -> str:
    """Return the shape of an array, in the order that users give it."""
    return " x ".join(map(str, reversed(shape)))


def check_fits(shape: tuple[int, ...], dtype: Any, path: Path) -> None:
    """Refuse an image that memory cannot hold, before reading it."""
    require_memory(math.prod(shape) * (np.dtype(dtype).itemsize + 1), f"Reading {path} ({as_xyz(shape)} voxels)")


def is_image(shape: Sequence[int], dtype: Any) -> bool:
    """Tell whether an array is numbers on two or three axes, not counting axes of length 1."""
    return np.dtype(dtype).kind in "biuf" and sum(size > 1 for size in shape) in (2, 3)


def array_scan(shape: Sequence[int], dtype: Any, take: Callable[[Any], Any], path: Path, axes: str = "") -> Scan:
    """Return a scan of an array that `take` indexes. `axes` has a letter for each axis; by default they end in zyx."""
    kept = [axis for axis, size in enumerate(shape) if len(shape) <= 3 or size > 1 or axes[axis : axis + 1].isalpha()]
    if len(kept) not in (2, 3) or np.dtype(dtype).kind not in "biuf":
        raise LietsError(f"{path} holds {np.dtype(dtype)} of shape {tuple(shape)}. An image is numbers on 2 or 3 axes.")
    default = "zyx"[-len(kept) :]
    named = "".join(axes[axis] for axis in kept) if len(axes) == len(shape) else default
    if len(set(named) & set("xyz")) < len(named):
        named = default
    source = dict(zip(named, kept, strict=True))

    def read(window: Window) -> np.ndarray:
        index: list[Any] = [0] * len(shape)
        for name, axis in source.items():
            index[axis] = window["zyx".index(name)]
        order = [named.index(name) for name in "zyx" if name in source]
        return np.asarray(take(tuple(index))).transpose(order).reshape(window_shape(window))

    return Scan(tuple(shape[source[name]] if name in source else 1 for name in "zyx"), np.dtype(dtype), read)


def loaded_scan(shape: Sequence[int], dtype: Any, load: Callable[[], np.ndarray], path: Path, axes: str = "") -> Scan:
    """Return the same, where the library can only `load` the whole array."""

    @functools.cache
    def whole() -> np.ndarray:
        check_fits(tuple(shape), dtype, path)
        return load()

    return array_scan(shape, dtype, lambda index: whole()[index], path, axes)


def choose_dataset(path: Path, images: Mapping[str, str], wanted: str | None) -> str:
    """Return the name of the one image, or of the `wanted` one. `images` describes each."""
    if not images:
        raise LietsError(f"{path} holds no array of numbers on 2 or 3 axes. Check that it is the right file.")
    matches = [name for name in images if wanted is None or name.strip("/") == wanted.strip("/")]
    if len(matches) == 1:
        return matches[0]
    listed = ", ".join(f"{name} ({text})" for name, text in list(images.items())[:20])
    problem = f"holds {len(images)} images" if wanted is None else f"has no image named {wanted!r}. It holds"
    listed += ", ..." * (len(images) > 20)
    raise MissingOptionError(f"{path} {problem}: {listed}. Choose with --dataset (dataset).")


def described(shape: Sequence[int], dtype: Any) -> str:
    """Return an array, in a list of those that a file holds."""
    return f"{as_xyz(shape)} of {np.dtype(dtype).name}"


@contextlib.contextmanager
def needing(install: str, path: Path | str) -> Iterator[None]:
    """Guard the import of what a format needs: if it is missing, say how to `install` it."""
    try:
        yield
    except ImportError as error:
        raise LietsError(
            f"Reading {path} needs a missing library ({error}). Install it: pip install {install}"
        ) from None
