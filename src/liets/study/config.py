"""The config of a study. `workflow/schemas/config.schema.json` is generated from these models."""

import itertools
import math
import re
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    TypeAdapter,
    create_model,
    model_validator,
)

from liets.catalogue import METHODS, SEGMENTATIONS, NetworkSolverName
from liets.cli.fields import as_model
from liets.cli.fluids import chosen_pair
from liets.errors import LietsError
from liets.fitting.core_report import MEMBERS, CoreReport
from liets.generation.recipe import Recipe, override
from liets.images.scans.request import OPTIONS, Request
from liets.laboratory.options import CapillaryTable, NmrTable, RelpermTable, Table, TableFile, VelocityTable
from liets.materials.description import Materials, MaterialsKey
from liets.materials.fluids import check_connate_water
from liets.measurement import NoSettings
from liets.properties.twophase.tables import Relperm
from liets.settings import DESCRIBED, Integer, Name, Number, Settings, one_of
from liets.study import materials
from liets.study.measurements import DECLARED, MEASUREMENTS
from liets.study.varied import RELPERM, as_changes, split
from liets.viewer.settings import LAYERS

Count = Annotated[Integer, Field(ge=1)]
if TYPE_CHECKING:
    MeasurementName = str
    MethodName = str
    SegmentationName = str
    LayerName = str
else:
    MeasurementName, MethodName, SegmentationName, LayerName = map(
        one_of, (MEASUREMENTS, METHODS, SEGMENTATIONS, LAYERS)
    )
MOST_SAMPLES = 1_000_000
PATH_VARIABLE = r"<[a-z][a-z0-9_]*>"  # which Snakemake replaces in any path
BLANK = "FILL_IN"  # what `liets init` writes where only the user knows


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


def _fitted_to(value: Any) -> Any:
    """Check it with one message, in place of one for each type that would do."""
    if isinstance(value, dict):
        return CoreReport.parse(value)
    return value if isinstance(value, CoreReport) else TypeAdapter(Name).validate_python(value)


class Fitted(BaseModel):
    """The recipe of a scan's twin, or of a core report's family. Any recipe key beside `fit` overrides the fitted."""

    model_config = ConfigDict(extra="allow", frozen=True, use_attribute_docstrings=DESCRIBED)

    fit: Annotated[Name | CoreReport, BeforeValidator(_fitted_to)]
    """The name of one of the scans, or the numbers of a core report."""
    check: bool = True
    """Whether the fit then compares flow in the scan and in its twins."""
    match_flow: bool = False
    """Whether it goes on until the twin has the scan's permeability and formation factor too."""
    materials: MaterialsKey = {}
    """By label, or the path of a YAML file of them. They override those of a family's porous lining."""

    @model_validator(mode="after")
    def _check_use(self) -> Self:
        if isinstance(self.fit, CoreReport) and (self.match_flow or not self.check):
            raise ValueError("check and match_flow are of a scan's twin, and this is fitted to numbers. Leave them out")
        return self


class Grown(Recipe):
    """A recipe, and what its phases are made of."""

    materials: MaterialsKey = {}
    """By label, or the path of a YAML file of them. 0 is pore, 1 the grains, and 2 on the extra phases."""


# What a twin is taken for while it is planned and checked, before its fit has run.
UNFITTED_SHAPE = (400, 400, 400)
UNFITTED = {"shape": UNFITTED_SHAPE, "porosity": 0.2, "seed_probability": 1e-3, "packing": 0.01}
AnyRecipe = Annotated[
    Annotated[Grown, Tag("<recipe>")] | Annotated[Fitted, Tag("<fitted>")],
    Discriminator(
        lambda v: "<fitted>" if isinstance(v, Fitted) or (isinstance(v, dict) and "fit" in v) else "<recipe>"
    ),
]


def _envelope(value: Any) -> Any:
    """Check an envelope with one message, in place of one for each type that would do."""
    if isinstance(value, dict):
        return Table.parse(value)
    if value not in ("fontainebleau", "none", None) and not isinstance(value, Table):
        raise ValueError(f"should be fontainebleau, none, or a table as in {{path: envelope.csv}}, not {value!r}")
    return value


