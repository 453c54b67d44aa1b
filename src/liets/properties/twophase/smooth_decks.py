"""Write the LET fits as smooth SWOF and SGOF tables, and as parameters for Equinor's pyscal.

Each rock, or group of rocks, is one saturation region (SATNUM), with a low, a base and a high case.
"""

import csv
import io
from typing import Any

from liets.errors import LietsError, check_choice
from liets.materials.fluids import PROCESSES, Fluids
from liets.properties.twophase import decks
from liets.properties.twophase.cases import USUAL, residuals_in_words
from liets.properties.twophase.let import Let
from liets.properties.twophase.settings import CASES, CUTS, KEYWORDS, PRESSURE_UNITS, simulator_file

DIGITS = 4  # decimals of the end-point saturations. pyscal moves an end point that differs from another by less
MOST_ROWS = 110  # of one table: pyscal takes saturation steps of 0.01, and adds the end points
Regions = dict[str, dict[str, Any]]  # by the region's name, the summary of a relperm result with `uncertainty`
MEANING = {
    "low": "This is the low case: the most mobile water and the least mobile oil among all variants of the model.",
    "base": "This is the base case: the rock with the settings as given.",
    "high": "This is the high case: the least mobile water and the most mobile oil among all variants of the model.",
}


def check_region(result: dict[str, Any]) -> None:
    """Raise an error unless a relperm result's summary has the LET fits and cases that the smooth tables need."""
    decks.check_wettability(Fluids.of(result))
    if not (result["drainage"]["let"] and result["imbibition"]["let"]):
        raise LietsError(
            "The smooth simulator tables need LET curves, and there are none, because one fluid never flows through "
            "the pores that the image resolves. Use finer voxels, another axis, or `method: network`."
        )
    if not result.get("uncertainty"):
        raise LietsError(
            "The smooth simulator tables need low and high cases, which this result lacks. Call liets.relperm with"
            " uncertainty=True."
        )


def parameters(let: Let, is_drainage: bool, units: str) -> dict[str, float]:
    """Return the parameters of LET curves under pyscal's names, with pressures in bar or psi as `units` says."""
    driest = round(let.driest_saturation, DIGITS)
    pascals = PRESSURE_UNITS[units][1]
    values = {"swirr": driest, "swl": driest, "sorw": round(let.residual, DIGITS)}
    values |= {"krwend": let.wetting.height if values["sorw"] else 1.0, "kroend": let.nonwetting.height}
    dry, wet = ("pow", "tow") if is_drainage else ("sow", "fow")
    for suffix, term in ("w", let.wetting), ("ow", let.nonwetting), (dry, let.dry_pressure), (wet, let.wet_pressure):
        values |= {f"L{suffix}": term.L, f"E{suffix}": term.E, f"T{suffix}": term.T}
    values |= {"Pcowmax": let.highest_pressure_Pa / pascals, "Pcowt": let.plateau_Pa / pascals}
    if not is_drainage:
        values["Pcowmin"] = let.lowest_pressure_Pa / pascals
    return {name: float(f"{value:.6g}") for name, value in values.items()}


def pyscal_table(regions: Regions, process: str, units: str) -> str:
    """Return the text of a CSV file for pyscal, with a row of LET parameters for each region and case.

    The column TAG says what was varied to find the low and high cases, and holds the result's warnings.
    """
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
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def simulator_files(regions: Regions, units: str) -> dict[str, str]:
    """Return the texts of the SWOF and SGOF include files for the low, base and high cases, by file name."""
    check_choice("units", units, PRESSURE_UNITS)
    for result in regions.values():
        check_region(result)
    return {
        simulator_file(keyword, case): _file(regions, keyword, case, units) for case in CASES for keyword in KEYWORDS
    }


