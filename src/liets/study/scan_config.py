"""The keys of a study's config that describe one scan."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from liets.images.scans.settings import ScanSettings
from liets.materials.description import MaterialsKey
from liets.settings import Name
from liets.study.sample_config import Measurements

BLANK = "FILL_IN"  # `liets init` writes this for a value that only the user knows


class Scan(ScanSettings, Measurements):
    """A scan of a real rock: its file, how to read it, and what to measure in it."""

    path: Name = Field(description="The image file or folder of slices, relative to the working directory.")
    materials: MaterialsKey = Field(
        default={},
        description="The material of each label in the scan's own file, or the path of a YAML file that lists them.",
    )
    uncertainty: bool = Field(
        default=True,
        description=(
            "Whether to estimate the full uncertainty of Stokes permeability, and to vary the floods of relperm for low"
            " and high curves."
        ),
    )
    whole: bool = Field(
        default=True,
        description=(
            "Whether to measure the whole scan. If false, only its subvolumes are read and measured, which suits a scan"
            " that is too large for one node."
        ),
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_blanks(cls, given: Any) -> Any:
        if isinstance(given, dict):
            blanks = [key for key, value in given.items() if value == BLANK]
            if blanks:
                raise ValueError(f"replace {BLANK} with a value for {', '.join(blanks)}. The config's comments say how")
        return given

    @field_validator("pore_value", mode="before")
    @classmethod
    def _refuse_booleans(cls, given: Any) -> Any:
        """Refuse true and false as pore values in a config, since YAML also reads words such as no and off as those."""
        if any(isinstance(value, bool) for value in (given if isinstance(given, list | tuple) else [given])):
            raise ValueError("should be a number or a colour, not true or false")
        return given

    @model_validator(mode="after")
    def _check_subvolumes(self) -> Self:
        if not self.can_be_read_in_parts() and not self.whole:
            raise ValueError(
                "with whole: false, each subvolume is cropped and segmented without the rest of the scan. Give the crop"
                " as a box and the threshold as a grey value; liets convert prints both for a smaller piece"
            )
        if not (self.whole or self.subvolumes):
            raise ValueError("with whole: false there is nothing to measure. Add subvolumes: [2]")
        return self

    def can_be_read_in_parts(self) -> bool:
        """Tell whether a subvolume can be read alone. Finding a plug or an automatic threshold takes the whole scan."""
        return self.crop != "inscribed" and (self.threshold is None or self.threshold.is_fixed)

    def request(self) -> ScanSettings:
        """Return only the settings that say how to read, crop and segment the scan."""
        return ScanSettings.model_construct(**{key: getattr(self, key) for key in ScanSettings.model_fields})
