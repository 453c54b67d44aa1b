"""The config of a study. `workflow/schemas/config.schema.json` is generated from these models."""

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
    model_validator,
)

from liets.errors import LietsError
from liets.fitting.core_report import CoreReport
from liets.generation.recipe import Recipe, override
from liets.images.mesh_settings import MeshSettings
from liets.laboratory.settings import Laboratory
from liets.materials.description import Materials, MaterialsKey
from liets.materials.fluids import check_connate_water
from liets.morphology.settings import SegmentationName
from liets.plotting.settings import Plots
from liets.properties.conductivity.settings import ConductivitySettings
from liets.properties.elasticity.settings import ElasticitySettings
from liets.properties.networks.settings import NetworkSolverName
from liets.properties.nmr.settings import NmrSettings
from liets.properties.permeability.settings import METHODS, StokesSettings
from liets.properties.twophase.capillary_settings import CapillarySettings, chosen_pair
from liets.properties.twophase.tables import RelpermSettings
from liets.settings import DESCRIBED, Integer, Name, Number, Settings, one_of
from liets.study import materials
from liets.study.sample_config import Count, Sweep
from liets.study.scan_config import Scan
from liets.study.varied import RELPERM, as_changes, split
from liets.viewer.settings import LAYERS

if TYPE_CHECKING:
    LayerName = str
else:
    LayerName = one_of(LAYERS)
MOST_SAMPLES = 1_000_000
PATH_VARIABLE = r"<[a-z][a-z0-9_]*>"  # which Snakemake replaces in any path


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


class Study(Settings):
    """Everything that a run of the workflow depends on."""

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
    flow: StokesSettings = StokesSettings()
    conductivity: ConductivitySettings = ConductivitySettings()
    capillary: CapillarySettings = CapillarySettings()
    relperm: RelpermSettings = RelpermSettings()
    elasticity: ElasticitySettings = ElasticitySettings()
    nmr: NmrSettings = NmrSettings()
    mesh: MeshSettings = MeshSettings()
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

    def changed_relperm(self, changes: dict[str, Any], where: str = "") -> RelpermSettings:
        """Return the section `relperm`, with values for keys such as relperm.oil_wet_fraction."""
        own = {key.removeprefix(RELPERM): value for key, value in changes.items()}
        if own and (self.relperm.method != "network" or "method" in own):
            raise LietsError(f"{where}: to vary keys of relperm, set its method to network")
        return self.relperm.parse(self.relperm.model_dump(exclude_unset=True) | own, where) if own else self.relperm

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
