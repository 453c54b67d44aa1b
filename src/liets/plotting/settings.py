"""The style of the figures."""

from typing import Annotated

from pydantic import Field

from liets.settings import Integer, Number, Settings

HexColour = Annotated[str, Field(pattern="^#[0-9a-fA-F]{6}$")]


class Plots(Settings):
    """Style of the figures. Changing it redraws the figures, and recomputes nothing."""

    dpi: Integer = Field(default=150, ge=50, le=1200, description="Resolution of the PNG files, in dots per inch.")
    font_size: Number = Field(default=10, ge=4, le=24, description="Size of the text, in points.")
    colors: tuple[HexColour, ...] = Field(
        default=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
        min_length=2,
        description="Colours of the series, in order. Write each as '#rrggbb', in quotes.",
    )
