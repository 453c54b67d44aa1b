"""The settings of a scan's import, and what the import costs.

`ScanSettings` declares each setting once: for `liets.load`, for the flags of the commands, and for the scans of a
study's config. A pore value, a crop and a threshold each have several spellings, which are parsed here into one form.
"""

import math
import numbers
import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    WrapValidator,
    model_validator,
)

from liets.jit.costs import Cost
from liets.settings import Integer, Name, Number, Settings, flag_name

IMPORT_COST = Cost(500, 1, 100)
LARGEST_MEDIAN = 15
Span = tuple[int | None, int | None]  # the start and stop of a crop along one axis. None is the edge of the image
Shape = Annotated[tuple[Annotated[Integer, Field(ge=1)], ...], Field(min_length=2, max_length=3)]
PoreValues = tuple[float | str, ...]  # numbers, and colours as '#rrggbb'
Crop = tuple[Span, ...] | Literal["inscribed"]  # the spans are along x, y and perhaps z


class Threshold(NamedTuple):
    """The rule that segments the grey values of a scan, or the colours of a thin section."""

    method: Literal["otsu", "multiotsu", "value", "porosity", "blue"]
    number: float = math.nan  # the grey value, the porosity or the excess of blue, if the user gave one
    upper: float | None = None  # the highest grey value of a microporous phase

    def __str__(self) -> str:
        if self.method == "value":
            return repr(self.number) if self.upper is None else f"{self.number!r},{self.upper!r}"
        return self.method if math.isnan(self.number) else f"{self.method}={self.number!r}"

    @property
    def is_fixed(self) -> bool:
        """Whether the threshold is a given number, so that it segments a subvolume as it would the whole scan."""
        return self.method in ("value", "blue") and not math.isnan(self.number)


def _finite(value: Any) -> float | None:
    """Convert a value to a float. Return None if it is not a finite number."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None


def _parse_pore_values(given: Any) -> PoreValues:
    is_list = not isinstance(given, str) and hasattr(given, "__iter__") and getattr(given, "ndim", None) != 0
    entries = given if is_list else [given]
    items: list[Any] = []
    for entry in entries:
        items += entry.split(",") if isinstance(entry, str) else [entry]
    values: list[float | str] = []
    for item in items:
        number = _finite(item)
        if isinstance(item, str) and re.fullmatch(r"#[0-9a-fA-F]{6}", item.strip()):
            values.append(item.strip().lower())
        elif number is not None:
            values.append(number)
        else:
            raise ValueError(f"{item!r} is neither a number nor a colour. Write a value such as 0 or '#1e5adc'")
    if not values:
        raise ValueError("should have at least one value")
    return tuple(dict.fromkeys(values))


def _spell_pore_values(values: PoreValues) -> Any:
    plain = [value if isinstance(value, str) or value % 1 else int(value) for value in values]
    return plain[0] if len(plain) == 1 else plain


def _parse_span(given: Any) -> Span:
    if isinstance(given, slice) and given.step in (None, 1):
        given = (given.start, given.stop)
    ends = [end.strip() or None for end in given.split(":")] if isinstance(given, str) else given
    start, stop = (None if end is None else int(str(end)) for end in ends)
    if (start or 0) < 0 or (stop is not None and stop <= (start or 0)):
        raise ValueError
    return start, stop


def _parse_crop(given: Any) -> Crop:
    if isinstance(given, str) and given.strip().lower() == "inscribed":
        return "inscribed"
    try:
        spans = tuple(map(_parse_span, given.split(",") if isinstance(given, str) else given))
    except (TypeError, ValueError):
        spans = ()
    if len(spans) not in (2, 3):
        raise ValueError(
            f"{given!r} should be 'X0:X1,Y0:Y1,Z0:Z1' or 'inscribed'. Voxels count from 0, and each range "
            "stops before its second number. In a config, put it in quotes"
        )
    return spans


def _spell_crop(crop: Crop) -> str:
    if crop == "inscribed":
        return crop
    return ",".join(f"{'' if start is None else start}:{'' if stop is None else stop}" for start, stop in crop)


def _parse_threshold(given: Any) -> Threshold:
    if isinstance(given, Threshold):
        return given
    if isinstance(given, list | tuple):
        return _parse_two_thresholds(given, given)
    text = str(given)
    if isinstance(given, Mapping) and len(given) == 1:
        [(key, item)] = given.items()
        text = f"{key}={item}"
    if "," in text:
        return _parse_two_thresholds(text.split(","), given)
    name, equals, value = (part.strip() for part in text.lower().partition("="))
    number = _finite(value if equals else name)
    if not equals:
        if name.replace("-", "") in ("otsu", "multiotsu"):
            return Threshold("otsu" if name == "otsu" else "multiotsu")
        if name == "blue":
            return Threshold("blue")
        if number is not None:
            return Threshold("value", number)
    elif name == "blue" and number is not None and 0 < number < 255:
        return Threshold("blue", number)
    elif name == "porosity" and number is not None:
        if not 0 < number < 1:
            raise ValueError(f"the porosity to match is a fraction between 0 and 1, such as 0.2, not {value}")
        return Threshold("porosity", number)
    raise ValueError(
        f"{given!r} should be otsu, a grey value, or a porosity as in porosity=0.2. For three phases, "
        "give multiotsu or two grey values as in 60,140. For a thin section, give blue or blue=40"
    )


def _parse_two_thresholds(values: Sequence[Any], given: Any) -> Threshold:
    levels = [_finite(value) for value in values]
    if len(levels) != 2 or levels[0] is None or levels[1] is None or levels[0] >= levels[1]:
        raise ValueError(
            f"{given!r} should be two rising grey values, as in 60,140: the highest that is pore, and "
            "the highest that is microporous. Write decimals with a point, not a comma"
        )
    return Threshold("value", levels[0], levels[1])


def _check_voxel_size(given: Any) -> Any:
    size = _finite(given)
    if given is not None and (size is None or not 1e-6 <= size <= 1e9):
        raise ValueError(f"should be a positive number (1e-6 to 1e9 µm), not {given}")
    return given


def _check_shape(given: Any, validate: Callable[[Any], Any]) -> Any:
    try:
        return validate(given)
    except ValidationError:
        raise ValueError(f"should be 2 or 3 positive whole numbers, NX NY NZ, not {given}") from None


def _check_median(width: int) -> int:
    if width not in range(3, LARGEST_MEDIAN + 1, 2):
        raise ValueError(f"should be a width of 3, 5, ... {LARGEST_MEDIAN} voxels, not {width}")
    return width


def _dtype_as_text(given: Any) -> Any:
    """Spell a NumPy type, such as `np.uint16`, as text. Return any other value unchanged."""
    if given is None or isinstance(given, str):
        return given
    import numpy as np  # here, since planning a study needs no NumPy

    try:
        return str(np.dtype(given))
    except TypeError:
        return given


def _dataset_as_text(given: Any) -> Any:
    return str(given) if isinstance(given, numbers.Real | os.PathLike) and not isinstance(given, bool) else given


def _parsed_by(parse: Callable[[Any], Any], spellings: Any) -> PlainValidator:
    """Return the validator of an optional setting that `parse` reads. The config's schema shows its `spellings`."""
    return PlainValidator(lambda given: None if given is None else parse(given), spellings | None)


