"""What commands are made of, and those that make, convert or show a rock.

A command's module imports what is heavy only when it runs, so that --help and the study's jobs start at once.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple


class Command(NamedTuple):
    """A word after `liets`, or after `liets stage` if only the workflow needs it."""

    name: str
    add_arguments: Callable[[ArgumentParser], None]
    run: Callable[[Namespace], None]
    description: str = ""  # for --help. A stage has none

    @classmethod
    def of(cls, module: ModuleType) -> "Command":
        """Return the command that a module's name, docstring and two functions make."""
        return cls(module.__name__.rpartition(".")[2], module.add_arguments, module.run, str(module.__doc__))
