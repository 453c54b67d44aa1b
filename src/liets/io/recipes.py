"""A recipe's keys, from a file or from text."""

from typing import Any

from liets.generation.recipe import override


def read_recipe(given: str | None, changes: str | None = None) -> dict[str, Any]:
    """`given` is a YAML file, or text in braces. `changes` is such text."""
    if not (given or changes):
        return {}
    from liets.io.text import parse_yaml, read_yaml

    keys = {} if not given else parse_yaml(given, "--recipe") if given.startswith("{") else read_yaml(given)
    return override(keys, parse_yaml(changes, "--changes")) if changes else keys
