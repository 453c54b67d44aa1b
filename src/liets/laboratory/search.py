"""What to look for in a table, and how a message may ask the user for more."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from liets.laboratory.vocabulary import Quantity


def as_key(name: str) -> str:
    """Spell an option of a table that only a study reads."""
    return name


def as_flag_and_key(name: str) -> str:
    """Spell an option of a table that a command reads too."""
    return f"--{name.replace('_', '-')} ({name})"


@dataclass(frozen=True)
class Search:
    """A column for each of the `quantities`, found by its heading's words unless it is `named`."""

    quantities: tuple[Quantity, ...]
    named: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    sheet: str | None = None
    spell: Callable[[str], str] | None = as_key  # None for a table that has no options
    is_for_curves: bool = False  # of which several may stand side by side

    def advice(self, option: str, how: str, otherwise: str) -> str:
        """Return a sentence on the fix: `how`, with the `option` in its braces, or what to do without options."""
        return how.format(self.spell(option)) if self.spell else otherwise
