"""Permeability or conductivity along every axis, with the full tensor if the boundaries are periodic."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from liets.images.volume import ARRAY_AXIS
from liets.measurement import Values, build, each_axis, single_values
from liets.showing import Drawing, Result, TableContents, unit_suffix
from liets.warning_codes import warning

Along = TypeVar("Along")


class Solved(NamedTuple):
    """The results of one call to a solver, for each axis that was requested."""

    along: dict[str, Any]  # the result for each axis name, in the order x, y, z
    # The off-diagonal entries of the tensor, in the result's unit, with rows and columns in the order z, y, x.
    cross_terms: np.ndarray | None = None


@dataclass(frozen=True, kw_only=True)
class Directions(Result, Generic[Along]):
    """The result of `permeability` or `conductivity` with ``axis="all"``: one result for each axis.

    Attributes
    ----------
    quantity
        ``"permeability_mD"`` or ``"conductivity"``. The tensor and the principal values are in this quantity's unit.
    along
        The full result for each axis, under ``"x"``, ``"y"`` and ``"z"``. A 2D image has only two axes.
    anisotropy
        The ratio of the highest to the lowest principal value or, without a tensor, of the highest to the lowest
        value along the axes. None if the lowest is 0.
    tensor
        The symmetric tensor, with rows and columns in the order of ``along``. None unless the boundary is periodic.
    principal_values, principal_axes
        The eigenvalues of the tensor in descending order, and the unit eigenvector of each. None without a tensor.
    warnings
        The warnings of every axis, and any about the accuracy of the principal values.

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
        """The permeability in mD, or the conductivity, for each axis name."""
        return {axis: getattr(result, self.quantity) for axis, result in self.along.items()}

    def with_results(self, along: dict[str, Any]) -> "Directions[Along]":
        """Return a copy in which `along` replaces the per-axis results, with any new warnings of theirs appended."""
        warnings = list(dict.fromkeys([*self.warnings, *_distinct_warnings(along)]))
        return dataclasses.replace(self, along=along, warnings=warnings)

    def summary(self) -> dict[str, Any]:
        """Return the result as a dictionary that JSON can store, with each axis's summary under ``along``."""
        return {
            "axis": "all",
            self.quantity: self.values,
            "anisotropy": self.anisotropy,
            "tensor": self.tensor,
            "principal_values": self.principal_values,
            "principal_axes": self.principal_axes,
            "warnings": self.warnings,
            "along": {axis: result.summary() for axis, result in self.along.items()},  # type: ignore[attr-defined]
        }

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
    """Solve along every axis, and assemble the anisotropy and, for periodic boundaries, the tensor.

    A small principal value is a difference of large tensor entries, so it is less accurate than they are. If a
    principal value misses the tolerance, all the axes are solved once more with a tighter one.

    Parameters
    ----------
    quantity
        The attribute of each axis's result that holds the value: "permeability_mD" or "conductivity".
    solve
        A function that takes a relative tolerance, and solves along every axis.
    tolerance
        The relative error allowed in each value, and in each principal value.
    smallest
        The smallest tolerance that `solve` can reach.
    periodic
        Whether the boundaries are periodic, so that `solve` also returns the tensor's off-diagonal entries.
    """
    first_tolerance = max(tolerance / 10, smallest) if periodic else tolerance
    solved = solve(first_tolerance)
    if solved.cross_terms is None:
        return _directions(quantity, solved, [getattr(result, quantity) for result in solved.along.values()])

    principal = _Principal.of(quantity, solved)
    if first_tolerance > smallest and (principal.errors > tolerance * principal.values).any():
        lowest = (principal.values - principal.errors)[principal.errors > 0].min()
        solved = solve(max(tolerance * lowest / (3 * principal.values.sum()), smallest))
        principal = _Principal.of(quantity, solved)

    # A value that is smaller than its own error cannot be told from 0.
    values = np.where(principal.values > principal.errors, principal.values, 0.0)
    directions = _directions(quantity, solved, values.tolist())
    warnings = list(directions.warnings)
    for value, error in zip(values, principal.errors, strict=True):
        if error > tolerance * value:
            text = (
                f"A principal value of the tensor, {value:.3g}, is known only within {error:.2g}. The other principal "
                "values are so much larger that the solver's error in them hides this one."
            )
            warnings.append(warning("uncertain_principal_value", text))
    return dataclasses.replace(
        directions,
        tensor=principal.tensor.tolist(),
        principal_values=values.tolist(),
        principal_axes=principal.axes.tolist(),
        warnings=warnings,
    )


def _directions(quantity: str, solved: Solved, values: list[float]) -> Directions[Any]:
    """Collect the per-axis results, with the ratio of the highest to the lowest of `values` as the anisotropy."""
    anisotropy = max(values) / min(values) if min(values) > 0 else None
    warnings = _distinct_warnings(solved.along)
    return Directions(quantity=quantity, along=solved.along, anisotropy=anisotropy, warnings=warnings)


def _distinct_warnings(along: dict[str, Any]) -> list[str]:
    """List the warnings of the results along all the axes, in order and without repeats."""
    return list(dict.fromkeys(text for result in along.values() for text in result.warnings))


class _Principal(NamedTuple):
    """A symmetric tensor, with its eigenvalues, its eigenvectors, and the solver's error in each eigenvalue."""

    tensor: np.ndarray
    values: np.ndarray  # in descending order
    axes: np.ndarray  # one unit eigenvector in each row
    errors: np.ndarray  # an upper bound on the absolute error of each value

    @classmethod
    def of(cls, quantity: str, solved: Solved) -> "_Principal":
        """Assemble the tensor from the per-axis values of `quantity` and the cross terms, and diagonalize it."""
        assert solved.cross_terms is not None
        order = [ARRAY_AXIS[axis] for axis in solved.along]
        results = solved.along.values()
        diagonal = np.array([getattr(result, quantity) for result in results])
        tensor = solved.cross_terms[np.ix_(order, order)] + np.diag(diagonal)
        values, columns = np.linalg.eigh(tensor)
        axes = columns.T[::-1]
        # Make each eigenvector's largest component positive. Adding 0.0 turns -0.0 into 0.0.
        largest = axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)]
        axes = axes * np.sign(largest)[:, None] + 0.0
        # The error of entry (i, j) is at most the geometric mean of the errors of entries (i, i) and (j, j).
        root_errors = np.sqrt(diagonal * [result.error_estimate or 0.0 for result in results])
        return cls(tensor, values[::-1].clip(0), axes, (np.abs(axes) @ root_errors) ** 2)


def build_along_axes(kind: type[Any], quantity: str, values: Values) -> Any:
    """Rebuild a result from its stored `values`.

    Return an instance of the class `kind` if one axis was stored, or `Directions` of that class if all axes were.
    `quantity` names the attribute of `kind` that holds the value, such as "permeability_mD".
    """
    if "along" not in values:
        return build(kind, values)
    along = {axis: build(kind, each) for axis, each in values["along"].items()}
    return build(Directions, values, along=along, quantity=quantity)
