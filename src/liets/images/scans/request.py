"""What a user asks of a scan. The library, the command and a study's config all pass through here."""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple

from liets.errors import LietsError

Span = tuple[int | None, int | None]
LARGEST_MEDIAN = 15


class Threshold(NamedTuple):
    """How to split grey values, or the colours of a thin section."""

    method: Literal["otsu", "multiotsu", "value", "porosity", "blue"]
    number: float = math.nan
    upper: float | None = None  # the highest grey value of a microporous phase

    def __str__(self) -> str:
        if self.method == "value":
            return repr(self.number) + f",{self.upper!r}" * (self.upper is not None)
        return self.method if math.isnan(self.number) else f"{self.method}={self.number!r}"

    @property
    def is_fixed(self) -> bool:
        """Whether it splits each part of a scan as it would the whole."""
        return self.method in ("value", "blue") and not math.isnan(self.number)


@dataclass(frozen=True)
class Request:
    """The options of `liets.load`, checked and in one spelling."""

    pore_value: tuple[float | str, ...] = ()  # numbers, and colours as '#rrggbb'
    voxel_size_um: float | None = None
    shape: tuple[int, ...] | None = None
    dtype: str | None = None
    dataset: str | None = None
    crop: tuple[Span, ...] | Literal["inscribed"] | None = None  # x, y and perhaps z
    threshold: Threshold | None = None
    median: int | None = None

    @classmethod
    def parse(cls, **given: Any) -> "Request":
        """Make a request from the values that a user wrote. None stands for one that was left out."""
        request = cls(**{key: _PARSERS[key](value) for key, value in given.items() if value is not None})
        if request.threshold and request.pore_value:
            raise LietsError(
                "Give --threshold (threshold) for a greyscale scan, or --pore-value (pore_value) for a segmented "
                "one, but not both. With a threshold, darker is pore."
            )
        if request.median and not request.threshold:
            raise LietsError("--median (median) filters a greyscale scan, so it needs --threshold (threshold).")
        return request

    def spelt(self) -> dict[str, Any]:
        """Return what was given, as a config holds it."""
        values = {name: getattr(self, name) for name in OPTIONS}
        pores = [value if isinstance(value, str) or value % 1 else int(value) for value in self.pore_value]
        values["pore_value"] = pores[0] if len(pores) == 1 else pores or None
        values["shape"] = list(self.shape) if self.shape else None
        values["threshold"] = str(self.threshold) if self.threshold else None
        if isinstance(self.crop, tuple):
            values["crop"] = ",".join(":".join("" if end is None else str(end) for end in span) for span in self.crop)
        return {name: value for name, value in values.items() if value is not None}

    def flags(self) -> list[str]:
        """Return the same request on the command line."""
        words = []
        for name, value in self.spelt().items():
            if name == "shape":
                words += ["--shape", *map(str, value)]
            else:
                text = ",".join(map(str, value)) if isinstance(value, list) else value
                words.append(f"--{name.replace('_', '-')}={text}")
        return words


OPTIONS = tuple(item.name for item in fields(Request))


