"""Gather the samples' measurements into tidy tables."""

import itertools
import json
import logging
from typing import Any, get_type_hints

import numpy as np
import pandas as pd

from liets.fitting.core_report import MEMBERS
from liets.fitting.summaries import QUANTITIES, advice_in_words, check_in_words
from liets.laboratory.capillary import MeasuredCapillary
from liets.laboratory.relperm import MeasuredRelperm
from liets.materials.fluids import MERCURY
from liets.measurement import each_axis
from liets.properties.permeability.settings import METHODS, UNCERTAINTY_KEYS
from liets.properties.permeability.trends import fit_power_laws, has_own_warning, is_in_fit
from liets.storage.results import read_facts, read_measurement
from liets.storage.tables import read_csv
from liets.study import phases
from liets.study.curves import leverett_table, misfit_table
from liets.study.failures import failure_table
from liets.study.groups import group_means
from liets.study.laboratory import LaboratoryData
from liets.study.measurements import MEASUREMENTS
from liets.study.parts import summarise_parts, verdicts
from liets.study.plan import Plan
from liets.study.samples import Sample
from liets.study.scan_config import Scan
from liets.study.varied import split, value_at

PERMEABILITY_COLUMNS = [
    "sample",
    "name",
    "method",
    "axis",
    "boundary",
    "porosity",
    "connected_porosity",
    "permeability_mD",
    "percolates",
    "converged",
    "error_estimate",
    "iterations",
    "formation_factor",
    "tortuosity",
]
# These stand last, so that the others keep their places.
LATER_COLUMNS = ["formation_factor_smooth", "critical_diameter_um", "refine"]
FAMILY_COLUMNS = ["name", "quantity", "given", "low", "high", *(f"member{n}" for n in range(1, MEMBERS + 1))]

SEPARATOR = " | "  # between the warnings in a cell
logger = logging.getLogger("liets")


def make_tables(plan: Plan) -> dict[str, pd.DataFrame]:
    """Return each of the plan's `TABLES`."""
    gathered, laboratory = _Gathered(plan), LaboratoryData(plan.study.laboratory)
    for path, reading in laboratory.readings:
        gathered.note("table", path, reading.steps, reading.warnings, aloud=True)
    samples = pd.DataFrame(gathered.samples).astype({"seed": "Int64"})
    flows = pd.DataFrame(gathered.flows, columns=[*PERMEABILITY_COLUMNS, *LATER_COLUMNS, "total_porosity"]).astype(
        {"percolates": bool, "converged": bool}
    )
    parts = summarise_parts(samples, flows)
    warning_of = {}
    for whole, (alike, text) in verdicts(parts).items():
        gathered.note("parts of", whole, [text] * alike, [text] * (not alike), aloud=True)
        if not alike:
            warning_of[whole] = text
    for row in (*gathered.samples, *gathered.flows):
        if row["sample"] in warning_of:
            row["warnings"].append(warning_of[row["sample"]])
    samples = samples.drop(columns="warnings").assign(
        warnings=[SEPARATOR.join(row["warnings"]) for row in gathered.samples]
    )

    judged = {sample.id for sample in plan.samples.values() if plan.judged(sample)}
    is_judged = flows["sample"].isin(judged)
    lower, upper = laboratory.envelope.bounds(flows["total_porosity"].where(is_judged).to_numpy(float))
    inside = flows["permeability_mD"].between(lower, upper).astype("boolean").mask(np.isnan(lower))
    permeability = flows[PERMEABILITY_COLUMNS].assign(
        envelope_lower_mD=lower, envelope_upper_mD=upper, inside_envelope=inside
    )
    permeability["warnings"] = [SEPARATOR.join(flow["warnings"]) for flow in gathered.flows]
    permeability = permeability.join(flows[LATER_COLUMNS]).assign(ratio_to_stokes=_ratio_to_stokes(flows))
    alone = flows["sample"].isin(plan.standing_alone())
    permeability["in_fit"] = alone & is_in_fit(flows, plan.study.trend.porosity)
    permeability["total_porosity"] = flows["total_porosity"]
    warned = has_own_warning(flows[alone], [flow["warnings"] for flow in itertools.compress(gathered.flows, alone)])
    permeability["warned"] = warned.reindex(flows.index, fill_value=False)
    measured = {
        name: pd.DataFrame(gathered.rows[name], columns=["sample", *headings])
        for measurement in MEASUREMENTS.values()
        for name, headings in measurement.tables.items()
    }
    measured |= {name: pd.DataFrame(rows, columns=phases.COLUMNS[name]) for name, rows in gathered.of_phases.items()}
    whole = samples[samples["sample"].isin(plan.standing_alone())]
    measured |= {each.name: each.make(whole, flows) for own in MEASUREMENTS.values() for each in own.summaries}
    mercury = [curve for curve in laboratory.capillary if curve.fluids == MERCURY]
    return measured | {
        "samples": samples,
        "permeability": permeability,
        "fits": fit_power_laws(permeability[alone], is_judged),
        "groups": group_means(plan, samples, flows),
        "subvolumes": parts,
        "laboratory": pd.DataFrame(laboratory.points, columns=["label", "porosity", "permeability_mD"]),
        "mercury": _curve_rows(mercury, ["label", "pressure_Pa", "wetting_saturation", "plug"]),
        "laboratory_capillary": _curve_rows(laboratory.capillary, [*get_type_hints(MeasuredCapillary)]),
        "laboratory_relperm": _curve_rows(laboratory.relperm, [*get_type_hints(MeasuredRelperm)]),
        "envelope": pd.DataFrame(vars(laboratory.envelope)).head(None if judged else 0),
        "uncertainty": pd.DataFrame(gathered.ranges, columns=["sample", "axis", "quantity", *UNCERTAINTY_KEYS]),
        "misfits": misfit_table(plan, laboratory),
        "leverett": leverett_table(plan),
        "families": pd.DataFrame(gathered.predictions, columns=FAMILY_COLUMNS),
        "failures": failure_table(plan),
        "notes": pd.DataFrame(gathered.notes, columns=["kind", "name", "level", "text"]),
    }