def _spelt_by(spell: Callable[[Any], Any]) -> PlainSerializer:
    return PlainSerializer(spell, return_type=Any, when_used="unless-none")


class ScanSettings(Settings):
    """How to read, crop and segment a scan."""

    pore_value: Annotated[
        PoreValues | None,
        _parsed_by(_parse_pore_values, Number | str | tuple[Number | str, ...]),
        _spelt_by(_spell_pore_values),
    ] = Field(
        default=None,
        description=(
            "The value of the pore voxels in a segmented scan: a number such as 0, a colour such as '#1e5adc', or"
            " several of them. It is never guessed, so it is needed unless the file states it."
        ),
    )
    voxel_size_um: Annotated[Annotated[Number, Field(gt=0)] | None, BeforeValidator(_check_voxel_size)] = Field(
        default=None, description="Edge length of a voxel, in µm. Needed unless the file states it."
    )
    shape: Annotated[Shape | None, WrapValidator(_check_shape)] = Field(
        default=None,
        description=(
            "Number of voxels of a raw file: three numbers, for x, y and z, or two for one slice. In the file, x varies"
            " fastest."
        ),
    )
    dtype: Annotated[str | None, BeforeValidator(_dtype_as_text)] = Field(
        default=None, description="NumPy type of the voxels of a raw file, such as uint16. Without a value, uint8."
    )
    dataset: Annotated[Name | None, BeforeValidator(_dataset_as_text)] = Field(
        default=None,
        description=(
            "Name of the array to read, where the file holds several. For a folder of slices, a pattern of file names "
            "such as 'rec_*.bmp'."
        ),
    )
    crop: Annotated[Crop | None, _parsed_by(_parse_crop, str | tuple[str | Span, ...]), _spelt_by(_spell_crop)] = Field(
        default=None,
        description=(
            "The box of the scan to keep, as 'X0:X1,Y0:Y1,Z0:Z1' in voxels from 0. 'inscribed' finds a cylindrical"
            " plug, and keeps the largest box inside it."
        ),
    )
    threshold: Annotated[
        Threshold | None,
        _parsed_by(_parse_threshold, Number | str | tuple[Number, Number] | dict[str, Number]),
        _spelt_by(str),
    ] = Field(
        default=None,
        description=(
            "How to segment a greyscale scan, in which darker is pore: 'otsu', the highest grey value that is pore, or "
            "'porosity=0.2' to match a porosity. With 'multiotsu' or two grey values, the voxels "
            "between pore and solid get label 2, for a microporous material. For a thin section in blue resin: "
            "'blue', or 'blue=40' to set the least excess of blue over red."
        ),
    )
    median: Annotated[Integer, AfterValidator(_check_median)] | None = Field(
        default=None, description="Width in voxels, such as 3, of a median filter that is applied before the threshold."
    )

    @model_validator(mode="after")
    def _check_segmentation(self) -> Self:
        if self.threshold and self.pore_value:
            raise ValueError(
                "`threshold` is for a greyscale scan, and `pore_value` for a segmented one. Give one, not both. With a "
                "threshold, darker is pore"
            )
        if self.median and not self.threshold:
            raise ValueError("`median` filters a greyscale scan, so it needs `threshold`")
        return self

    @classmethod
    def from_options(cls, **options: Any) -> Self:
        """Validate the arguments of `liets.load` or the flags of a command, where None stands for one not given."""
        given = {key: value for key, value in options.items() if value is not None}
        # With nothing to check, a command is spared the time that Pydantic takes to build its validator.
        return cls.parse(given) if given else cls.model_construct()

    def spelt(self) -> dict[str, Any]:
        """Return the scan settings that were given, as the plain values that a config holds."""
        return self.model_dump(mode="json", include=set(ScanSettings.model_fields), exclude_none=True)

    def flags(self) -> list[str]:
        """Return the scan settings that were given, as flags of the command line."""
        words = []
        for key, value in self.spelt().items():
            if key == "shape":
                words += ["--shape", *map(str, value)]
            else:
                text = ",".join(map(str, value)) if isinstance(value, list) else value
                words.append(f"{flag_name(key)}={text}")
        return words
