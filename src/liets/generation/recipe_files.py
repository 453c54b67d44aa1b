"""Read a recipe's keys from YAML or JSON, and write a fitted recipe as commented YAML."""

import json
import textwrap
from typing import Any

import yaml

from liets.generation.recipe import override
from liets.storage.text import parse_yaml, read_yaml


def read_recipe(given: str | None, changes: str | None = None) -> dict[str, Any]:
    """Return a recipe's keys, not yet validated, from a YAML file's path or from inline text in braces.

    `changes` is inline text with further keys, which override those of `given`.
    """
    if not given:
        keys = {}
    elif given.startswith("{"):
        keys = _parse(given, "--recipe")
    else:
        keys = read_yaml(given)
    return override(keys, _parse(changes, "--changes")) if changes else keys


def _parse(text: str, flag: str) -> dict[str, Any]:
    """Parse a recipe's keys from inline JSON or YAML. An error names the command-line `flag` that gave the text.

    JSON is tried first. A study writes JSON, and the YAML parser takes longer than placing a small rock's seeds.
    """
    try:
        return dict(json.loads(text, object_pairs_hook=_without_repeats))
    except (ValueError, RecursionError):
        return parse_yaml(text, flag)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a dict from a JSON object's key-value pairs, and raise ValueError if a key is repeated."""
    keys = dict(pairs)
    if len(keys) < len(pairs):
        raise ValueError("a key is given twice")
    return keys


# The keys of a fitted recipe in the order in which they are written, each with a hint for a user who edits the file.
COMMENTS = {
    "shape": "image size in voxels (NX, NY, NZ); any size will do",
    "voxel_size_um": "keep this value, because hits and smooth act on voxels",
    "porosity": "a lower porosity grows more cement",
    "grain_diameter_um": "median grain diameter by weight, including cement",
    "sieve": "sieve openings in µm, and the weight fraction that passes each",
    "size_spread": "standard deviation of ln(grain diameter)",
    "elongation": "ratio of a grain's longest axis to its shortest",
    "bedding": "the axis normal to the bedding",
    "angularity": "0 gives rounded grains, and 1 flat faces and sharp edges",
    "compaction": "fraction of the grains' flat faces that is pressed into contact",
    "packing": "volume fraction of the grains before cement; it gives way to a high porosity",
    "growth_law": "constant means that the cement grows at a steady rate",
    "growth_probability": "the cement's growth probability per step",
    "hits": "1 gives rough cement, and 32 smooth cement",
    "unevenness": "at 1 the cement is thick on some grains, and absent from others",
    "smooth": "median removes roughness of one voxel",
    "extra_phases": "pore linings, patches or clusters of particles, each with its volume fraction",
}


def as_comments(texts: list[str], indent: str = "") -> list[str]:
    """Wrap `texts` into YAML comment lines. Unprintable characters, which could end a comment, become spaces."""
    lines = []
    for text in texts:
        printable = "".join(letter if letter.isprintable() else " " for letter in text)
        lines += [f"{indent}# {line}" for line in textwrap.wrap(printable, 116 - len(indent))]
    return lines


def recipe_lines(keys: dict[str, Any]) -> list[str]:
    """Return a fitted recipe's `keys` as lines of YAML, each key with a comment that explains it."""
    lines = []
    for key, comment in COMMENTS.items():
        if key not in keys:
            continue
        flow_style = False if key == "extra_phases" else None
        first, *rest = yaml.safe_dump({key: keys[key]}, default_flow_style=flow_style, sort_keys=False).splitlines()
        lines.append(f"{first.strip('{}'):<29} # {comment}")
        lines += [f"  {line}" for line in rest]
    return lines


def recipe_text(about: list[str], warnings: list[str], keys: dict[str, Any]) -> str:
    """Return the text of a recipe's YAML file: the `about` lines and `warnings` as comments, then the `keys`."""
    header = as_comments(about + [f"WARNING: {text}" for text in warnings])
    return "\n".join([*header, *recipe_lines(keys), ""])
