"""The style of the figures."""

from typing import Annotated

from pydantic import (
    Field,
)

from liets.settings import Integer, Number, Settings


class Plots(Settings):
    """Style. Changing it only replots."""

    dpi: Integer = Field(default=150, ge=50, le=1200)
    """Of the PNG files."""
    font_size: Number = Field(default=10, ge=4, le=24)
    """In points."""
    colors: tuple[Annotated[str, Field(pattern="^#[0-9a-fA-F]{6}$")], ...] = Field(
        default=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"), min_length=2
    )
    """As '#rrggbb', in quotes."""
