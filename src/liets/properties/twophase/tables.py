"""Relative permeability, in the image or on a network, and its tables for simulators."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from liets.cli.fluids import name_of_pair
from liets.cli.relperm import COLUMNS, COMMAND, CYCLE
from liets.cli.relperm_stages import STAGES
from liets.measurement import Figure, Measurement, Rows, Values, build
from liets.properties.twophase.relperm_settings import Relperm
from liets.properties.twophase.settings import CUTS, PROCESSES

if TYPE_CHECKING:
    from liets.study.plan import Plan
    from liets.study.samples import Sample

LET_COLUMNS = ("process", "fluid", "residual", "endpoint", "L", "E", "T", "misfit", "largest_miss")


def _rows(values: Values, voxel_size_um: float) -> Rows:
    rows: dict[str, list[tuple[Any, ...]]] = {"relperm": [], "corey": [], "let": []}
    for process in filter(values.get, CYCLE):
        curves = values[process]
        marks = curves.get("k_nonwetting_extrapolated") or [False] * len(curves["wetting_saturation"])
        indices = curves.get("resistivity_index") or [None] * len(marks)
        points = zip(*(curves[key] for key in COLUMNS), marks, indices, strict=True)
        rows["relperm"] += [(process, *point) for point in points]
        for fluid in ("wetting", "nonwetting") if (corey := curves["corey"]) else ():
            fitted = (corey[f"{fluid}_{key}"] for key in ("residual", "endpoint", "exponent"))
            rows["corey"].append((process, fluid, *fitted, corey["misfit"]))
        if let := curves.get("let"):
            for fluid, residual in ("wetting", let["driest_saturation"]), ("nonwetting", let["residual"]):
                rows["let"].append((process, fluid, residual, *let[fluid].values(), let["misfit"], let["largest_miss"]))
    has_curves = bool(values["drainage"]["wetting_saturation"])  # or its zeros would count in a group's mean
    ends = "initial_nonwetting_saturation", "trapped_saturation"
    columns = {key: values[key] if has_curves else None for key in ends}
    columns |= {key: values.get(key) for key in CUTS}
    if values.get("network"):
        columns |= {key: values[key] for key in ("amott_water_index", "amott_oil_index", "amott_harvey_index")}
        columns |= {f"{key}_scatter": value for key, value in (values["scatter"] or {}).items()}
        columns |= {f"saturation_exponent_{name}": values[name]["saturation_exponent"] for name in PROCESSES}
    return columns, rows


def _result(values: Values, path: Path) -> Any:
    from liets.properties.twophase.corey import Corey
    from liets.properties.twophase.fits import with_fits
    from liets.properties.twophase.let import Let
    from liets.properties.twophase.result import Curves, RelativePermeability
    from liets.storage.results import read_arrays

    def as_curves(curves: Values) -> Curves:
        corey, let = curves["corey"], curves.get("let")
        return build(Curves, curves, corey=corey and build(Corey, corey), let=let and Let.from_summary(let))

    processes = {name: as_curves(values[name]) for name in (*CYCLE, "imbibition_of_gas") if values.get(name)}
    beside = path.with_name("fluids.npz")  # where a study keeps the slices
    has_slices = path.name == "relperm.json" and beside.exists() and not values.get("network")
    facts, pictures = read_arrays(beside, "preview") if has_slices else ({}, {})
    found = build(RelativePermeability, values | facts, **processes, fluids=name_of_pair(values), pictures=pictures)
    # A file from before the smooth curves gets them now.
    return found if "viscosity_ratio" in values else with_fits(found, found.viscosity_ratio)


def _draw(plan: "Plan", sample: "Sample") -> Any:
    from liets.properties.twophase.plot.relperm import draw_relperm

    return draw_relperm(plan, sample)


RELPERM = Measurement(
    name="relperm",
    commands=(COMMAND, *STAGES),
    settings=Relperm,
    material_keys=("porosity",),
    headings={"trapped_saturation": "Trapped saturation", "amott_harvey_index": "Amott-Harvey index"},
    tables={
        "relperm": ("process", *COLUMNS, "k_nonwetting_extrapolated", "resistivity_index"),
        "corey": ("process", "fluid", "residual", "endpoint", "exponent", "misfit"),
        "let": LET_COLUMNS,
    },
    curves=("relperm",),
    rows=_rows,
    result=_result,
    figures=(
        Figure(
            "relperm",
            "Relative permeability",
            "For slow flow. The image model is of a strongly wetted rock, without films; in its slices flow is "
            "from left to right, and the wetting fluid is blue. The network model's curves are means over seeds. "
            "Bands span the low and high cases of the rock's region. The tangent from a flood's start gives its front.",
            _draw,
            each_sample=True,
            leads=True,
        ),
    ),
)
