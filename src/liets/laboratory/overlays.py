"""Check the laboratory data that a user asks to overlay on a figure."""

from typing import Any

from liets.errors import LietsError


def curves_to_overlay(laboratory: Any, kind: type, loader: str) -> list[Any]:
    """List the curves in what the public function named `loader` returned. Refuse any curve of another `kind`."""
    curves = [] if laboratory is None else getattr(laboratory, "curves", [laboratory])
    if not all(isinstance(curve, kind) for curve in curves):
        raise LietsError(f"laboratory takes what liets.{loader}(path) gives.")
    return list(curves)
