"""A family's files: a recipe for each member, their materials, and the record from which it is drawn."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from liets.fitting.core_report import MEMBERS, MIDDLE
from liets.generation.recipe_files import recipe_text
from liets.storage.files import PathLike, write_text
from liets.storage.results import write_arrays

if TYPE_CHECKING:
    from liets.fitting.family import Family

MATERIALS_HEADING = "# The porous lining of a family from liets fit. Give this file as --materials.\n"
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


def member_file(middle: str, number: int) -> str:
    """Return the path of one member's recipe, from that of the `middle` one."""
    return middle if number == MIDDLE else _beside(middle, f"member{number}")


def materials_file(middle: str) -> str:
    """Return the path of the members' materials."""
    return _beside(middle, "materials")


def all_files(middle: str) -> list[str]:
    """List what `write_recipes` may write."""
    return [*(member_file(middle, number) for number in range(1, MEMBERS + 1)), materials_file(middle)]


def _beside(middle: str, word: str) -> str:
    stem, _, suffix = middle.rpartition(".")
    return f"{stem}.{word}.{suffix}"


def advice_in_words(record: dict[str, Any]) -> list[str]:
    """Return a sentence on what to measure next, unless all was given."""
    if not (best := record["measure_next"]):
        return []
    if (share := record["narrowing"][best]) < LEAST_GAIN:
        return ["No further number that a fit takes would narrow the ranges much."]
    return [f"To narrow the ranges most, measure {MEASUREMENTS[best]}. It should remove {share:.0%} of their spread."]


def write_recipes(family: "Family", middle: str) -> None:
    """Write the recipe of each member, and their materials if they have any."""
    given = ", ".join(f"{name} {value:g}" for name, value in family.given.items())
    materials = Path(materials_file(middle))
    for number, member in enumerate(family.members, 1):
        about = [
            f"Member {number} of {MEMBERS}, fitted by liets fit with --seed {family.seed} to {given}.",
            f"Its search began from this texture: {member.texture}. The others match too, so do not rely on one alone.",
            *family.steps,
            *[f"Measure its rocks with --materials {materials.name}"] * bool(family.materials),
        ]
        write_text(member_file(middle, number), recipe_text(about, family.warnings, member.summary()["recipe"]))
    if family.materials:
        by_number = {int(label): each for label, each in family.materials.items()}
        write_text(materials, MATERIALS_HEADING + yaml.safe_dump(by_number, default_flow_style=None, sort_keys=False))
    elif materials.is_file() and materials.read_bytes().startswith(MATERIALS_HEADING.encode()):
        materials.unlink()  # of the family that this one replaces


def write_record(family: "Family", path: PathLike) -> None:
    """Write what the tables and the figure need."""
    write_arrays(path, "family", family.summary(), family.slices)
