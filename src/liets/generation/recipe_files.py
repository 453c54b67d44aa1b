"""A recipe's keys, from a file or from text."""

import json
import textwrap
from typing import Any

import yaml

from liets.generation.recipe import override
from liets.storage.text import parse_yaml, read_yaml


def read_recipe(given: str | None, changes: str | None = None) -> dict[str, Any]:
    """Read a recipe from a YAML file or from text in braces, with `changes` as such text."""
    keys = {} if not given else _parse(given, "--recipe") if given.startswith("{") else read_yaml(given)
    return override(keys, _parse(changes, "--changes")) if changes else keys


def _parse(text: str, flag: str) -> dict[str, Any]:
    """A study writes JSON, which as YAML would take longer to read than a small rock's seeds take to place."""
    try:
        return dict(json.loads(text, object_pairs_hook=_without_repeats))
    except (ValueError, RecursionError):
        return parse_yaml(text, flag)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(keys := dict(pairs)) < len(pairs):
        raise ValueError("a key is given twice")
    return keys


COMMENTS = {
    "shape": "NX, NY, NZ; any size will do",
    "voxel_size_um": "hits and smooth act on voxels, so keep it",
    "porosity": "change it for more or less cement",
    "grain_diameter_um": "the median by weight, with its cement",
    "sieve": "openings in µm, and the weight that passes each",
    "size_spread": "standard deviation of ln(diameter)",
    "elongation": "longest axis over shortest",
    "bedding": "the grains lie flat across this axis",
    "angularity": "0 is rounded, and 1 has flat faces and sharp edges",
    "compaction": "the share of the grains' flat faces that is pressed shut",
    "packing": "the grains' share of the rock before cement; it gives way to a high porosity",
    "growth_law": "the cement grows at a steady rate",
    "growth_probability": "that rate",
    "hits": "1 is rough cement, and 32 smooth",
    "unevenness": "at 1 the cement is thick on some grains, and absent from others",
    "smooth": "median removes roughness of one voxel",
    "extra_phases": "a lining, patches or clusters of particles that fill pores, with their share of the rock",
}


def as_comments(texts: list[str], indent: str = "") -> list[str]:
    """Return lines of YAML that only say those `texts`, whatever characters they hold."""
    printable = ("".join(letter if letter.isprintable() else " " for letter in text) for text in texts)
    return [f"{indent}# {line}" for text in printable for line in textwrap.wrap(text, 116 - len(indent))]


def recipe_lines(keys: dict[str, Any]) -> list[str]:
    """Spell each key, with what it means."""
    lines = []
    for key in filter(keys.__contains__, COMMENTS):
        flow_style = False if key == "extra_phases" else None
        first, *rest = yaml.safe_dump({key: keys[key]}, default_flow_style=flow_style, sort_keys=False).splitlines()
        lines += [f"{first.strip('{}'):<29} # {COMMENTS[key]}", *(f"  {line}" for line in rest)]
    return lines


def recipe_text(about: list[str], warnings: list[str], keys: dict[str, Any]) -> str:
    """Return a whole file, which begins with what it is `about`."""
    return "\n".join([*as_comments([*about, *(f"WARNING: {text}" for text in warnings)]), *recipe_lines(keys), ""])
