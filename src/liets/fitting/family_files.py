"""A family's files: a recipe for each member, their materials, and the record from which it is drawn."""

from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from liets.fitting.core_report import MEMBERS, MIDDLE
from liets.generation.recipe_files import recipe_text
from liets.storage.files import PathLike, write_text
from liets.storage.results import write_arrays

if TYPE_CHECKING:
    from liets.fitting.family import Family

MATERIALS_HEADING = "# The porous lining of a family from liets fit. Give this file as --materials.\n"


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
