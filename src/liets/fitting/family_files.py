"""Write a fitted family's files: each member's recipe, their materials, and the record for tables and figures."""

from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from liets.fitting.core_report import MEMBERS, MIDDLE
from liets.generation.recipe_files import recipe_text
from liets.storage.files import PathLike, write_text
from liets.storage.results import write_arrays

if TYPE_CHECKING:
    from liets.fitting.family import Family

# This line marks a materials file as written by a fit, so that a later fit may delete it. Do not reword it.
MATERIALS_HEADING = "# The porous lining of a family from liets fit. Give this file as --materials.\n"


def member_file(middle: str, number: int) -> str:
    """Return the path of the recipe of a family's member `number`, given the path of the `middle` member's recipe."""
    return middle if number == MIDDLE else _beside(middle, f"member{number}")


def materials_file(middle: str) -> str:
    """Return the path of a family's materials file, given the path of the `middle` member's recipe."""
    return _beside(middle, "materials")


def all_files(middle: str) -> list[str]:
    """Return the paths of a family's five recipes and materials file, given that of the `middle` member's recipe."""
    return [*(member_file(middle, number) for number in range(1, MEMBERS + 1)), materials_file(middle)]


def _beside(middle: str, word: str) -> str:
    """Insert `word` before the suffix of the path `middle`, as in rock.materials.yaml."""
    stem, _, suffix = middle.rpartition(".")
    return f"{stem}.{word}.{suffix}"


def write_recipes(family: "Family", middle: str) -> None:
    """Write the middle member's recipe to the path `middle`, with the other members and any materials beside it."""
    given = ", ".join(f"{name} {value:g}" for name, value in family.given.items())
    materials = Path(materials_file(middle))
    for number, member in enumerate(family.members, 1):
        about = [
            f"Member {number} of {MEMBERS}, fitted by liets fit with --seed {family.seed} to {given}.",
            (
                f"Its search began from this texture: {member.texture}. The other members match too, so do not rely on "
                "one alone."
            ),
            *family.steps,
        ]
        if family.materials:
            about.append(f"Measure the rocks of this recipe with --materials {materials.name}")
        write_text(member_file(middle, number), recipe_text(about, family.warnings, member.summary()["recipe"]))
    if family.materials:
        by_number = {int(label): each for label, each in family.materials.items()}
        write_text(materials, MATERIALS_HEADING + yaml.safe_dump(by_number, default_flow_style=None, sort_keys=False))
    elif materials.is_file() and materials.read_bytes().startswith(MATERIALS_HEADING.encode()):
        materials.unlink()  # it belongs to an earlier family, which this one replaces


def write_record(family: "Family", path: PathLike) -> None:
    """Store a family's summary and image slices in an npz file, from which a study makes its tables and figure."""
    write_arrays(path, "family", family.summary(), family.slices)
