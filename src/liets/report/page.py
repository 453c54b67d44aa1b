"""The report: one HTML file that holds its own pictures, and needs no network."""

import base64
import platform
from collections import defaultdict
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from liets.cells import format_cell
from liets.errors import kind_of
from liets.fitting.summaries import QUANTITIES
from liets.properties.twophase.settings import CASES
from liets.report import findings, summary
from liets.storage.files import PathLike, write_text
from liets.storage.results import read_measurement
from liets.study.figures import calibration_of
from liets.study.figures import figures as planned_figures
from liets.study.measurements import MEASUREMENTS
from liets.study.phases import ENTRIES
from liets.study.regions import read_regions
from liets.study.source_hash import version_of
from liets.study.stored import StoredStudy
from liets.study.tables import SEPARATOR, read_table

MOST_ROWS = 200  # of a table; its CSV file has the rest
PACKAGES = ("liets", "snakemake", "numpy", "scipy", "numba", "porespy", "openpnm", "pypne", "matplotlib")
SAMPLE_COLUMNS = {
    "sample": "Sample",
    "porosity": "Porosity",
    "total_porosity": "Total porosity",
    "marks": "Warnings",
    "spacing_voxels": "Spacing",
    "seeds_requested": "Seeds wanted",
    "seeds_placed": "Seeds placed",
} | {key: heading for measurement in MEASUREMENTS.values() for key, heading in measurement.headings.items()}
RESULT_COLUMNS = {
    "sample": "Sample",
    "method": "Method",
    "axis": "Axis",
    "porosity": "Porosity",
    "total_porosity": "Total porosity",
    "permeability_mD": "Permeability (mD)",
    "marks": "Warnings",
    "inside_envelope": "Inside envelope",
    "error_estimate": "Iteration error",
    "ratio_to_stokes": "Over Stokes",
    "critical_diameter_um": "Critical diameter (µm)",
    "formation_factor_smooth": "Formation factor, smooth",
    "formation_factor": "Formation factor, staircase",
    "tortuosity": "Tortuosity",
    "dissipation": "Dissipation, by label",
    "flag": "Flag",
}
FIT_COLUMNS = {
    "name": "Recipe or scan",
    "method": "Method",
    "results": "Results",
    "inside_envelope": "Inside envelope",
    "not_percolating": "Not percolating",
    "not_converged": "Not converged",
    "outside_range": "Outside trend.porosity",
    "fitted": "In the fit",
    "prefactor_mD": "a (mD)",
    "exponent": "b",
    "warned": "With a warning of their own",
    "exponent_without_warned": "b without those",
    "formation_a": "Archie's a",
    "formation_m": "and m",
    "archie_exponent": "m, if a is 1",
}
FAILURE_COLUMNS = {"sample": "Sample", "step": "Step", "reason": "Reason"}
MISFIT_COLUMNS = {
    "sample": "Sample",
    "label": "Laboratory",
    "plug": "Plug",
    "curve": "Curve",
    "process": "Process",
    "misfit": "Misfit",
    "pressure_ratio": "Our pressure over theirs",
}
FAMILY_COLUMNS = {"name": "Core report", "quantity": "Quantity", "given": "Given", "low": "Lowest", "high": "Highest"}
PHASE_COLUMNS = {
    "sample": "Sample",
    "label": "Label",
    "role": "Role",
    "fraction": "Share of the rock",
    "porosity": "Its porosity",
    "permeability_mD": "Its permeability (mD)",
    "cementation_exponent": "Its m",
    "conductivity": "Its conductivity",
    "mineral": "Its mineral",
    "bulk_modulus_GPa": "Its bulk modulus (GPa)",
    "shear_modulus_GPa": "Its shear modulus (GPa)",
    "t2_s": "Its T2 (s)",
}
ANISOTROPY_COLUMNS = (
    {"sample": "Sample", "quantity": "Quantity", "anisotropy": "Highest over lowest"}
    | {entry: entry for entry in ENTRIES}
    | {f"principal_{rank}": f"Principal value {rank}" for rank in (1, 2, 3)}
)
GROUP_COLUMNS = {
    "group": "Group",
    "quantity": "Quantity",
    "method": "Method",
    "axis": "Axis",
    "realizations": "Rocks",
    "not_percolating": "Not percolating",
    "mean": "Mean",
    "lower": "95% from",
    "upper": "to",
    "median": "Median of all",
}


