"""A fit's files: the commented recipe, and the record from which it is drawn."""

import json
from typing import TYPE_CHECKING, Any

from liets.generation.recipe_files import recipe_text
from liets.storage.files import PathLike, write_text
from liets.storage.results import write_arrays

if TYPE_CHECKING:
    from liets.fitting.twin import Twin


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


def record(twin: "Twin") -> dict[str, Any]:
    """Return all but the slices, as plain values."""
    return twin.summary() | {"curves": twin.curves}


def write_record(twin: "Twin", path: PathLike) -> None:
    """Write what the tables and the figure need."""
    write_arrays(path, "fit", record(twin), twin.slices)
