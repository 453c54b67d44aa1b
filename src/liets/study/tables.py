"""Gather the samples' measurements into tidy tables."""

import json
import logging
from typing import Any

import numpy as np
import pandas as pd

from liets.catalogue import MEASUREMENTS
from liets.io.stages import read_arrays, read_measurement
from liets.io.tables import from_cell
from liets.study.laboratory import LaboratoryData
from liets.study.plan import Plan, Sample
from liets.study.rows import tabulate

PERMEABILITY_COLUMNS = [
    "sample", "name", "method", "axis", "boundary", "porosity", "connected_porosity", "permeability_mD",
    "percolates", "converged", "error_estimate", "iterations", "formation_factor", "tortuosity",
]  # fmt: skip

SEPARATOR = " | "  # between the warnings in a cell
logger = logging.getLogger("liets")


def make_tables(plan: Plan) -> dict[str, pd.DataFrame]:
    """Each of the plan's `TABLES`."""
    varied = [key for sweep in plan.study.sweeps.values() for key in sweep.vary if key not in ("porosity", "spacing")]
    samples, flows, doubts = [], [], []
    notes: list[tuple[str, str, str, str]] = []
    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for m in MEASUREMENTS.values() for name in m.tables}
    of_twins = {}
    for scan in plan.fitted():
        fit = read_arrays(plan.path("fit", scan), "fit")[0]
        of_twins[scan.id] = fit["warnings"]
        notes += [("twin", scan.name, "step", text) for text in _fit_steps(fit, scan)]
        notes += [("twin", scan.name, "warning", text) for text in fit["warnings"]]
    for sample in plan.samples.values():
        inherited = of_twins[sample.twin_of.id] if sample.twin_of else []
        facts = read_arrays(plan.path("preview", sample), "preview")[0]
        row = _sample_row(sample, facts, varied)
        doubts.append(SEPARATOR.join(inherited + facts.get("warnings", [])))
        if sample.scan:
            steps = [f"Read from {sample.scan.path}.", *facts["provenance"].get("scan", {}).get("steps", [])]
            pore = sample.scan.request().spelt().get("pore_value")
            steps.append(
                f"The rock has {' x '.join(map(str, facts['shape']))} voxels of {facts['voxel_size_um']:g} µm, and "
                f"porosity {facts['porosity']:.4f}{'' if pore is None else f' with {pore} as pore'}."
            )
            notes += [("scan", sample.name, "step", text) for text in steps]
            notes += [("scan", sample.name, "warning", text) for text in facts.get("warnings", [])]
        for name in filter(sample.measure.__contains__, MEASUREMENTS):
            values = read_measurement(plan.path(name, sample))
            columns, tables = tabulate(MEASUREMENTS[name], values, facts["voxel_size_um"])
            row |= columns
            for table, found in tables.items():
                rows[table] += [(sample.id, *cells) for cells in found]
        samples.append(row)
        for flow in sample.flows:
            result = read_measurement(plan.path("permeability", sample, *flow))
            result["warnings"] = inherited + result.get("warnings", [])
            flows.append({"sample": sample.id, "name": sample.name} | result)

    laboratory = LaboratoryData(plan.study.laboratory)
    for path, reading in laboratory.readings:
        for level, texts in (logging.INFO, reading.steps), (logging.WARNING, reading.warnings):
            for text in texts:
                logger.log(level, "%s: %s", path, text)
                notes.append(("table", path, "step" if level == logging.INFO else "warning", text))
    judged = {sample.id for sample in plan.samples.values() if plan.judged(sample)}
    permeability = pd.DataFrame(flows, columns=PERMEABILITY_COLUMNS)
    is_judged = permeability["sample"].isin(judged)
    lower, upper = laboratory.envelope.bounds(permeability["porosity"].where(is_judged).to_numpy(float))
    inside = permeability["permeability_mD"].between(lower, upper).astype("boolean").mask(np.isnan(lower))
    permeability = permeability.assign(envelope_lower_mD=lower, envelope_upper_mD=upper, inside_envelope=inside)
    permeability["warnings"] = [SEPARATOR.join(flow.get("warnings", [])) for flow in flows]
    measured = {
        name: pd.DataFrame(rows[name], columns=["sample", *headings])
        for measurement in MEASUREMENTS.values()
        for name, headings in measurement.tables.items()
    }
    return measured | {
        "samples": pd.DataFrame(samples).astype({"seed": "Int64"}).assign(warnings=doubts),
        "permeability": permeability,
        "fits": fit_power_laws(permeability, is_judged),
        "laboratory": pd.DataFrame(laboratory.points, columns=["label", "porosity", "permeability_mD"]),
        "envelope": pd.DataFrame(vars(laboratory.envelope)).head(None if judged else 0),
        "notes": pd.DataFrame(notes, columns=["kind", "name", "level", "text"]),
    }


