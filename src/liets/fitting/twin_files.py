"""Write a fitted twin's files: its recipe with comments, and the record for tables and figures."""

import json

from liets.fitting.summaries import check_in_words
from liets.fitting.twin import Twin, record
from liets.generation.recipe_files import recipe_text
from liets.storage.files import PathLike, write_text
from liets.storage.results import write_arrays


def write_recipe(twin: Twin, scan_name: str, path: PathLike) -> None:
    """Write a twin's recipe as YAML for `liets generate --recipe`, with comments on how well it fits its scan."""
    fitted_to = "geometry and flow" if twin.flow_match else "geometry"
    about = [
        f"A twin of {json.dumps(scan_name)}, fitted to its {fitted_to} by liets fit with --seed {twin.seed}.",
        f"The twin's geometric mismatch is {twin.mismatch:.2f}; parts of the scan itself differ by {twin.scatter:.2f}.",
    ]
    if twin.assumes_isotropy:
        about.append("The twin was fitted to a single slice, so isotropy is assumed.")
    about += check_in_words(twin.summary())
    write_text(path, recipe_text(about, twin.warnings, twin.summary()["recipe"]))


def write_record(twin: Twin, path: PathLike) -> None:
    """Store a twin's summary, curves and image slices in an npz file, for a study's tables and figure."""
    write_arrays(path, "fit", record(twin), twin.slices)
