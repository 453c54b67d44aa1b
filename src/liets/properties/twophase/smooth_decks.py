"""Smooth tables for simulators, and their parameters for Equinor's pyscal. Each rock is a region."""

import csv
import io
from typing import Any

from liets.errors import LietsError, check_choice
from liets.materials.fluids import PROCESSES, Fluids
from liets.properties.twophase import decks
from liets.properties.twophase.cases import USUAL, residuals_in_words
from liets.properties.twophase.let import Let
from liets.properties.twophase.settings import CASES, CUTS, KEYWORDS, PRESSURE_UNITS, simulator_file

DIGITS = 4  # of saturations. pyscal moves an end that lies nearer than this to another
MOST_ROWS = 110  # pyscal takes steps of 0.01, and adds the ends
Regions = dict[str, dict[str, Any]]  # by name, the `summary` of a result with its `uncertainty`
MEANING = {
    "low": "The low case has the most mobile water and the least mobile oil of all the variants.",
    "base": "The base case is the rock as it was asked for.",
    "high": "The high case has the least mobile water and the most mobile oil of all the variants.",
}


def check_region(result: dict[str, Any]) -> None:
    """Raise unless the result gives smooth tables."""
    decks.check_wettability(Fluids.of(result))
    if not (result["drainage"]["let"] and result["imbibition"]["let"]):
        raise LietsError(
            "There are no smooth curves, since a fluid never flows in the paths that the image resolves. Use finer "
            "voxels, another axis, or method network."
        )
    if not result.get("uncertainty"):
        raise LietsError("The low and high cases need the range of the curves. Give uncertainty=True to relperm.")


def parameters(let: Let, is_drainage: bool, units: str) -> dict[str, float]:
    """Return the curves under pyscal's names."""
    driest, pascals = round(let.driest_saturation, DIGITS), PRESSURE_UNITS[units][1]
    values = {"swirr": driest, "swl": driest, "sorw": round(let.residual, DIGITS)}
    values |= {"krwend": let.wetting.height if values["sorw"] else 1.0, "kroend": let.nonwetting.height}
    dry, wet = ("pow", "tow") if is_drainage else ("sow", "fow")
    for suffix, term in ("w", let.wetting), ("ow", let.nonwetting), (dry, let.dry_pressure), (wet, let.wet_pressure):
        values |= {f"L{suffix}": term.L, f"E{suffix}": term.E, f"T{suffix}": term.T}
    values |= {"Pcowmax": let.highest_pressure_Pa / pascals, "Pcowt": let.plateau_Pa / pascals}
    values |= {} if is_drainage else {"Pcowmin": let.lowest_pressure_Pa / pascals}
    return {name: float(f"{value:.6g}") for name, value in values.items()}


def pyscal_table(regions: Regions, process: str, units: str) -> str:
    """Return a CSV file with a row for each region and case. Each tag says what went into the range."""
    check_choice("process", process, PROCESSES)
    check_choice("units", units, PRESSURE_UNITS)
    rows = []
    for number, (name, result) in enumerate(regions.items(), 1):
        check_region(result)
        about = f"Region {name}, {process}, {result['fluids']}, pressures in {PRESSURE_UNITS[units][0]}."
        tag = decks.in_ascii(" ".join([about, *_what_was_varied(result), *_warnings(result)]))
        for case in CASES:
            let = Let.from_summary(result["uncertainty"][case][process])
            rows.append({"SATNUM": number, "CASE": case} | parameters(let, process == "drainage", units) | {"TAG": tag})
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def simulator_files(regions: Regions, units: str) -> dict[str, str]:
    """Return the SWOF and SGOF of each case, by the names of their files."""
    check_choice("units", units, PRESSURE_UNITS)
    for result in regions.values():
        check_region(result)
    return {
        simulator_file(keyword, case): _file(regions, keyword, case, units) for case in CASES for keyword in KEYWORDS
    }


def _file(regions: Regions, keyword: str, case: str, units: str) -> str:
    tables = {
        f"{name}, {process}": _rows(result["uncertainty"][case], process, keyword, units)
        for process in PROCESSES
        for name, result in regions.items()
    }
    count = len(regions)
    lines = decks.comments(
        f"Smooth LET curves, computed by liets. {MEANING[case]} {units.upper()} units: pressure is in "
        f"{PRESSURE_UNITS[units][0]}. Low and high have the base's first saturation, and its pressures stretched to "
        "their residual.",
        "The drainage tables come first, and then those of the flood. For a flood without hysteresis, give each "
        "region's IMBNUM as its SATNUM. For hysteresis, RUNSPEC and PROPS need these:",
        f"TABDIMS  {2 * count} 1 {MOST_ROWS} /",
        "SATOPTS  HYSTER /",
        "EHYSTR  0.1 3 /",
        *[decks.GAS_BESIDE_WATER] * (keyword == "SGOF"),
    )
    for number, (name, result) in enumerate(regions.items(), 1):
        lines += ["--", *decks.comments(f"SATNUM {number}, IMBNUM {count + number}: {name}.", *_about(result, case))]
    lines.append(keyword)
    for number, (name, rows) in enumerate(tables.items(), 1):
        lines += [*decks.comments(f"Table {number}: {name}"), *decks.table_lines(keyword, rows, units)]
    return "\n".join([*lines, ""])


def _rows(case: dict[str, Any], process: str, keyword: str, units: str) -> list[decks.Row]:
    """Have pyscal make a table. It has no such pressure for gas, whose table is therefore water's, mirrored."""
    from pyscal.factory import create_water_oil

    is_of_gas = keyword == "SGOF" and process == "imbibition" and "imbibition_of_gas" in case
    let = Let.from_summary(case["imbibition_of_gas" if is_of_gas else process])
    table = create_water_oil({**parameters(let, process == "drainage", units)}).table
    table["PC"] *= PRESSURE_UNITS[units][1]
    rows = [decks.Row(*row) for row in table[["SW", "KRW", "KROW", "PC"]].itertuples(index=False)]
    return decks.as_gas_rows(rows, beside_swof=True) if keyword == "SGOF" else rows


def _about(result: dict[str, Any], case: str) -> list[str]:
    own = result["uncertainty"][case]
    remaining = " and ".join(f"{own[name]:.3f} at {cut:.0%}" for name, cut in CUTS.items())
    return [
        f"Flow is along {result['axis']}, {decks.model_of(result, 'imbibition')}. {decks.scales_of(result)}",
        decks.connate_water_of(result),
        f"The residual oil saturation is {own['trapped_saturation']:.3f}. With oil {result['viscosity_ratio']:g} times "
        f"as viscous as water, there remains {remaining} water cut.",
        *_what_was_varied(result),
        *_warnings(result),
    ]


def _what_was_varied(result: dict[str, Any]) -> list[str]:
    varied = result["uncertainty"]["varied"]
    if not varied:
        return ["Nothing was varied, so low and high are the base. In a study, give its rock uncertainty: true."]
    listed = "; ".join(f"{name} ({residuals_in_words(own)})" for name, own in varied.items())
    left_out = "; ".join(name for name in USUAL if name not in varied)
    return [
        f"The range covers these, with the residual oil that their floods left: {listed}.",
        *[f"It does not cover: {left_out}."] * bool(left_out),
    ]


def _warnings(result: dict[str, Any]) -> list[str]:
    return [f"Warning: {text}" for text in result["warnings"]]