def _fit_steps(fit: dict[str, Any], scan: Sample) -> list[str]:
    keys = ", ".join(f"{key}: {json.dumps(value)}" for key, value in fit["recipe"].items())
    return [
        f"The mismatch is {fit['mismatch']:.2f}. Parts of the scan itself differ by {fit['scatter']:.2f}.",
        *["The scan is a single slice, so isotropy is assumed."] * fit["assumes_isotropy"],
        f"The recipe, in samples/{scan.id}/twin.yaml, is {keys}.",
    ]


def _sample_row(sample: Sample, facts: dict[str, Any], varied: list[str]) -> dict[str, Any]:
    row: dict[str, Any] = {"sample": sample.id, "name": sample.name, "kind": "grown" if sample.recipe else "scan"}
    row |= {"sweeps": "; ".join(sample.sweeps), "realization": sample.realization, "seed": sample.seed}
    row |= dict(zip(("nx", "ny", "nz"), facts["shape"], strict=True))
    row |= {"voxel_size_um": facts["voxel_size_um"], "porosity": facts["porosity"]}
    if sample.recipe:
        recipe = sample.recipe.model_dump(mode="json")
        row |= {"target_porosity": recipe["porosity"], "spacing_voxels": recipe["spacing"]}
        row |= {key: json.dumps(recipe[key]) if isinstance(recipe[key], list | dict) else recipe[key] for key in varied}
        row |= {key: facts["provenance"][key] for key in ("seeds_requested", "seeds_placed", "steps")}
    return row


def fit_power_laws(permeability: pd.DataFrame, is_judged: pd.Series) -> pd.DataFrame:
    """For each recipe or scan and method: the counts, and k = prefactor (100 porosity)^exponent.

    The fit is least squares in logarithms, over the converged results that percolate. An unconverged result
    never counts as inside the envelope.
    """
    rows = []
    for (name, method), group in permeability.groupby(["name", "method"], sort=False):
        usable = group[group["percolates"] & group["converged"]]
        exponent = intercept = np.nan
        if len(usable) > 1 and np.ptp(usable["porosity"]) > 0.005:
            exponent, intercept = np.polyfit(np.log(100 * usable["porosity"]), np.log(usable["permeability_mD"]), 1)
        counts = len(group), usable["inside_envelope"].sum(), group["inside_envelope"].isna().sum()
        counts = counts if is_judged[group.index].all() else (len(group), None, None)
        flags = (~group["percolates"]).sum(), (~group["converged"]).sum()
        rows.append((name, method, *counts, *flags, np.exp(intercept), exponent))
    counted = ["results", "inside_envelope", "beyond_envelope_porosities", "not_percolating", "not_converged"]
    fits = pd.DataFrame(rows, columns=["name", "method", *counted, "prefactor_mD", "exponent"])
    return fits.astype(dict.fromkeys(counted, "Int64"))


def read_table(plan: Plan, name: str) -> pd.DataFrame:
    """A table as it was before writing: names stay text, whatever they look like."""
    text = ("sample", "name", "label", "sweeps", "warnings", "text")
    return pd.read_csv(plan.table(name), converters=dict.fromkeys(text, from_cell), encoding="utf-8-sig")