class Laboratory(Settings):
    """What the permeabilities are plotted against."""

    points: tuple[Table, ...] = ()
    """Tables of porosity and permeability."""
    envelope: Annotated[Table | Literal["fontainebleau", "none"] | None, BeforeValidator(_envelope)] = None
    """A table of porosity and lower and upper permeability, or a name. By default, grown rocks alone are set
    against Fontainebleau sandstone."""
    capillary: tuple[CapillaryTable, ...] = ()
    """Curves to lay over those of capillary pressure."""
    mercury: tuple[CapillaryTable, ...] = ()
    """The same, for tables that are of mercury unless they say otherwise."""
    relperm: tuple[RelpermTable, ...] = ()
    """Curves to lay over those of relative permeability."""
    velocities: tuple[VelocityTable, ...] = ()
    """Tables of porosity, Vp and Vs, to lay over those of elasticity."""
    nmr: tuple[NmrTable, ...] = Field(default=(), max_length=1)
    """One decay or distribution of T2. The relaxivity that fits it is found for each rock."""

    def tables(self) -> list[TableFile]:
        """Return every file that is read."""
        tables = *self.points, self.envelope, *self.capillary, *self.mercury, *self.relperm, *self.velocities, *self.nmr
        return [table for table in tables if isinstance(table, TableFile)]


class Trend(Settings):
    """The power laws in porosity. They are fitted to every rock that conducts, with or without a warning."""

    porosity: tuple[Annotated[Number, Field(ge=0, le=1)], Annotated[Number, Field(ge=0, le=1)]] = (0.0, 1.0)
    """The lowest and highest total porosity that is fitted, as fractions."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.porosity[0] >= self.porosity[1]:
            raise ValueError("porosity: give the lowest value, then a higher one, as in [0.09, 0.3]")
        return self


class View(Settings):
    """The report's view of one rock in three dimensions."""

    layers: tuple[LayerName, ...] | None = None
    """By default the pores, the phases, and the network or streamlines of that rock's own methods. [] for no view."""
    axis: Literal["x", "y", "z"] = "x"
    """Of its flow."""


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


class DataSet(Settings):
    """What the data set holds besides the voxels, results and curves."""

    fields: bool = False
    """Whether it holds the velocity and pressure of each Stokes flow."""


def _as_data_set(value: Any) -> Any:
    """Check it with one message, in place of one for each type that would do."""
    if isinstance(value, dict):
        return DataSet.parse(value)
    return value if isinstance(value, DataSet) else TypeAdapter(bool).validate_python(value)


class Benchmark(Settings):
    """What the `benchmark` target times."""

    sizes: tuple[Annotated[Integer, Field(ge=20)], ...] = Field(default=(200, 300, 400, 600, 800, 1000), min_length=1)
    """Cube edges for the tuned engine. Those that do not fit in memory are left out."""
    slow_sizes: tuple[Annotated[Integer, Field(ge=20)], ...] = Field(default=(50, 75, 100), min_length=1)
    """Cube edges for the paper's algorithms on the CPU."""
    case_size: Integer = Field(default=400, ge=20)
    """Cube edge at which the engines are compared."""
    repeats: Count = 3
    """Runs of the tuned engine, whose median counts."""


class _Samples(Settings):
    title: Name = "Digital rock study"
    """Of the report."""
    output: Annotated[Name, Field(pattern=r"^[^{}]+$")] = "results"
    """The folder for everything that is made."""
    seed: Integer = Field(default=1, ge=0)
    """With a sample's identity, this decides its random seed."""
    device: Literal["cpu", "cuda", "auto"] = "cpu"
    """For growth. With 'cuda' the growth jobs ask the scheduler for a GPU."""
    threads: Count = 4
    """The most that a growth, Stokes or relperm job takes."""
    keep_volumes: bool = True
    """If false, voxel images are deleted as soon as they have been measured."""
    dataset: Annotated[bool | DataSet, BeforeValidator(_as_data_set)] = False
    """If true, the grown rocks and their results also go into one HDF5 file. {fields: true} adds their flow fields."""
    segmentation: SegmentationName = "fast"
    """The watershed behind sizes and SNOW networks."""
    network_solver: NetworkSolverName = "liets"
    """Whose solver finds the permeability of the networks."""
    recipes: dict[Name, AnyRecipe] = {}
    sweeps: dict[Name, Sweep] = {}
    scans: dict[Name, Scan] = {}


