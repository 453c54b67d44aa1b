"""A study's saturation regions: one for each scan or group of rocks, with its low, base and high curves."""

from typing import Any

from liets.errors import LietsError
from liets.properties.twophase import cases, decks, smooth_decks
from liets.properties.twophase.settings import SIMULATOR_FILES
from liets.storage.files import write_text
from liets.storage.results import read_measurement, write_measurement
from liets.study.plan import Plan
from liets.study.samples import Sample

OF_THE_WALLS = ("advancing_angle_deg", "oil_wet_fraction", "oil_wet_angle_deg", "oil_wet_pores")


def write_regions(plan: Plan) -> None:
    """Write the smooth tables, their parameters, and the numbers that the report shows of them."""
    regions, left_out = {}, {}
    for name, floods in plan.regions().items():
        try:
            regions[name] = _region(plan, name, floods)
        except LietsError as error:  # one tight rock should not stop a study
            left_out[name] = str(error)
    settings = plan.study.relperm
    if regions:
        texts = smooth_decks.simulator_files(regions, settings.units)
        parameters = smooth_decks.pyscal_table(regions, settings.process or "imbibition", settings.units)
    else:
        texts, parameters = dict.fromkeys(SIMULATOR_FILES, "-- No table.\n"), "SATNUM,CASE\n"
    missing = decks.comments(*(f"{name} has no region. {why}" for name, why in left_out.items()))
    for name, text in texts.items():
        write_text(plan.simulator(name), "\n".join([*missing, text]))
    write_text(plan.simulator("pyscal.csv"), parameters)
    write_measurement(plan.simulator("regions.json"), "regions", {"regions": regions, "left_out": left_out})


def _region(plan: Plan, name: str, floods: list[Sample]) -> dict[str, Any]:
    """Take the flood that leaves the median oil as the base. All the others are among its variants."""
    results = {sample.id: read_measurement(plan.path("relperm", sample)) for sample in floods}
    usable = [sample for sample in floods if results[sample.id].get("remaining_oil_at_99_percent_cut") is not None]
    usable.sort(key=lambda sample: results[sample.id]["remaining_oil_at_99_percent_cut"])
    base = usable.pop(len(usable) // 2) if usable else floods[0]
    variants = [cases.as_variant(_difference(sample, base), results[sample.id]) for sample in usable]
    if varied := plan.varied_floods.get(name):
        variants = read_measurement(plan.path("variants", varied))["variants"] + variants
    result = results[base.id] | {"sample": base.id}
    result["uncertainty"] = cases.range_of(result, [variant for variant in variants if variant])
    smooth_decks.check_region(result)
    return result


def _difference(sample: Sample, base: Sample) -> str:
    """Name what sets a flood apart from the base's."""
    changed = [key for key, value in sample.relperm_changes.items() if value != base.relperm_changes.get(key)]
    if changed:
        return cases.WETTABILITY if all(key.endswith(OF_THE_WALLS) for key in changed) else "the varied keys"
    return "parts of the scan" if sample.part_of else "the other rocks"


def read_regions(plan: Plan) -> dict[str, dict[str, Any]]:
    """Return the base result of each region that has tables, with its `uncertainty`."""
    return dict(read_measurement(plan.simulator("regions.json"))["regions"]) if plan.has_regions else {}
