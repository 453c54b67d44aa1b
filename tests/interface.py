"""Describe what users' programs rely on: the config's keys, the flags and the public signatures, without their wording.

`python tests/interface.py > tests/interface.json` records the description. Run it only to add something new.
"""

import argparse
import dataclasses
import inspect
import json

import liets
from liets.cli.parser import SUMMARIES, build_parser
from liets.study.config import Study


def config_keys():
    """The config's JSON schema, with each reference replaced by what it names, since class names are private."""
    schema = Study.model_json_schema()
    definitions = schema.pop("$defs")

    def plain(node, holds_keys=False):
        if isinstance(node, list):
            return [plain(item) for item in node]
        if not isinstance(node, dict):
            return node
        if "$ref" in node:
            rest = {key: value for key, value in node.items() if key != "$ref"}
            return plain(definitions[node["$ref"].rpartition("/")[2]] | rest)
        wording = () if holds_keys else ("description", "title")
        return {key: plain(value, key == "properties") for key, value in node.items() if key not in wording}

    return plain(schema)


def flags():
    found = {}
    for name in SUMMARIES:
        (commands,) = [each for each in build_parser(name)._actions if isinstance(each, argparse._SubParsersAction)]
        actions = commands.choices[name]._actions
        found[name] = {" ".join(action.option_strings) or action.dest: flag(action) for action in actions}
    return found


def flag(action):
    return {
        "action": type(action).__name__,
        "choices": action.choices and list(action.choices),
        "default": action.default,
        "nargs": action.nargs,
        "required": action.required,
        "type": action.type.__name__ if action.type in (int, float) else "text",
    }


def parameters(function):
    return [
        f"{each.name} {each.kind.name}" + ("" if each.default is each.empty else f" = {each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


def signatures():
    found = {}
    for name in liets.__all__:
        public = getattr(liets, name)
        if inspect.isfunction(public):
            found[name] = parameters(public)
        elif inspect.isclass(public) and not issubclass(public, Exception):
            found[name] = parameters(public) if dataclasses.is_dataclass(public) else []
            found[name] = list(getattr(public, "model_fields", found[name]))
            ours = [base for base in public.__mro__ if base.__module__.startswith("liets.")]
            for key, member in {key: member for base in ours[::-1] for key, member in vars(base).items()}.items():
                if not key.startswith(("_", "model_")):
                    member = getattr(public, key)
                    found[f"{name}.{key}"] = parameters(member) if callable(member) else "attribute"
    return found


def describe():
    whole = {"config": config_keys(), "flags": flags(), "signatures": signatures()}
    return json.loads(json.dumps(whole, default=str))


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1, sort_keys=True))