if TYPE_CHECKING:

    class _Measured(_Samples):
        def __getattr__(self, section: str) -> Any: ...

else:
    _MODELS = {
        each.section or name: as_model(each.settings)
        for name, each in DECLARED.items()
        if each.settings is not NoSettings
    }
    _SECTIONS = {name: (model, model()) for name, model in _MODELS.items()}
    _Measured = create_model("_Measured", __base__=_Samples, **_SECTIONS)


class Study(_Measured):
    """Everything that a run of the workflow depends on."""

    view: View = View()
    laboratory: Laboratory = Laboratory()
    trend: Trend = Trend()
    plots: Plots = Plots()
    benchmark: Benchmark = Benchmark()

    @model_validator(mode="after")
    def _check_fits(self) -> Self:
        fitted = {name: each for name, each in self.recipes.items() if isinstance(each, Fitted)}
        for name, each in fitted.items():
            Recipe.parse(override(UNFITTED, each.model_extra or {}), f"recipes.{name}")
            if isinstance(each.fit, CoreReport):
                continue
            if each.fit not in self.scans:
                raise ValueError(f"recipes.{name}.fit: '{each.fit}' is not among the scans {[*self.scans]}")
            if not self.scans[each.fit].whole:
                raise ValueError(f"recipes.{name}.fit: a fit needs its scan whole. Give it a cropped one of its own")
            if any(other.fit == each.fit and other.match_flow != each.match_flow for other in fitted.values()):
                raise ValueError(
                    f"recipes.{name}: the twins of one scan share one fit. Give them the same match_flow, or list the "
                    "scan again under another name"
                )
        return self

    @model_validator(mode="after")
    def _check_sweeps(self) -> Self:
        if re.search(PATH_VARIABLE, self.output):
            raise ValueError("output: Snakemake takes a <word> in a path for a variable. Choose another folder")
        if not self.sweeps and not self.scans:
            raise ValueError("the study has no samples. Add sweeps or scans")
        if (
            count := sum(each.count_samples() for each in (*self.sweeps.values(), *self.scans.values()))
        ) > MOST_SAMPLES:
            raise ValueError(
                f"the study has {count:,} samples, and the limit is {MOST_SAMPLES:,}. They multiply: lower count, "
                "realizations or subvolumes, or vary fewer values"
            )
        if self.dataset and not self.sweeps:
            raise ValueError("dataset: it holds grown rocks, and the study has none. Add a sweep")
        if self.has_fields and not any("stokes" in sweep.methods for sweep in self.sweeps.values()):
            raise ValueError("dataset.fields: they are of Stokes flow, which no sweep has. Add methods: [stokes]")
        for name, sweep in self.sweeps.items():
            if sweep.recipe not in self.recipes:
                raise ValueError(f"sweeps.{name}.recipe: '{sweep.recipe}' is not among the recipes {[*self.recipes]}")
            if sweep.members and not isinstance(getattr(self.recipes[sweep.recipe], "fit", None), CoreReport):
                raise ValueError(f"sweeps.{name}.members: only a recipe that is fitted to a core report has members")
            own = self.materials_of(sweep.recipe)
            for varied in sweep.combinations():
                recipe, base = self.recipe_of(name, varied), self.recipes[sweep.recipe]
                labels = None if isinstance(base, Fitted) else [str(label) for label in range(len(recipe.phases) + 1)]
                middles = {key: sum(ends) / 2 for key, ends in sweep.draw.ranges.items()} if sweep.draw else {}
                given = materials.changed(own, split(varied | middles).materials, f"sweeps.{name}")
                self.changed_relperm(split(varied).relperm, f"sweeps.{name}.vary")
                sweep.check_materials(given, labels, f"sweeps.{name}")
                if (
                    recipe.ndim == 2
                    and sweep.methods
                    and (any(METHODS[m].network for m in sweep.methods) or "z" in sweep.axes)
                ):
                    raise ValueError(f"sweeps.{name}: a 2D rock takes methods: [stokes], and axes x or y")
                if recipe.ndim == 2 and (sweep.subvolumes or {"capillary", "relperm"} & {*sweep.measure}):
                    raise ValueError(f"sweeps.{name}: subvolumes, capillary and relperm need a 3D rock")
        return self

    @model_validator(mode="after")
    def _check_scans(self) -> Self:
        for name, scan in self.scans.items():
            for of_recipe, of_materials, of_relperm in map(split, scan.combinations()):
                self.changed_relperm(of_relperm, f"scans.{name}.vary")
                varied = of_recipe | of_materials  # a scan has no recipe, so such a key is refused as a material's
                scan.check_materials(
                    materials.changed(scan.materials, varied, f"scans.{name}.vary"), None, f"scans.{name}"
                )
        return self

    @model_validator(mode="after")
    def _check_fluids(self) -> Self:
        for kind, entries in ("sweeps", self.sweeps), ("scans", self.scans):
            for name, each in entries.items():
                for section in {"capillary", "relperm"} & {*each.measure}:
                    check_connate_water(each.connate_water or 0, chosen_pair(getattr(self, section)))
                if ":" in (self.relperm.oil_wet_fraction or "") and "relperm" in each.measure and not each.uncertainty:
                    raise ValueError(
                        f"{kind}.{name}: a range of relperm.oil_wet_fraction is for the low and high cases. Add "
                        "uncertainty: true"
                    )
        return self

    @property
    def has_fields(self) -> bool:
        """Whether its data set holds flow fields."""
        return isinstance(self.dataset, DataSet) and self.dataset.fields

    def changed_relperm(self, changes: dict[str, Any], where: str = "") -> Relperm:
        """Return the section `relperm`, with values for keys such as relperm.oil_wet_fraction."""
        own = {key.removeprefix(RELPERM): value for key, value in changes.items()}
        if own and (self.relperm.method != "network" or "method" in own):
            raise LietsError(f"{where}: to vary keys of relperm, set its method to network")
        section = self.relperm.parse(self.relperm.model_dump(exclude_unset=True) | own, where) if own else self.relperm
        return Relperm(**vars(section))

    def materials_of(self, recipe: str) -> Materials:
        """Return the materials of one of the recipes, with the porous lining that a core report may call for."""
        base = self.recipes[recipe]
        if not (isinstance(base, Fitted) and isinstance(base.fit, CoreReport)):
            return base.materials
        return materials.over_lining(base.fit, base.materials, f"recipes.{recipe}")

    def given_keys(self, sweep: str) -> dict[str, Any]:
        """Return the keys of the recipe of `sweep`."""
        base = self.recipes[self.sweeps[sweep].recipe]
        if isinstance(base, Fitted):
            return override(UNFITTED, base.model_extra or {})
        return base.model_dump(exclude_unset=True, exclude={"materials"})

    def recipe_of(self, sweep: str, varied: dict[str, Any]) -> Recipe:
        """Return the recipe of `sweep`, with the `varied` keys changed."""
        given, changes, where = self.given_keys(sweep), split(varied).recipe, f"sweeps.{sweep}.vary"
        inner = {key: value for key, value in changes.items() if "." in key}  # such as extra_phases.0.fraction
        given = override(given, {key: value for key, value in changes.items() if key not in inner})
        if inner:
            given = override(given, as_changes(inner, Recipe.parse(given, where).model_dump(mode="json")))
        return Recipe.parse(given, where)