def _finite(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None


def _pore_values(given: Any) -> tuple[float | str, ...]:
    several = not isinstance(given, str) and hasattr(given, "__iter__") and getattr(given, "ndim", None) != 0
    listed = given if several else [given]
    values: list[float | str] = []
    for item in (part for one in listed for part in (one.split(",") if isinstance(one, str) else [one])):
        if isinstance(item, str) and re.fullmatch(r"#[0-9a-fA-F]{6}", item.strip()):
            values.append(item.strip().lower())
        elif (number := _finite(item)) is not None:
            values.append(number)
        else:
            raise LietsError(f"The pore value {item!r} is neither a number nor a colour. Write 0, 1,2 or '#1e5adc'.")
    if not values:
        raise LietsError("The list of pore values is empty. Give at least one.")
    return tuple(dict.fromkeys(values))


def _voxel_size(given: Any) -> float:
    size = _finite(given)
    if size is None or not 1e-6 <= size <= 1e9:
        raise LietsError(f"voxel_size_um must be a positive number (1e-6 to 1e9), not {given}.")
    return size


def _shape(given: Any) -> tuple[int, ...]:
    sizes = tuple(given) if hasattr(given, "__iter__") else (given,)
    if len(sizes) not in (2, 3) or not all(isinstance(size, numbers.Integral) and int(size) > 0 for size in sizes):
        raise LietsError(f"The shape must be 2 or 3 positive whole numbers, NX NY NZ, not {given}.")
    return tuple(map(int, sizes))


def _span(given: Any) -> Span:
    if isinstance(given, slice) and given.step in (None, 1):
        given = given.start, given.stop
    ends = [end.strip() or None for end in given.split(":")] if isinstance(given, str) else given
    start, stop = (None if end is None else int(str(end)) for end in ends)
    if (start or 0) < 0 or (stop is not None and stop <= (start or 0)):
        raise ValueError
    return start, stop


def _crop(given: Any) -> tuple[Span, ...] | str:
    if isinstance(given, str) and given.strip().lower() == "inscribed":
        return "inscribed"
    try:
        spans = tuple(map(_span, given.split(",") if isinstance(given, str) else given))
    except (TypeError, ValueError):
        spans = ()
    if len(spans) not in (2, 3):
        raise LietsError(
            f"The crop {given!r} should be 'X0:X1,Y0:Y1,Z0:Z1' or 'inscribed'. Voxels count from 0, and each range "
            "stops before its second number. In a config, put it in quotes."
        )
    return spans


def _threshold(given: Any) -> Threshold:
    text = "=".join(map(str, *given.items())) if isinstance(given, Mapping) and len(given) == 1 else str(given)
    if isinstance(given, list | tuple) or "," in text:
        return _two_values(given if isinstance(given, list | tuple) else text.split(","), given)
    name, equals, value = (part.strip() for part in text.lower().partition("="))
    if name.replace("-", "") in ("otsu", "multiotsu") and not equals:
        return Threshold("otsu" if name == "otsu" else "multiotsu")
    if name == "blue" and (not equals or 0 < (_finite(value) or 0) < 255):
        return Threshold("blue", float(value or math.nan))
    if not equals and (number := _finite(name)) is not None:
        return Threshold("value", number)
    if name == "porosity" and (number := _finite(value)) is not None:
        if not 0 < number < 1:
            raise LietsError(f"The threshold's porosity is a fraction between 0 and 1, such as 0.2, not {value}.")
        return Threshold("porosity", number)
    raise LietsError(
        f"The threshold {given!r} should be otsu, a grey value, a porosity as in porosity=0.2, "
        "for three phases multiotsu or two grey values as in 60,140, or for a thin section blue, or blue=40."
    )


def _two_values(values: Sequence[Any], given: Any) -> Threshold:
    numbers = [_finite(value) for value in values]
    if len(numbers) != 2 or numbers[0] is None or numbers[1] is None or numbers[0] >= numbers[1]:
        raise LietsError(
            f"The threshold {given!r} should be two rising grey values, as in 60,140: the highest that is pore, and "
            "the highest that is microporous. Decimals take a point."
        )
    return Threshold("value", numbers[0], numbers[1])


def _median(given: Any) -> int:
    if isinstance(given, bool) or given not in range(3, LARGEST_MEDIAN + 1, 2):
        raise LietsError(f"median is the filter's width in voxels: 3, 5, ... {LARGEST_MEDIAN}, not {given!r}.")
    return int(given)


_PARSERS: dict[str, Any] = {
    "pore_value": _pore_values,
    "voxel_size_um": _voxel_size,
    "shape": _shape,
    "dtype": lambda dtype: dtype,
    "dataset": str,
    "crop": _crop,
    "threshold": _threshold,
    "median": _median,
}
