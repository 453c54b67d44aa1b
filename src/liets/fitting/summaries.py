"""Sentences and labels that summarize a fit, for the terminal, the recipe files and the figures."""

from typing import Any


def check_in_words(record: dict[str, Any]) -> list[str]:
    """Return sentences on how a twin's flow compares with its scan's, and on what any flow match changed.

    `record` is the twin's summary. The list is empty if the flow was not compared.
    """
    check = record.get("check")
    matched = record.get("flow_match")
    if not (check and check["formation_factor_ratio"]):
        return []
    flow = (
        "the twin has {permeability_ratio:.2f} times the scan's permeability and {formation_factor_ratio:.2f} times "
        "its formation factor, with standard errors of {permeability_scatter:.0%} and "
        "{formation_factor_scatter:.0%}.".format(**check)
    )
    if not matched:
        return [f"Checked by flow, {flow}"]
    return [
        f"Matched in flow, {flow}",
        f"Matching the flow changed the geometric mismatch from {matched['geometric_mismatch']:.2f} to "
        f"{record['mismatch']:.2f}, and the grain size by a factor of {matched['grain_size_ratio']:.2f}.",
    ]


LEAST_GAIN = 0.1  # a further measurement is advised only if it removes this share of a family's spread
QUANTITIES = {
    "permeability_mD": "Permeability (mD)",
    "formation_factor": "Formation factor",
    "grain_diameter_um": "Grain diameter (µm)",
    "mercury_median_pressure_Pa": "Median mercury pressure (Pa)",
    "trapped_saturation": "Residual oil saturation",
    "vp_m_per_s": "Vp, dry (m/s)",
    "vs_m_per_s": "Vs, dry (m/s)",
    "vp_in_brine_m_per_s": "Vp in brine (m/s)",
    "vs_in_brine_m_per_s": "Vs in brine (m/s)",
    "t2_log_mean_s": "T2, log mean (s)",
}
MEASUREMENTS = {
    "permeability_mD": "the permeability",
    "formation_factor": "the formation factor",
    "mercury": "a mercury curve",
    "grain_diameter_um": "the grain size or a sieve curve",
}


def advice_in_words(record: dict[str, Any]) -> list[str]:
    """Return a list of one sentence on which further measurement would narrow a family's predictions most.

    `record` is the family's summary. The list is empty if every measurement that a fit takes was given.
    """
    best = record["measure_next"]
    if not best:
        return []
    share = record["narrowing"][best]
    if share < LEAST_GAIN:
        return ["None of the other measurements that a fit takes would narrow the predicted ranges much."]
    return [f"To narrow the predicted ranges most, by about {share:.0%}, measure {MEASUREMENTS[best]}."]
