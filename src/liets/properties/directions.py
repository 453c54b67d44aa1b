"""A property along every axis, and its tensor if the rock is periodic."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from liets.images.volume import ARRAY_AXIS
from liets.measurement import Values, build, each_axis, single_values
from liets.showing import Drawing, Result, TableContents, unit_suffix

Along = TypeVar("Along")


class Solved(NamedTuple):
    """What a solver gives for the axes that it was asked."""

    along: dict[str, Any]  # a result for each, in the order x, y, z
    cross_terms: np.ndarray | None = None  # of the tensor, by array axes, in the result's unit


@dataclass(frozen=True, kw_only=True)
class Directions(Result, Generic[Along]):
    """What ``axis="all"`` gives.

    Attributes
    ----------
    quantity
        ``"permeability_mD"`` or ``"conductivity"``. The tensor and its principal values have its unit.
    along
        By axis, the whole result. A 2D image has two.
    anisotropy
        The highest value over the lowest: of the principal values if there is a tensor, or else along the axes.
        None if the lowest is 0.
    tensor, principal_values, principal_axes
        With periodic boundaries. Rows and columns are in the order of ``along``. The values fall from first to last,
        and each has its unit vector.
    warnings
        Those of every axis, and of the tensor.

    Examples
    --------
    >>> layers = liets.Volume(np.tile([0, 1], (4, 4, 4)), voxel_size_um=1.0, pore_value=0)
    >>> materials = {0: {"conductivity": 1}, 1: {"conductivity": 3}}
    >>> found = liets.conductivity(layers, "all", materials=materials)
    >>> {axis: round(value, 2) for axis, value in found.values.items()}, round(found.anisotropy, 2)
    ({'x': 1.5, 'y': 2.0, 'z': 2.0}, 1.33)
    """

    quantity: str
    along: dict[str, Along]
    anisotropy: float | None
    tensor: list[list[float]] | None = None
    principal_values: list[float] | None = None
    principal_axes: list[list[float]] | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def values(self) -> dict[str, float]:
        """The quantity along each axis."""
        return {axis: getattr(result, self.quantity) for axis, result in self.along.items()}

    def with_results(self, along: dict[str, Any]) -> "Directions[Along]":
        """Return the same with those results, and their warnings."""
        added = (warning for result in along.values() for warning in result.warnings)
        return dataclasses.replace(self, along=along, warnings=list(dict.fromkeys([*self.warnings, *added])))

    def summary(self) -> dict[str, Any]:
        """Return the result as plain values."""
        own = {name: getattr(self, name) for name in ("anisotropy", "tensor", "principal_values", "principal_axes")}
        along = {axis: result.summary() for axis, result in self.along.items()}  # type: ignore[attr-defined]
        return {"axis": "all", self.quantity: self.values, **own, "warnings": self.warnings, "along": along}

    def _drawing(self) -> Drawing:
        first: Any = next(iter(self.along.values()))
        return first._drawing(self.summary())  # type: ignore[no-any-return]

    def _tables(self) -> TableContents:
        name = self.quantity.removesuffix(unit_suffix(self.quantity))
        return {name: [single_values(each) for each in each_axis(self.summary())]}

    def _html_columns(self) -> dict[str, Values]:
        columns = {axis: single_values(each) | {"axis": None} for axis, each in self.summary()["along"].items()}
        for name, row in zip(columns, self.tensor or (), strict=False):
            for values, entry in zip(columns.values(), row, strict=True):
                values[f"tensor,_row_{name}{unit_suffix(self.quantity)}"] = entry
        return columns | {"all": {"anisotropy": self.anisotropy}}


def in_all_directions(
    quantity: str, solve: Callable[[float], Solved], tolerance: float, smallest: float, periodic: bool
) -> Directions[Any]:
    """Solve along every axis. `solve` takes a tolerance, down to the `smallest`.

    A principal value is a difference of the entries, so a small one takes a second, closer solve.
    """
    used = max(tolerance / 10, smallest) if periodic else tolerance
    solved = solve(used)
    if solved.cross_terms is None:
        return _directions(quantity, solved, [getattr(result, quantity) for result in solved.along.values()])
    principal = _Principal.of(quantity, solved)
    if used > smallest and (principal.errors > tolerance * principal.values).any():
        lowest = (principal.values - principal.errors)[principal.errors > 0].min()
        solved = solve(max(tolerance * lowest / (3 * principal.values.sum()), smallest))
        principal = _Principal.of(quantity, solved)
    values = np.where(principal.values > principal.errors, principal.values, 0.0)
    found = _directions(quantity, solved, values.tolist())
    warnings = [
        f"A principal value of {value:.3g} is known only within {error:.2g}, since the others are so much larger."
        for value, error in zip(values, principal.errors, strict=True)
        if error > tolerance * value
    ]
    return dataclasses.replace(
        found,
        tensor=principal.tensor.tolist(),
        principal_values=values.tolist(),
        principal_axes=principal.axes.tolist(),
        warnings=found.warnings + warnings,
    )


def _directions(quantity: str, solved: Solved, values: list[float]) -> Directions[Any]:
    warnings = list(dict.fromkeys(warning for result in solved.along.values() for warning in result.warnings))
    anisotropy = max(values) / min(values) if min(values) > 0 else None
    return Directions(quantity=quantity, along=solved.along, anisotropy=anisotropy, warnings=warnings)


class _Principal(NamedTuple):
    tensor: np.ndarray
    values: np.ndarray
    axes: np.ndarray
    errors: np.ndarray  # of the values, at most

    @classmethod
    def of(cls, quantity: str, solved: Solved) -> "_Principal":
        assert solved.cross_terms is not None
        order, results = [ARRAY_AXIS[axis] for axis in solved.along], solved.along.values()
        diagonal = np.array([getattr(result, quantity) for result in results])
        tensor = solved.cross_terms[np.ix_(order, order)] + np.diag(diagonal)
        values, columns = np.linalg.eigh(tensor)
        axes = columns.T[::-1]
        axes = axes * np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None] + 0.0
        errors = np.sqrt(diagonal * [result.error_estimate or 0.0 for result in results])
        return cls(tensor, values[::-1].clip(0), axes, (np.abs(axes) @ errors) ** 2)


def build_along_axes(kind: type[Any], quantity: str, values: Values) -> Any:
    """Rebuild a stored result: the `kind` of result for one axis, or the `Directions` for all axes."""
    if "along" not in values:
        return build(kind, values)
    along = {axis: build(kind, each) for axis, each in values["along"].items()}
    return build(Directions, values, along=along, quantity=quantity)
