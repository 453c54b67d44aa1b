"""Sentences that sum up a fit, for the terminal, the recipe files and the figures."""

from typing import Any


def check_in_words(record: dict[str, Any]) -> list[str]:
    """Return a sentence if flow was compared, and another if it was matched."""
    check, matched = record.get("check"), record.get("flow_match")
    if not (check and check["formation_factor_ratio"]):
        return []
    flow = (
        "its permeability is {permeability_ratio:.2f} times the scan's, and its formation factor "
        "{formation_factor_ratio:.2f} times; chance gives {permeability_scatter:.0%} and "
        "{formation_factor_scatter:.0%}.".format(**check)
    )
    if not matched:
        return [f"Checked by flow, {flow}"]
    return [
        f"Matched in flow, {flow}",
        f"That took the mismatch from {matched['geometric_mismatch']:.2f} to {record['mismatch']:.2f}, and the grains "
        f"to {matched['grain_size_ratio']:.2f} times their size.",
    ]


LEAST_GAIN = 0.1  # of the ranges' spread, for a measurement to be advised
QUANTITIES = {
    "permeability_mD": "Permeability (mD)",
    "formation_factor": "Formation factor",
    "grain_diameter_um": "Grain diameter (µm)",
    "mercury_median_pressure_Pa": "Median mercury pressure (Pa)",
    "trapped_saturation": "Trapped oil",
    "vp_m_per_s": "Vp, dry (m/s)",
    "vs_m_per_s": "Vs, dry (m/s)",
    "vp_in_brine_m_per_s": "Vp in brine (m/s)",
    "vs_in_brine_m_per_s": "Vs in brine (m/s)",
    "t2_log_mean_s": "T2, log mean (s)",
}
MEASUREMENTS = {
    "permeability_mD": "permeability",
    "formation_factor": "the formation factor",
    "mercury": "a mercury curve",
    "grain_diameter_um": "the grains' size, or a sieve curve",
}


def advice_in_words(record: dict[str, Any]) -> list[str]:
    """Return a sentence on what to measure next, unless all was given."""
    if not (best := record["measure_next"]):
        return []
    if (share := record["narrowing"][best]) < LEAST_GAIN:
        return ["No further number that a fit takes would narrow the ranges much."]
    return [f"To narrow the ranges most, measure {MEASUREMENTS[best]}. It should remove {share:.0%} of their spread."]