def _file(regions: Regions, keyword: str, case: str, units: str) -> str:
    """Return the text of one include file, with a drainage and an imbibition table for each region."""
    tables = {
        f"{name}, {process}": _rows(result["uncertainty"][case], process, keyword, units)
        for process in PROCESSES
        for name, result in regions.items()
    }
    count = len(regions)
    lines = decks.comments(
        f"Smooth LET curves, computed by liets. {MEANING[case]} {units.upper()} units: pressure is in "
        f"{PRESSURE_UNITS[units][0]}. The low and high cases keep the base case's initial water saturation. Their "
        "Pc is the base case's, stretched to their own residual saturation.",
        "The drainage tables come first, followed by the tables of the flood. To simulate the flood without "
        "hysteresis, use each region's IMBNUM value as its SATNUM. For hysteresis, the RUNSPEC and PROPS sections need "
        "these keywords:",
        f"TABDIMS  {2 * count} 1 {MOST_ROWS} /",
        "SATOPTS  HYSTER /",
        "EHYSTR  0.1 3 /",
    )
    if keyword == "SGOF":
        lines += decks.comments(decks.GAS_BESIDE_WATER)
    for number, (name, result) in enumerate(regions.items(), 1):
        lines += ["--", *decks.comments(f"SATNUM {number}, IMBNUM {count + number}: {name}.", *_about(result, case))]
    lines.append(keyword)
    for number, (name, rows) in enumerate(tables.items(), 1):
        lines += [*decks.comments(f"Table {number}: {name}"), *decks.table_lines(keyword, rows, units)]
    return "\n".join([*lines, ""])


def _rows(case: dict[str, Any], process: str, keyword: str, units: str) -> list[decks.Row]:
    """Make the rows of one smooth SWOF or SGOF table with pyscal, from the LET curves of a `case`.

    pyscal has no LET capillary pressure for gas, so an SGOF table is made by mirroring a water-oil table.
    """
    from pyscal.factory import create_water_oil

    is_of_gas = keyword == "SGOF" and process == "imbibition" and "imbibition_of_gas" in case
    let = Let.from_summary(case["imbibition_of_gas" if is_of_gas else process])
    table = create_water_oil({**parameters(let, process == "drainage", units)}).table
    table["PC"] *= PRESSURE_UNITS[units][1]
    rows = [decks.Row(*row) for row in table[["SW", "KRW", "KROW", "PC"]].itertuples(index=False)]
    return decks.as_gas_rows(rows, beside_swof=True) if keyword == "SGOF" else rows


def _about(result: dict[str, Any], case: str) -> list[str]:
    """Return the header's paragraphs about one region: its model, end points, uncertainty and warnings."""
    values = result["uncertainty"][case]
    remaining = " and ".join(f"{values[name]:.3f} at {cut:.0%}" for name, cut in CUTS.items())
    return [
        f"Flow is along {result['axis']}, computed {decks.model_of(result, 'imbibition')}. {decks.scales_of(result)}",
        decks.connate_water_of(result),
        (
            f"The residual oil saturation is {values['trapped_saturation']:.3f}. With oil {result['viscosity_ratio']:g}"
            f" times as viscous as water, the remaining oil saturation is {remaining} water cut."
        ),
        *_what_was_varied(result),
        *_warnings(result),
    ]


def _what_was_varied(result: dict[str, Any]) -> list[str]:
    """Return sentences that say which sources of uncertainty the low and high cases cover, and which they omit."""
    varied = result["uncertainty"]["varied"]
    if not varied:
        return [
            "Nothing was varied, so the low and high cases equal the base case. In a study, give this rock's scan or "
            "sweep the key uncertainty: true."
        ]
    listed = "; ".join(f"{name} ({residuals_in_words(residuals)})" for name, residuals in varied.items())
    sentences = [f"The low and high cases cover these variations, each with its residual oil saturations: {listed}."]
    left_out = "; ".join(name for name in USUAL if name not in varied)
    if left_out:
        sentences.append(f"The low and high cases do not cover these variations: {left_out}.")
    return sentences


def _warnings(result: dict[str, Any]) -> list[str]:
    return [f"Warning: {text}" for text in result["warnings"]]
