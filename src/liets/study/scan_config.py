"""The keys of a config that describe a scan."""

from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from liets.images.scans.request import OPTIONS, Request
from liets.materials.description import MaterialsKey
from liets.settings import Integer, Name, Number
from liets.study.sample_config import Count, Measurements

BLANK = "FILL_IN"  # what `liets init` writes where only the user knows


def _checked(option: str) -> BeforeValidator:
    """The message of `Request` says more than a list of the types that would do."""

    def check(value: Any) -> Any:
        Request.parse(**{option: value})
        return value

    return BeforeValidator(check)


class Scan(Measurements):
    """An image of a real rock."""

    path: Name
    """A file or a folder of slices, relative to the working directory."""
    pore_value: Annotated[Number | str | tuple[Number | str, ...] | None, _checked("pore_value")] = None
    """Of a segmented scan: a value, a colour as '#rrggbb', or a list. Needed unless the file says so."""
    voxel_size_um: Annotated[Number, Field(gt=0)] | None = None
    """Needed unless the file says so."""
    shape: Annotated[tuple[Count, ...], Field(min_length=2, max_length=3)] | None = None
    """NX, NY, NZ of a raw file."""
    dtype: str | None = None
    """NumPy type of a raw file; uint8 by default."""
    dataset: Name | None = None
    """Which array, where the file holds several. For a folder, a pattern of file names."""
    crop: Annotated[str | tuple[str | tuple[int | None, int | None], ...] | None, _checked("crop")] = None
    """'X0:X1,Y0:Y1,Z0:Z1', or 'inscribed' for the largest box inside a cylindrical plug."""
    median: Integer | None = None
    """Width in voxels of a median filter before the threshold."""
    threshold: Annotated[Number | str | tuple[Number, Number] | dict[str, Number] | None, _checked("threshold")] = None
    """'otsu', the highest grey value that is pore, or 'porosity=0.2'. For a thin section, 'blue'. With
    'multiotsu' or two grey values, label 2 lies between pore and solid."""
    materials: MaterialsKey = {}
    """By the labels of the scan's own file, or the path of a YAML file of them."""
    uncertainty: bool = True
    """Whether Stokes flow measures its whole uncertainty, and relperm varies its floods for low and high curves."""
    whole: bool = True
    """If false, only the subvolumes are read and measured, as for a scan that is too large for one node."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_blanks(cls, given: Any) -> Any:
        if blanks := [key for key, value in given.items() if value == BLANK] if isinstance(given, dict) else []:
            raise ValueError(f"replace {BLANK} with a value for {', '.join(blanks)}. The config's comments say how")
        return given

    @model_validator(mode="after")
    def _check_request(self) -> Self:
        if not self.can_be_read_in_parts() and not self.whole:
            raise ValueError(
                "with whole: false, every part must be cut and split alike without seeing the rest. Give the crop as a "
                "box and the threshold as a grey value; liets convert prints both for a smaller piece"
            )
        if not (self.whole or self.subvolumes):
            raise ValueError("with whole: false there is nothing to measure. Add subvolumes: [2]")
        return self

    def can_be_read_in_parts(self) -> bool:
        """Finding a plug or a threshold takes the whole scan."""
        request = self.request()
        return request.crop != "inscribed" and (request.threshold is None or request.threshold.is_fixed)

    def request(self) -> Request:
        """Return how to read it."""
        return Request.parse(**{name: getattr(self, name) for name in OPTIONS})