def write_page(plan: StoredStudy, path: PathLike) -> None:
    """Write the report from the study's tables and figures."""
    samples, results, fits = (read_table(plan, name) for name in ("samples", "permeability", "fits"))
    results["flag"], results["dissipation"] = "", _dissipation(results, read_table(plan, "dissipation"))
    if "total_porosity" not in samples:
        del results["total_porosity"]
    results.loc[~results["converged"].astype(bool), "flag"] = "not converged"
    results.loc[~results["percolates"].astype(bool), "flag"] = "does not percolate"
    warnings, uncertainty, regions = _Warnings(), read_table(plan, "uncertainty"), read_regions(plan)
    samples["marks"], results["marks"] = warnings.mark(samples), warnings.mark(results)
    flags = {
        "No path crosses the rock, so its permeability is 0": results.query("flag == 'does not percolate'")["sample"],
        "Not converged, so not to be trusted": results.query("flag == 'not converged'")["sample"],
    }
    figures = [
        (name, figure.title, figure.caption, base64.b64encode(plan.figure(name, "png").read_bytes()).decode())
        for name, figure in planned_figures(plan).items()
    ]
    # `benchmark` does not reach this job, so it would show its default.
    settings = plan.study.model_dump(mode="json", exclude_none=True, exclude={"benchmark"})
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"))
    page = template.render(
        title=plan.study.title,
        grown=int((samples["kind"] == "grown").sum()),
        scanned=int((samples["kind"] == "scan").sum()),
        flags={text: list(ids.unique()) for text, ids in flags.items() if len(ids)},
        findings=_table(findings.findings(plan, samples, results, uncertainty), findings.COLUMNS, ""),
        two_fluids=_table(summary.two_fluids(plan, samples, regions), summary.COLUMNS, ""),
        entry_fluids=plan.study.capillary.fluids,
        viscosity_ratio=plan.study.relperm.viscosity_ratio,
        cases=CASES if regions else (),
        no_region=read_measurement(plan.simulator("regions.json"))["left_out"] if plan.has_regions else {},
        parts_of_ranges=_table(summary.parts_of_ranges(uncertainty), summary.PART_COLUMNS, "uncertainty"),
        varied=_table(summary.what_was_varied(regions), summary.VARIED_COLUMNS, ""),
        families=_table(read_table(plan, "families").replace({"quantity": QUANTITIES}), FAMILY_COLUMNS, "families"),
        misfits=_table(read_table(plan, "misfits"), MISFIT_COLUMNS, "misfits"),
        leverett=read_table(plan, "leverett").fillna("").to_dict("records"),
        inside=findings.inside_envelope(fits),
        calibration=calibration_of(plan.samples.values()),
        has_totals="total_porosity" in samples,
        view=_view(plan),
        figures=figures,
        failures=_table(read_table(plan, "failures"), FAILURE_COLUMNS, "failures"),
        fits=_table(fits, FIT_COLUMNS, "fits"),
        results=_table(results.sort_values("flag", ascending=False, kind="stable"), RESULT_COLUMNS, "permeability"),
        groups=_table(read_table(plan, "groups").query("realizations > 1"), GROUP_COLUMNS, "groups"),
        summaries=[
            (each, _table(read_table(plan, each.name), each.headings, each.name))
            for measurement in MEASUREMENTS.values()
            for each in measurement.summaries
        ],
        phases=_table(read_table(plan, "phases"), PHASE_COLUMNS, "phases"),
        anisotropy=_table(read_table(plan, "anisotropy"), ANISOTROPY_COLUMNS, "anisotropy"),
        parts=int((samples["kind"] == "part").sum()),
        samples=_table(samples, SAMPLE_COLUMNS, "samples"),
        fontainebleau=plan.study.laboratory.envelope in (None, "fontainebleau")
        and fits["inside_envelope"].notna().any(),
        fitted=fits["exponent"].notna().any(),
        warnings=warnings.groups,
        notes=_notes(read_table(plan, "notes")),
        settings=yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, default_flow_style=None),
        versions={"Python": platform.python_version()} | {name: version_of(name) for name in PACKAGES},
    )
    write_text(path, page)


def _view(plan: StoredStudy) -> str | None:
    """Return the page with the view in three dimensions, unless the study has none or its rock failed."""
    viewed = plan.viewed()
    if not viewed or plan.failure_of(plan.name("view", viewed[0])):
        return None
    return Path(plan.path("view", viewed[0])).read_text(encoding="utf-8")


class _Warnings:
    """This numbers the warnings. Those that differ only in their figures share a number."""

    def __init__(self) -> None:
        self.groups: dict[str, dict[tuple[str, str], None]] = {}  # each sample and text, once and in order

    def mark(self, table: pd.DataFrame) -> list[str]:
        """Return the numbers to show in each row."""
        marks = []
        for sample, cell in zip(table["sample"], table["warnings"], strict=True):
            numbers = []
            for text in cell.split(SEPARATOR) if pd.notna(cell) and cell else ():
                kind = kind_of(text)
                self.groups.setdefault(kind, {})[sample, text] = None
                numbers.append(list(self.groups).index(kind) + 1)
            marks.append(", ".join(f"W{number}" for number in sorted(numbers)))
        return marks


def _dissipation(results: pd.DataFrame, shares: pd.DataFrame) -> list[str]:
    texts = defaultdict(list)
    for sample, axis, label, share in shares.itertuples(index=False):
        texts[sample, "stokes", axis].append(f"{label}: {share:.0%}")
    return [", ".join(texts[row]) for row in results[["sample", "method", "axis"]].itertuples(index=False, name=None)]


def _notes(notes: pd.DataFrame) -> dict[tuple[str, str], list[tuple[str, str]]]:
    """Return what was done to each scan and table."""
    grouped: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for kind, name, level, text in notes.itertuples(index=False):
        grouped.setdefault((kind, name), []).append((level, text))
    return grouped


def _table(table: pd.DataFrame, columns: dict[str, str], name: str) -> dict[str, Any]:
    shown = [key for key in columns if key in table and table[key].replace("", None).notna().any()]
    rows = [
        [format_cell(None if pd.isna(value) else value) for value in row]
        for row in table[shown].head(MOST_ROWS).itertuples(index=False)
    ]
    flagged = (table.head(MOST_ROWS).reindex(columns=["flag", "marks"]).fillna("") != "").any(axis=1).tolist()
    headings = [columns[key] for key in shown]
    return {"name": name, "headings": headings, "rows": list(zip(rows, flagged, strict=False)), "total": len(table)}
