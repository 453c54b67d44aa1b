"""How a study's tables and report show NMR."""

from typing import TYPE_CHECKING

from liets.measurement import Figure, Measurement, Rows, Summary, Values
from liets.properties.nmr.settings import (
    MATERIAL_KEYS,
    NmrSettings,
)

if TYPE_CHECKING:
    import pandas as pd


CURVES = ("time_s", "magnetization", "t2_s", "t2_distribution")
COLUMNS = (
    "t2_log_mean_s",
    "nmr_porosity",
    "bound_fluid",
    "free_fluid",
    "sdr_permeability_mD",
    "timur_coates_permeability_mD",
)


def _rows(values: Values, voxel_size_um: float) -> Rows:
    columns = {key: values[key] for key in COLUMNS} | {"quick_permeability_mD": values["permeability_mD"]}
    if measured := values["laboratory"]:
        columns |= {"fitted_relaxivity_um_per_s": measured["relaxivity_um_per_s"], "nmr_misfit": measured["misfit"]}
    decay, distribution = (list(zip(*map(values.__getitem__, keys), strict=True)) for keys in (CURVES[:2], CURVES[2:]))
    return columns, {"t2_distribution": distribution, "nmr_decay": decay}


def _fit_constants(samples: "pd.DataFrame", flows: "pd.DataFrame") -> "pd.DataFrame":
    from liets.properties.nmr.calibration import fit_constants

    return fit_constants(samples, flows)


NMR_MEASUREMENT = Measurement(
    name="nmr",
    settings=NmrSettings,
    material_keys=MATERIAL_KEYS,
    headings={
        "t2_log_mean_s": "T2 log mean (s)",
        "bound_fluid": "Bound fluid",
        "sdr_permeability_mD": "SDR (mD)",
        "timur_coates_permeability_mD": "Timur-Coates (mD)",
        "fitted_relaxivity_um_per_s": "Relaxivity that fits (µm/s)",
        "nmr_misfit": "Its misfit",
    },
    headline=("t2_log_mean_s", "fitted_relaxivity_um_per_s"),
    tables={"t2_distribution": CURVES[2:], "nmr_decay": CURVES[:2]},
    curves=("t2_distribution", "nmr_decay"),
    rows=_rows,
    summaries=(
        Summary(
            "nmr_constants",
            "Constants for NMR permeability",
            "SDR is a φ⁴ T2², with T2 in ms, and Timur-Coates is (100 φ / C)⁴ (free / bound)². Each constant is fitted "
            "in logarithms. A scatter of 2 means that the law is typically off by that factor. The rocks' permeability "
            "is by the study's Stokes flow, or else by a quick one.",
            {
                "name": "Recipe or scan",
                "rocks": "Rocks",
                "sdr_constant": "SDR's a (mD/ms²)",
                "sdr_scatter": "Its scatter",
                "timur_coates_rocks": "Rocks with bound fluid",
                "timur_coates_constant": "Timur-Coates's C",
                "timur_coates_scatter": "Its scatter",
            },
            _fit_constants,
        ),
    ),
    figures=(
        Figure(
            "nmr",
            "NMR decay and T2 distribution",
            "Of the rock full of one fluid. The distribution comes from inverting the decay, as a laboratory's does.",
            leads=True,
        ),
        Figure(
            "nmr_permeability",
            "Permeability from NMR",
            "Each law with the constant that was fitted over all the rocks, against their flow. Timur and Coates's "
            "needs bound fluid.",
            is_cross_plot=True,
        ),
    ),
)
