"""The keys of a config that say which rocks to grow, and what to measure in each sample."""

import itertools
import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from liets.errors import LietsError
from liets.fitting.core_report import MEMBERS
from liets.materials.description import Materials
from liets.properties.permeability.settings import MethodName
from liets.settings import Integer, Name, Number, Settings, one_of
from liets.study import materials
from liets.study.measurements import MEASUREMENTS
from liets.study.varied import split

if TYPE_CHECKING:
    MeasurementName = str
else:
    MeasurementName = one_of(MEASUREMENTS)
Count = Annotated[Integer, Field(ge=1)]


class Measurements(Settings):
    """What to do with each sample."""

    measure: tuple[MeasurementName, ...] = ("sizes", "descriptors")
    """Descriptors are connected porosity, specific surface, two-point correlation and local thickness. Capillary and
    relperm are the two curves of two fluids. Conductivity needs materials. Elasticity and nmr are what the logs
    measure. Mesh writes an STL file."""
    methods: tuple[MethodName, ...] = ("snow",)
    """Permeability methods."""
    axes: tuple[Literal["x", "y", "z", "all"], ...] = Field(default=("x",), min_length=1)
    """Directions of flow. With 'all', Stokes flow gives their anisotropy too, and if periodic the tensor."""
    subvolumes: tuple[Annotated[Integer, Field(ge=2, le=20)], ...] = ()
    """For each number n, the n³ equal parts of the sample get the same permeability methods."""
    connate_water: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """The share of this rock's pores that is too fine for the image, for both capillary and relperm."""
    uncertainty: bool = False
    """Whether Stokes flow measures its whole uncertainty, and relperm varies its floods for low and high curves."""
    vary: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = {}
    """Keys and their values, in every combination: materials.LABEL.KEY, relperm.KEY, and in a sweep recipe keys."""

    @model_validator(mode="after")
    def _check_varied(self) -> Self:
        if split(self.vary).relperm and "relperm" not in self.measure:
            raise ValueError("keys of relperm are varied, but it is not measured. Add it to measure")
        return self

    def combinations(self) -> list[dict[str, Any]]:
        """Return each choice of one value for every varied key."""
        return [dict(zip(self.vary, values, strict=True)) for values in itertools.product(*self.vary.values())]

    def count_samples(self) -> int:
        """Count its combinations with their parts, without listing them."""
        return math.prod(map(len, self.vary.values())) * (1 + sum(parts**3 for parts in set(self.subvolumes)))

    def check_materials(self, given: Materials, labels: list[str] | None, where: str) -> None:
        """Raise unless they hold all that these measurements need."""
        try:
            materials.check_use(given, labels, "stokes" in self.methods, "conductivity" in self.measure)
            for name in self.measure:
                MEASUREMENTS[name].check_materials(given)
        except LietsError as error:
            raise ValueError(f"{where}: {error}") from None


class Draw(Settings):
    """Recipes drawn from ranges, by a Sobol sequence."""

    count: Count = Field(le=100_000)
    """How many. Raising it keeps the earlier ones."""
    linear: dict[str, tuple[Number, Number]] = {}
    """Numeric keys of the recipe or its materials, each with its lowest and highest value."""
    logarithmic: dict[str, tuple[Number, Number]] = {}
    """The same, for keys whose logarithm is drawn evenly."""

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        if not self.ranges:
            raise ValueError("there is nothing to draw. Give a range, as in linear: {porosity: [0.1, 0.3]}")
        if twice := sorted(self.linear.keys() & self.logarithmic.keys()):
            raise ValueError(f"{twice[0]} is both linear and logarithmic. Keep one")
        for key, (low, high) in self.ranges.items():
            if low >= high:
                raise ValueError(f"{key}: give the lowest value, then a higher one, not [{low:g}, {high:g}]")
            if low <= 0 and key in self.logarithmic:
                raise ValueError(f"{key}: a logarithmic range must start above 0")
        return self

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The ranges of either kind of draw."""
        return self.linear | self.logarithmic


class Sweep(Measurements):
    """Rocks of one recipe."""

    recipe: Name
    """The name of one of the recipes."""
    realizations: Count = Field(default=1, le=100_000)
    """Independent rocks for each combination."""
    members: tuple[Annotated[Integer, Field(ge=1, le=MEMBERS)], ...] = ()
    """Of a recipe that is fitted to a core report, which of its five members to grow. By default the middle one."""
    draw: Draw | None = None
    """Recipes to draw, for each combination."""
    batch_size: Annotated[Integer, Field(ge=1, le=10_000)] | None = None
    """The most rocks that one job takes, for a wide grid of tiny rocks. By default it follows from a rock's size."""

    @model_validator(mode="after")
    def _check_draw(self) -> Self:
        if self.draw and (twice := sorted(self.vary.keys() & self.draw.ranges.keys())):
            raise ValueError(f"{twice[0]} is both varied and drawn. Keep one")
        if self.draw and split(self.draw.ranges).relperm:
            raise ValueError("keys of relperm cannot be drawn. List their values under vary")
        return self

    def count_samples(self) -> int:
        """Count its rocks with their parts, without listing them."""
        return (
            super().count_samples()
            * self.realizations
            * max(1, len(self.members))
            * (self.draw.count if self.draw else 1)
        )
