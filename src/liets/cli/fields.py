"""A measurement's settings are a dataclass. Each field is a flag, an argument and a config key.

Pydantic takes longer to import than a small rock takes to measure, so its model is made only for those who need it.
"""

import dataclasses
import functools
from argparse import Namespace
from collections.abc import Callable, Iterable
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args

if TYPE_CHECKING:
    from liets.settings import Settings

Declared = TypeVar("Declared")


def setting(
    default: Any,
    description: str,
    *,
    help: str = "",
    metavar: str | None = None,
    choices: Iterable[str] | None = None,
    parse: Callable[[Any], Any] | None = None,
    **bounds: float,
) -> Any:
    """Declare a field of type int, float or str, which may also be None.

    The `description` is the config key's, and the flag's too unless that has a `help` of its own. The `bounds` are
    pydantic's: ge, gt, le and lt. `parse` brings a config's value to the field's type, from that of its own argument.
    """
    flag = {"help": help or f"{description} (default: %(default)s)", "metavar": metavar}
    facts = {"description": description, "choices": choices and tuple(choices), "parse": parse, "bounds": bounds}
    return dataclasses.field(default=default, metadata=facts | {"flag": flag})


def _plain_type(field: dataclasses.Field[Any]) -> Any:
    return get_args(field.type)[0] if isinstance(field.type, UnionType) else field.type


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_flags(parser: Any, settings: type[Any], *names: str, **changes: Any) -> None:
    """Add those fields, or all of them, to a parser or one of its groups. The `changes` are argparse's keywords."""
    fields = {field.name: field for field in dataclasses.fields(settings)}
    for field in map(fields.__getitem__, names or fields):
        own = {"type": _plain_type(field), "default": field.default, "choices": field.metadata["choices"]}
        parser.add_argument(_flag(field.name), **own | field.metadata["flag"] | changes)


def as_flags(settings: Any, *names: str, **changes: Any) -> list[str]:
    """Spell those of the settings, or all of them, as a command takes them."""
    values = {name: getattr(settings, name) for name in names or vars(settings)} | changes
    return [f"{_flag(name)}={value}" for name, value in values.items() if value is not None]


def from_flags(settings: type[Any], args: Namespace) -> dict[str, Any]:
    """Pick the settings out of a parsed command line."""
    return {field.name: getattr(args, field.name) for field in dataclasses.fields(settings)}


def checked(settings: type[Declared], given: dict[str, Any]) -> Declared:
    """Make the settings from what a user gave, or raise an error that names the key."""
    return settings(**vars(as_model(settings).parse(given)))  # type: ignore[arg-type]


@functools.cache
def as_model(settings: type[Any]) -> "type[Settings]":
    """Make the section of a study's config that has these settings."""
    from pydantic import Field, create_model, model_validator

    from liets.settings import Settings

    def check_together(model: Any) -> Any:
        settings(**vars(model))
        return model

    fields: dict[str, Any] = {
        field.name: (
            _config_type(field),
            Field(field.default, description=field.metadata["description"], **field.metadata["bounds"]),
        )
        for field in dataclasses.fields(settings)
    }
    validators: dict[str, Any] = {"check_together": model_validator(mode="after")(check_together)}
    return create_model(
        settings.__name__, __base__=Settings, __doc__=settings.__doc__, __validators__=validators, **fields
    )


def _config_type(field: dataclasses.Field[Any]) -> Any:
    from pydantic import BeforeValidator

    from liets.settings import Integer, Number, one_of

    choices, parse = field.metadata["choices"], field.metadata["parse"]
    kind = one_of(choices) if choices else {int: Integer, float: Number, str: str}[_plain_type(field)]
    if NoneType in get_args(field.type):
        kind = kind | None
    if parse:
        return Annotated[
            kind, BeforeValidator(parse, json_schema_input_type=next(iter(parse.__annotations__.values())))
        ]
    return kind
