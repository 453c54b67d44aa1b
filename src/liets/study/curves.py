"""What a study makes of its curves: their misfits against a laboratory's, and one Leverett function."""

from typing import Any

import pandas as pd

from liets.properties.twophase.height import Leverett, fit_leverett
from liets.properties.twophase.misfit import capillary_misfit, relperm_misfits
from liets.storage.results import read_measurement
from liets.study.laboratory import LaboratoryData
from liets.study.plan import Plan

MISFIT_COLUMNS = ["sample", "label", "plug", "curve", "process", "misfit", "pressure_ratio"]


def _results(plan: Plan, name: str) -> dict[str, dict[str, Any]]:
    return {key: read_measurement(plan.path(name, each)) for key, each in plan.samples.items() if name in each.measure}


def misfit_table(plan: Plan, laboratory: LaboratoryData) -> pd.DataFrame:
    """Return a row for each of our curves beside each of the laboratory's."""
    rows = [
        (sample, curve.label, curve.plug, "capillary pressure", "drainage", *capillary_misfit(curve, result))
        for sample, result in (_results(plan, "capillary") if laboratory.capillary else {}).items()
        for curve in laboratory.capillary
    ]
    rows += [
        (sample, curve.label, curve.plug, f"k_{curve.fluid}", process, misfit, None)
        for sample, result in (_results(plan, "relperm") if laboratory.relperm else {}).items()
        for curve in laboratory.relperm
        for process, misfit in relperm_misfits(curve, result).items()
    ]
    return pd.DataFrame(rows, columns=MISFIT_COLUMNS)


def leverett_table(plan: Plan) -> pd.DataFrame:
    """Return one row, if the rocks have heights and drain within their resolution."""
    has_heights = plan.study.capillary.densities_kg_per_m3
    fitted = fit_leverett(list(_results(plan, "capillary").values())) if has_heights else None
    rows = [(fitted.formula(), *fitted, " ".join(fitted.warnings()))] if fitted else []
    return pd.DataFrame(rows, columns=["formula", *Leverett._fields, "warnings"])