class _Gathered:
    """The stored results as rows. Those of `samples` and `flows` have a list of `warnings`."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.of_twins: dict[str, list[str]] = {}  # the warnings of each fit
        varied = (key for sweep in plan.study.sweeps.values() for key in split(sweep.vary).recipe)
        self.varied = [key for key in varied if key not in ("porosity", "spacing")]
        self.has_materials = any(sample.materials for sample in plan.samples.values())
        self.of_phases: dict[str, list[dict[str, Any]]] = {name: [] for name in phases.COLUMNS}
        self.samples: list[dict[str, Any]] = []
        self.flows: list[dict[str, Any]] = []
        self.ranges: list[dict[str, Any]] = []
        self.notes: list[tuple[str, str, str, str]] = []
        self.rows: dict[str, list[tuple[Any, ...]]] = {name: [] for m in MEASUREMENTS.values() for name in m.tables}
        self.predictions: list[dict[str, Any]] = []
        for source in plan.fitted():
            (self._add_family if source.core else self._add_twin)(source)
        for sample in plan.rocks():
            if sample.scan:
                facts = read_facts(plan.path("preview", sample), "preview")
                self.note("scan", sample.rock.name, _scan_steps(sample.scan, facts), facts.get("warnings", []))
        for sample in plan.samples.values():
            self._add(sample)

    def note(self, kind: str, name: str, steps: list[str], warnings: list[str], aloud: bool = False) -> None:
        """Add to notes.csv. `aloud` is for what no other job has said."""
        for level, word, texts in (logging.INFO, "step", steps), (logging.WARNING, "warning", warnings):
            for text in texts:
                self.notes.append((kind, name, word, text))
                if aloud:
                    logger.log(level, "%s: %s", name, text)

    def _add_twin(self, scan: Sample) -> None:
        fit = read_facts(self.plan.path("fit", scan), "fit")
        composition = phases.composition_of(scan, read_facts(self.plan.path("preview", scan), "preview"))
        self.of_twins[scan.id] = fit["warnings"] + (composition.ignored_by("The twin's fit") if composition else [])
        self.note("twin", scan.name, _fit_steps(fit, scan), self.of_twins[scan.id])

    def _add_family(self, core: Sample) -> None:
        family = read_facts(self.plan.path("family", core), "family")
        self.of_twins[core.id] = family["warnings"]
        where = f"The recipes are in samples/{core.id}, where family.yaml is the middle member's."
        self.note("core report", core.name, [*family["steps"], *advice_in_words(family), where], family["warnings"])
        for name in filter(family["predicted"].__contains__, QUANTITIES):
            row = {"name": core.name, "quantity": name, "given": family["given"].get(name)} | family["predicted"][name]
            self.predictions.append(row | {f"member{n}": m["values"][name] for n, m in enumerate(family["members"], 1)})

    def _add(self, sample: Sample) -> None:
        inherited = self.of_twins[sample.origin.twin_of.id] if sample.origin.twin_of else []
        facts = read_facts(self.plan.path("preview", sample), "preview")
        row, warnings = _sample_row(sample, facts, self.varied), inherited + facts.get("warnings", [])
        if sample.recipe and facts["provenance"].get("seed") != sample.seed:
            replaced = "Its volume was replaced, so its recipe and seed do not give these voxels."
            logger.warning("%s: %s", sample.id, replaced)
            warnings.append(replaced)
            inherited = [*inherited, replaced]  # for its rows of permeability.csv
        composition = phases.composition_of(sample, facts)
        total = composition.total_porosity if composition else facts["porosity"]
        row |= {"total_porosity": total} | sample.material_changes if self.has_materials else {}
        self.of_phases["phases"] += phases.phase_rows(sample, composition) if composition else []
        for name in filter(sample.measure.__contains__, MEASUREMENTS):
            values = read_measurement(self.plan.path(name, sample))
            columns, tables = MEASUREMENTS[name].tabulate(values, facts["voxel_size_um"])
            row, warnings = row | columns, warnings + values.get("warnings", [])
            self.of_phases["anisotropy"] += phases.anisotropy_rows(sample, name, values)
            for table, found in tables.items():
                self.rows[table] += [(sample.id, *cells) for cells in found]
        self.samples.append(row | {"warnings": list(dict.fromkeys(warnings))})
        for method, axis in sample.flows:
            # A network does not wait for the materials, so it has not been told of them.
            ignored = composition.ignored_by("A network") if composition and METHODS[method].network else []
            values = read_measurement(self.plan.path("permeability", sample, method, axis))
            self.of_phases["anisotropy"] += phases.anisotropy_rows(sample, "permeability_mD", values)
            for result in each_axis(values):
                own = {"total_porosity": total, "warnings": inherited + result.get("warnings", []) + ignored}
                self.flows.append({"sample": sample.id, "name": sample.name} | result | own)
                for quantity, ends in (result.get("uncertainty") or {}).items():
                    self.ranges.append({"sample": sample.id, "axis": result["axis"], "quantity": quantity} | ends)
                self.of_phases["dissipation"] += phases.dissipation_rows(sample, result)


def _curve_rows(curves: list[Any], columns: list[str]) -> pd.DataFrame:
    """Return a row for each point of measured curves."""
    parts = [pd.DataFrame({name: getattr(curve, name) for name in columns}) for curve in curves]
    return pd.concat(parts) if parts else pd.DataFrame(columns=columns)


def _ratio_to_stokes(flows: pd.DataFrame) -> pd.Series:
    """Return the ratio of each network result to the Stokes result beside it."""
    direct = (
        flows["permeability_mD"].where((flows["method"] == "stokes") & (flows["permeability_mD"] > 0)).astype(float)
    )
    return (flows["permeability_mD"] / direct.groupby([flows["sample"], flows["axis"]]).transform("max")).where(
        direct.isna()
    )


def _scan_steps(scan: Scan, facts: dict[str, Any]) -> list[str]:
    pore = scan.request().spelt().get("pore_value")
    return [
        f"Read from {scan.path}.",
        *facts["provenance"].get("scan", {}).get("steps", []),
        f"The rock has {' x '.join(map(str, facts['shape']))} voxels of {facts['voxel_size_um']:g} µm, and "
        f"porosity {facts['porosity']:.4f}{'' if pore is None else f' with {pore} as pore'}.",
    ]


def _fit_steps(fit: dict[str, Any], scan: Sample) -> list[str]:
    keys = ", ".join(f"{key}: {json.dumps(value)}" for key, value in fit["recipe"].items())
    return [
        f"The mismatch is {fit['mismatch']:.2f}. Parts of the scan itself differ by {fit['scatter']:.2f}.",
        *check_in_words(fit),
        *["The scan is a single slice, so isotropy is assumed."] * fit["assumes_isotropy"],
        f"The recipe, in samples/{scan.id}/twin.yaml, is {keys}.",
    ]


def _kind(sample: Sample) -> str:
    return "flood" if sample.relperm_changes else "grown" if sample.recipe else "scan" if sample.scan else "part"


def _sample_row(sample: Sample, facts: dict[str, Any], varied: list[str]) -> dict[str, Any]:
    row: dict[str, Any] = {
        "sample": sample.id,
        "name": sample.name,
        "kind": _kind(sample),
    }
    row |= {"sweeps": "; ".join(sample.sweeps), "realization": sample.realization, "seed": sample.seed}
    row |= dict(zip(("nx", "ny", "nz"), facts["shape"], strict=True))
    row |= {"voxel_size_um": facts["voxel_size_um"], "porosity": facts["porosity"]}
    row |= {
        key: json.dumps(value) if isinstance(value, list) else value for key, value in sample.relperm_changes.items()
    }
    if sample.part_of:
        row |= {"part_of": sample.part_of.id, "divisions": sample.divisions}
    if sample.recipe:
        recipe = sample.recipe.model_dump(mode="json")
        row |= {"target_porosity": recipe["porosity"], "spacing_voxels": recipe["spacing"]}
        values = {key: value_at(recipe, key) for key in varied}
        row |= {key: json.dumps(value) if isinstance(value, list | dict) else value for key, value in values.items()}
        row |= {key: value for key, value in sample.drawn.items() if key not in ("porosity", "spacing")}
        row |= {key: facts["provenance"].get(key) for key in ("seeds_requested", "seeds_placed", "steps")}
    return row


def read_table(plan: Plan, name: str) -> pd.DataFrame:
    """Read one of the plan's tables."""
    return read_csv(plan.table(name))
