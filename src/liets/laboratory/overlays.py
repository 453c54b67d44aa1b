"""Check the laboratory data that a user asks to overlay on a figure."""

from typing import Any

from liets.errors import LietsError


def curves_to_overlay(laboratory: Any, kind: type, loader: str) -> list[Any]:
    """Return the `laboratory` argument of a plot method as a list of measured curves, which is empty for None.

    Raise if a curve is not an instance of `kind`. The message recommends the public function named `loader`.
    """
    curves = [] if laboratory is None else getattr(laboratory, "curves", [laboratory])
    if not all(isinstance(curve, kind) for curve in curves):
        raise LietsError(f"`laboratory` has the wrong type for this plot. Pass the result of liets.{loader}(path).")
    return list(curves)
