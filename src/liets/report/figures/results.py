"""Collect a study's results for the figures that the properties draw."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from liets.fitting.plot.family import plot_family
from liets.fitting.plot.twin import plot_twin
from liets.images.plot import plot_import
from liets.measurement import each_axis
from liets.morphology.plot.descriptors import plot_descriptors
from liets.plotting import style
from liets.plotting.canvas import Canvas
from liets.plotting.style import GREY, MOST_SERIES, plain, plain_numbers
from liets.properties.conductivity.plot import ConductivitySeries, plot_conductivity
from liets.properties.elasticity.plot import plot_elasticity
from liets.properties.nmr.calibration import beside_flow
from liets.properties.nmr.plot import LAWS, MOST_NMR_CURVES, plot_nmr
from liets.properties.permeability.plot import Tables, draw_results, flag_handles, plot_permeability
from liets.properties.permeability.settings import METHODS
from liets.properties.twophase.height import Leverett
from liets.properties.twophase.plot.capillary import MOST_CAPILLARY_CURVES, plot_capillary
from liets.properties.twophase.plot.relperm import plot_relperm
from liets.storage.results import read_arrays, read_facts, read_measurement
from liets.study.laboratory import LaboratoryData
from liets.study.phases import composition_of
from liets.study.plan import Plan
from liets.study.regions import read_regions
from liets.study.samples import Sample
from liets.study.tables import read_table


def draw_permeability(plan: Plan) -> Figure:
    """Draw a study's permeability against its porosity."""
    results, parts = whole_results(plan), read_table(plan, "permeability")
    parts = parts[~parts["sample"].isin(results["sample"]) & (parts["permeability_mD"] > 0)]
    return plot_permeability(Canvas(), Tables(results, parts, *(read_table(plan, name) for name in Tables._fields[2:])))


def whole_results(plan: Plan) -> pd.DataFrame:
    """Return the results, without those of the parts of a measured sample."""
    results = read_table(plan, "permeability")
    return results[results["sample"].isin(plan.standing_alone())]


def draw_parity(plan: Plan) -> Figure:
    """Draw each network result against the Stokes result for the same sample and axis."""
    results = read_table(plan, "permeability")
    direct = results["method"] == "stokes"
    pairs = results[~direct].merge(results[direct], on=["sample", "axis"], suffixes=("", "_stokes"))
    pairs["converged"] &= pairs["converged_stokes"]
    pairs = pairs[pairs["permeability_mD_stokes"] > 0]
    figure = Figure(figsize=(6.4, 6.2))
    axes = figure.subplots()
    axes.set(xscale="log", yscale="log", xlabel="Stokes permeability (mD)", ylabel="Network permeability (mD)")
    values = pairs[["permeability_mD", "permeability_mD_stokes"]].to_numpy().ravel()
    values = values[values > 0]
    ends = np.array([values.min() / 2, values.max() * 2] if len(values) else [1, 100])
    axes.set(xlim=ends, ylim=ends, aspect="equal", title="" if len(values) else "No rock percolates")
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)
    axes.grid(True)
    handles: list[Any] = [
        axes.fill_between(ends, ends / 1.25, ends * 1.25, color="#dddddd", label="within a factor 1.25")
    ]
    axes.plot(ends, ends, color=GREY, linewidth=0.8)
    for index, ((name, key), rows) in enumerate(pairs.groupby(["name", "method"], sort=False)):
        method, marker, colour = METHODS[str(key)].label, METHODS[str(key)].marker, f"C{index}"
        draw_results(axes, rows["permeability_mD_stokes"], rows, marker, colour)
        ratio = rows["permeability_mD"] / rows["permeability_mD_stokes"]
        span = f": {ratio.min():.2f} to {ratio.max():.2f} of Stokes" if len(ratio) else ""
        if index < MOST_SERIES:
            handles.append(
                Line2D([], [], marker=marker, color=colour, linestyle="", label=f"{plain(name)}, {method}{span}")
            )
    figure.legend(handles=handles + flag_handles(pairs), loc="outside lower center")
    return figure


def draw_conductivity(plan: Plan) -> Figure:
    """Return a series for each recipe or scan. Variants that conduct alike are drawn once."""
    series, seen = defaultdict(list), set()
    for sample in (sample for sample in plan.samples.values() if "conductivity" in sample.measure):
        composition = composition_of(sample, read_facts(plan.path("preview", sample), "preview"))
        assert composition is not None
        if (identity := (plan.path("conductivity", sample), composition.total_porosity)) in seen:
            continue
        seen.add(identity)
        is_varied = any(not key.endswith(("_mD", "_exponent")) for key in sample.origin.material_changes)
        for result in each_axis(read_measurement(identity[0])):
            for phase in composition.present:  # its job was told only the conductivities
                result["phases"][phase.name]["porosity"] = phase.porosity
            series[sample.name if is_varied else sample.rock.name].append(result | {"total_porosity": identity[1]})
    return plot_conductivity(Canvas(), [ConductivitySeries(*each) for each in series.items()])


