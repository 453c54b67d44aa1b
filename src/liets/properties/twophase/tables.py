"""Relative permeability, in the image or on a network, and its tables for simulators."""

from typing import Any

from liets.materials.fluids import PROCESSES
from liets.measurement import Figure, Measurement, Rows, Values
from liets.properties.twophase.capillary_settings import CapillarySettings
from liets.properties.twophase.relperm_settings import RelpermSettings
from liets.properties.twophase.settings import CUTS

COLUMNS = ("wetting_saturation", "k_wetting", "k_nonwetting", "pressure_Pa")
CYCLE = ("drainage", "imbibition", "second_drainage")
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


RELPERM = Measurement(
    name="relperm",
    settings=RelpermSettings,
    material_keys=("porosity",),
    headings={"trapped_saturation": "Trapped saturation", "amott_harvey_index": "Amott-Harvey index"},
    tables={
        "relperm": ("process", *COLUMNS, "k_nonwetting_extrapolated", "resistivity_index"),
        "corey": ("process", "fluid", "residual", "endpoint", "exponent", "misfit"),
        "let": LET_COLUMNS,
    },
    curves=("relperm",),
    rows=_rows,
    figures=(
        Figure(
            "relperm",
            "Relative permeability",
            "For slow flow. The image model is of a strongly wetted rock, without films; in its slices flow is "
            "from left to right, and the wetting fluid is blue. The network model's curves are means over seeds. "
            "Bands span the low and high cases of the rock's region. The tangent from a flood's start gives its front.",
            each_sample=True,
            leads=True,
        ),
    ),
)


def _rows_of_capillary(values: Values, voxel_size_um: float) -> Rows:
    pressures = values["pressure_Pa"]
    resolved, unknown = [each <= values["resolved_up_to_Pa"] for each in pressures], [None] * len(pressures)
    columns = values["wetting_saturation"], values["leverett_j"] or unknown, resolved, values.get("height_m") or unknown
    return {key: values[key] for key in ("breakthrough_pressure_Pa", "resolved_up_to_Pa")}, {
        "capillary": list(zip(pressures, *columns, strict=True)),
        "throat_sizes": list(zip(values["throat_diameter_um"], values["throat_volume_fraction"], strict=True)),
    }


CAPILLARY = Measurement(
    name="capillary",
    settings=CapillarySettings,
    material_keys=("porosity", "throat_diameters_um"),
    headings={"breakthrough_pressure_Pa": "Breakthrough (Pa)"},
    tables={
        "capillary": ("pressure_Pa", "wetting_saturation", "leverett_j", "resolved", "height_m"),
        "throat_sizes": ("diameter_um", "volume_fraction"),
    },
    curves=("capillary", "throat_sizes"),
    rows=_rows_of_capillary,
    figures=(
        Figure(
            "capillary",
            "Capillary pressure",
            "Slow drainage by pore morphology, the share of the pore volume that is entered through each size of "
            "throat, and the Leverett J function. Dotted parts show the image more than the rock. A laboratory's "
            "J is scaled by the first rock's permeability and porosity. Its misfit is in saturation.",
            leads=True,
        ),
    ),
)
