"""What a measurement declares, and the function and command that follow from that."""

import dataclasses
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from liets.catalogue import Cost
from liets.cli import options
from liets.cli.command import Command
from liets.cli.fields import add_flags, checked, from_flags
from liets.errors import announce
from liets.materials import GivenMaterials

if TYPE_CHECKING:
    from liets.images.volume import Volume
    from liets.materials.description import Materials


class Figure(NamedTuple):
    """A picture in the report. `draw` takes the plan, and the sample too if there is a figure for each."""

    name: str
    title: str
    caption: str
    draw: Callable[..., Any] | None = None  # the report has those of the figures that belong to no measurement
    each_sample: bool = False
    leads: bool = False  # in the report of one rock
    is_cross_plot: bool = False  # with a point for each rock, so that one rock has none
    laboratory: str = ""  # the key of the laboratory's tables whose points give it a use even then


class Summary(NamedTuple):
    """A table about a whole study, which `make` works out from those of its samples and its flows."""

    name: str
    title: str
    caption: str
    headings: dict[str, str]
    make: Callable[[Any, Any], Any]


@dataclass(frozen=True)
class NoSettings:
    """The settings of a measurement that has none."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement:
    """What a study stores for each sample as NAME.json, and how that is shown.

    Its single values become columns of samples.csv, and the report shows those in `headings`. Each of its `tables`
    has a row for each item of the stored lists that are named like its columns, unless `rows` makes them.
    """

    name: str
    commands: tuple[Command, ...] = ()  # for users, and the stages that only a study runs
    material_keys: tuple[str, ...] = ()  # that its result depends on
    settings: type[Any] = NoSettings
    section: str = ""  # of the config that holds the settings, if not its name
    headings: dict[str, str] = field(default_factory=dict)
    headline: tuple[str, ...] = ()  # those of the headings that the report opens with
    tables: dict[str, tuple[str, ...]] = field(default_factory=dict)
    curves: tuple[str, ...] = ()  # those of the tables that the data set holds
    rows: Callable[[Values, float], Rows] | None = None  # from the stored values and the voxel size
    summaries: tuple[Summary, ...] = ()
    figures: tuple[Figure, ...] = ()
    check_materials: "Callable[[Materials], None]" = lambda materials: None  # raises before any job starts
    result: Callable[[Values, Path], Any] = lambda values, path: values  # what `liets.read` makes of its file

    def tabulate(self, values: Values, voxel_size_um: float) -> Rows:
        """Return a stored result's columns of samples.csv, and its rows of each of the `tables`."""
        if self.rows:
            return self.rows(values, voxel_size_um)
        tables = {name: list(zip(*(values[key] for key in keys), strict=True)) for name, keys in self.tables.items()}
        return single_values(values), tables


@dataclass(frozen=True, eq=False, kw_only=True)
class VolumeMeasurement(Measurement):
    """A measurement that is one function of the voxels. Its command follows, and it can be called."""

    description: str  # of the command. The first line is its summary
    measure: "Callable[[Volume, Materials | None, Any, int], Values]"  # with the settings and the threads
    cost: Cost | None = None  # unless study/resources.py works that out, and its solver checks for the memory
    add_arguments: Callable[[ArgumentParser], None] | None = None  # for another layout of its flags
    brief: Callable[[Values], Values] = single_values  # what a person is shown
    plot: Callable[[str, Values, str], None] | None = None  # for --plot, from the image's name and to a path

    def __call__(
        self, volume: "Volume", *, materials: GivenMaterials | None = None, threads: int | None = None, **settings: Any
    ) -> Values:
        """Measure a rock, and issue the result's warnings. The keywords are the fields of its settings."""
        from liets.jit.memory import require_memory
        from liets.jit.threads import thread_count
        from liets.materials.description import parse_materials

        chosen = checked(self.settings, settings)
        if self.cost:
            voxels = volume.voxels.size
            require_memory(self.cost.working_bytes(voxels, voxels * volume.porosity), f"Measuring {self.name}")
        parsed = None if materials is None else parse_materials(materials)
        values = self.measure(volume, parsed, chosen, thread_count(threads))
        announce(values.get("warnings", []), volume.warnings)
        return values

    def __post_init__(self) -> None:
        command = Command(self.name, self.add_arguments or self._add_arguments, self._run, self.description)
        object.__setattr__(self, "commands", (command,))  # the class is frozen

    def _add_arguments(self, parser: ArgumentParser) -> None:
        if self.material_keys:
            options.add_materials(parser, f"it reads {', '.join(self.material_keys)}")
        add_flags(parser, self.settings)
        options.add_image(parser)
        if self.plot:
            options.add_plot(parser, "the result")
        options.add_result(parser)

    def _run(self, args: Namespace) -> None:
        picture = args.plot if self.plot else None
        options.check_plot(picture)
        settings = dataclasses.asdict(checked(self.settings, from_flags(self.settings, args)))
        materials = options.materials(args, args.output, picture) if self.material_keys else None
        volume = options.load_image(args, args.output, picture)
        values = self(volume, materials=materials, threads=args.threads, **settings)
        options.deliver(args, self.name, values if args.json else self.brief(values), values)
        if self.plot and picture:
            self.plot(Path(args.image).name, values, picture)


Values = dict[str, Any]  # as JSON holds them
Rows = tuple[Values, dict[str, list[tuple[Any, ...]]]]  # the columns of samples.csv, and the rows of other tables
Built = TypeVar("Built")


def single_values(values: Values) -> Values:
    """Keep the values that fit in a cell."""
    return {key: value for key, value in values.items() if not isinstance(value, list | dict)}


def each_axis(values: Values) -> list[Values]:
    """List the results in a stored one, which may be of all the axes."""
    return list(values["along"].values()) if "along" in values else [values]


def build(kind: type[Built], values: Values, **others: Any) -> Built:
    """Make a dataclass from those values that are its fields. The rest follow from them, or copy the user's table."""
    names = {item.name for item in dataclasses.fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in values.items() if name in names} | others)


def build_along_axes(kind: type[Any], quantity: str, values: Values) -> Any:
    """Make the result of one axis, or the `Directions` of all three."""
    from liets.properties.directions import Directions

    if "along" not in values:
        return build(kind, values)
    along = {axis: build(kind, each) for axis, each in values["along"].items()}
    return build(Directions, values, along=along, quantity=quantity)
