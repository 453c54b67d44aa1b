"""A fit's files: the commented recipe, and the record from which it is drawn."""

import json
from typing import TYPE_CHECKING

from liets.fitting.summaries import check_in_words
from liets.fitting.twin import record
from liets.generation.recipe_files import recipe_text
from liets.storage.files import PathLike, write_text
from liets.storage.results import write_arrays

if TYPE_CHECKING:
    from liets.fitting.twin import Twin


def write_recipe(twin: "Twin", scan_name: str, path: PathLike) -> None:
    """Write the twin's recipe as YAML that `liets generate --recipe` takes."""
    fitted_to = "geometry and flow" if twin.flow_match else "geometry"
    about = [
        f"A twin of {json.dumps(scan_name)}, fitted to its {fitted_to} by liets fit with --seed {twin.seed}.",
        f"Its mismatch is {twin.mismatch:.2f}; parts of the scan itself differ by {twin.scatter:.2f}.",
        *["It was fitted to a single slice, so isotropy is assumed."] * twin.assumes_isotropy,
        *check_in_words(twin.summary()),
    ]
    write_text(path, recipe_text(about, twin.warnings, twin.summary()["recipe"]))


def write_record(twin: "Twin", path: PathLike) -> None:
    """Write what the tables and the figure need."""
    write_arrays(path, "fit", record(twin), twin.slices)
