"""Turn the fields of a settings class into flags, and parsed flags back into settings."""

from argparse import BooleanOptionalAction, Namespace
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from liets.cli.terminal import with_flags
from liets.settings import describe_field, flag_name


def add_flags(parser: Any, settings: type[BaseModel], *keys: str, **changes: Any) -> None:
    """Add a flag for each of the `keys`, or for every field of `settings`, to a parser or an argument group.

    The type, choices, default and help come from the field. The `changes` are keywords of `add_argument`, for what
    belongs to the command line alone, such as `metavar` or `nargs`.
    """
    for key in keys or settings.model_fields:
        field = settings.model_fields[key]
        default = None if field.is_required() else field.default
        keywords = {"default": default, "help": flag_help(settings, key)} | _parsing(field.annotation)
        if field.default is True:
            keywords["action"] = BooleanOptionalAction  # which adds --no-KEY
        parser.add_argument(flag_name(key), **keywords | changes)


def from_flags(settings: type[BaseModel], args: Namespace) -> dict[str, Any]:
    """Pick the fields of `settings` out of a parsed command line. A field that has no value there is left out."""
    values = {key: getattr(args, key, None) for key in settings.model_fields}
    return {key: value for key, value in values.items() if value is not None}


def _parsing(annotation: Any) -> dict[str, Any]:
    """Return the keywords of `add_argument` that parse a value of this type. Pydantic checks the value later."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return _parsing(get_args(annotation)[0])
    if origin in (Union, UnionType):
        members = [member for member in get_args(annotation) if member is not NoneType]
        return _parsing(members[0]) if len(members) == 1 else {}
    if origin is Literal:
        return {"choices": get_args(annotation)}
    if annotation is bool:
        return {"action": "store_true"}
    if annotation is int:
        return {"type": int, "metavar": "N"}
    if annotation is float:
        return {"type": float, "metavar": "X"}
    return {}


def flag_help(settings: type[BaseModel], key: str, omit: str = "", append: str = "") -> str:
    """Return the help of the flag for the setting `key`: the field's description and default.

    `omit` is a part of the description that holds only in Python or a config. `append` is a last sentence, which says
    how to type the value.
    """
    text = f"{describe_field(settings.model_fields[key]).replace(omit, '')} {append}".strip()
    text = with_flags(text[0].upper() + text[1:], settings.model_fields)
    return text.replace("%", "%%")  # argparse formats the help with the % operator
