"""The keys that a sweep or a scan can vary."""

import copy
from typing import Any, NamedTuple

from liets.errors import LietsError

MATERIALS, RELPERM = "materials.", "relperm."


class Varied(NamedTuple):
    """These are the varied values by key, sorted by what they change. Only the recipe's change the voxels."""

    recipe: dict[str, Any]
    materials: dict[str, Any]
    relperm: dict[str, Any]


def split(varied: dict[str, Any]) -> Varied:
    """Sort the varied keys by how the keys start."""
    others = [{key: varied[key] for key in varied if f"{key}.".startswith(start)} for start in (MATERIALS, RELPERM)]
    return Varied({key: varied[key] for key in varied if not any(key in own for own in others)}, *others)


def as_changes(values: dict[str, Any], keys: dict[str, Any]) -> dict[str, Any]:
    """Return the `values` as changes to a recipe with these `keys`. A name such as 'shape.0' reaches into a key."""
    changes: dict[str, Any] = {}
    for name, value in values.items():
        key, *inner = name.split(".")
        if not inner:
            changes[key] = value
            continue
        try:
            holder = changes.setdefault(key, copy.deepcopy(keys[key]))
            for word in inner[:-1]:
                holder = holder[int(word) if isinstance(holder, list) else word]
            holder[int(inner[-1]) if isinstance(holder, list) else inner[-1]] = value
        except (LookupError, TypeError, ValueError):
            raise LietsError(f"the recipe has no {name}. Items of a list count from 0") from None
    return changes


def value_at(keys: dict[str, Any], name: str) -> Any:
    """Return the value that such a name reaches, or None if the recipe has none."""
    value: Any = keys
    try:
        for word in name.split("."):
            value = value[int(word) if isinstance(value, list | tuple) else word]
    except (LookupError, TypeError, ValueError):
        return None
    return value