def draw_elasticity(plan: Plan) -> Figure:
    """Draw a series for each recipe or scan, and for each value of what is varied besides porosity."""
    series = defaultdict(list)
    for sample in (sample for sample in plan.samples.values() if "elasticity" in sample.measure):
        series[sample.series].append(read_measurement(plan.path("elasticity", sample)))
    return plot_elasticity(Canvas(), series, LaboratoryData(plan.study.laboratory).velocities)


def draw_nmr(plan: Plan) -> Figure:
    """Draw a study's curves: scans, then first realizations. A series' thicker lines are its more porous rocks."""
    samples = [sample for sample in plan.samples.values() if "nmr" in sample.measure]
    samples.sort(key=lambda sample: (not sample.scan, sample.realization))
    return plot_nmr(
        Canvas(), [(each.series, read_measurement(plan.path("nmr", each))) for each in samples[:MOST_NMR_CURVES]]
    )


def draw_nmr_permeabilities(plan: Plan) -> Figure:
    """Draw each law against the rocks' own permeability, with the constant that suits them all."""
    rocks = beside_flow(read_table(plan, "samples"), read_table(plan, "permeability"))
    rocks["series"] = [plan.samples[key].series for key in rocks["sample"]]
    canvas, fits = Canvas(), read_table(plan, "nmr_constants")
    for axes, (law, (name, symbol)) in zip(canvas.panels((10, 5), 2), LAWS.items(), strict=True):
        own = rocks.dropna(subset=f"{law}_permeability_mD")
        axes.set(xlabel="By flow (mD)", ylabel=f"By {name} (mD)", xscale="log", yscale="log")
        axes.grid(True)
        if own.empty:
            axes.set(title="No rock that conducts" + " has bound fluid" * (law != "sdr"), xlim=(1, 1e4), ylim=(1, 1e4))
            continue
        scale = np.exp(np.log(own["permeability_mD"] / own[f"{law}_permeability_mD"]).mean())
        for series, rows in own.groupby("series", sort=False):
            points = rows["permeability_mD"], scale * rows[f"{law}_permeability_mD"]
            axes.plot(*points, "o", color=canvas.colour(series), **style.dots(len(own), 6))
        ends = own["permeability_mD"].min() / 2, 2 * own["permeability_mD"].max()
        axes.plot(ends, ends, color=style.GREY, linewidth=0.8)
        axes.set_title(f"{name}, with {symbol} = {fits[f'{law}_constant'].iloc[-1]:.3g}")
        style.plain_numbers(axes.xaxis)
        style.plain_numbers(axes.yaxis)
    named = canvas.series[:MOST_SERIES]
    if named:
        canvas.legend(
            [Line2D([], [], marker="o", ls="", color=canvas.colour(each), label=style.plain(each)) for each in named], 3
        )
    return canvas.figure


def draw_capillary(plan: Plan) -> Figure:
    """Draw a study's curves: scans, then first realizations."""
    samples = sorted(
        (s for s in plan.samples.values() if "capillary" in s.measure), key=lambda s: (not s.scan, s.realization)
    )
    results = {
        s.name if s.scan else s.id: read_measurement(plan.path("capillary", s)) for s in samples[:MOST_CAPILLARY_CURVES]
    }
    fits = [Leverett(*row) for row in read_table(plan, "leverett")[list(Leverett._fields)].itertuples(index=False)]
    return plot_capillary(Canvas(), results, LaboratoryData(plan.study.laboratory).capillary, *fits)


def draw_relperm(plan: Plan, sample: Sample) -> Figure:
    """Draw the curves of a sample in a study."""
    result, measured = read_measurement(plan.path("relperm", sample)), LaboratoryData(plan.study.laboratory).relperm
    region = next(name for name, floods in plan.regions().items() if any(each is sample for each in floods))
    result["uncertainty"] = read_regions(plan).get(region, {}).get("uncertainty")
    if result.get("flooding"):
        return plot_relperm(Canvas(), result, {}, None, measured)
    facts, pictures = read_arrays(plan.path("fluids", sample), "preview")
    return plot_relperm(Canvas(), result, pictures, facts["voxel_size_um"], measured)


def draw_descriptors(plan: Plan) -> Figure:
    """Draw a study's descriptors."""
    samples = read_table(plan, "samples").dropna(subset="specific_surface_per_um")
    lags, diameters = read_table(plan, "two_point_correlation"), read_table(plan, "local_thickness")
    return plot_descriptors(Canvas(), samples, lags, diameters, plan.is_one_rock)


def draw_twin(plan: Plan, scan: Sample) -> Figure:
    """Draw the twin of a scan in a study."""
    return plot_twin(Canvas(), *read_arrays(plan.path("fit", scan), "fit"))


def draw_family(plan: Plan, core: Sample) -> Figure:
    """Draw the family of a core report in a study."""
    return plot_family(Canvas(), *read_arrays(plan.path("family", core), "family"))


def draw_import(plan: Plan, sample: Sample) -> Figure:
    """Draw a row for the crop and a row for the threshold, where the scan had each."""
    facts, pictures = read_arrays(plan.path("preview", sample), "preview")
    return plot_import(Canvas(), facts["import"], pictures, facts["voxel_size_um"])
