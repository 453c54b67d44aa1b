"""Quote command lines for a POSIX shell or for cmd.exe, and pass overlong flags through a file."""

import json
import re
import shlex
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

from liets.errors import LietsError

LONGEST_ON_POSIX = 100_000  # Linux takes 131,072 characters in one argument
LONGEST_ON_WINDOWS = 4_000  # cmd.exe takes 8,191 in a whole command
UNSAFE_ON_WINDOWS = re.compile(r"[&|<>^%!]|[^ -~]")  # cmd.exe has no reliable way to quote these
FLAGS_FROM = "--flags-from"


def as_typed(words: Iterable[str]) -> str:
    """Join command-line arguments into one string, quoted as they would be typed in this system's shell."""
    if sys.platform == "win32":
        import subprocess

        return subprocess.list2cmdline(words)
    return shlex.join(words)


def for_a_shell(words: list[str], store: Callable[[str], str]) -> str:
    """Join flags into one string that this system's shell passes on unchanged.

    If the flags are too long for the shell, or the shell would alter them, return `--flags-from FILE` instead. `store`
    is then called with the text for that file, and must return the file's path.
    """
    typed = as_typed(words)
    if sys.platform == "win32":
        fits = len(typed) <= LONGEST_ON_WINDOWS and not UNSAFE_ON_WINDOWS.search(typed)
    else:
        fits = len(typed) <= LONGEST_ON_POSIX and "\0" not in typed
    return typed if fits else as_typed([FLAGS_FROM, store(json.dumps(words))])


def with_stored_flags(words: list[str]) -> list[str]:
    """Replace each `--flags-from FILE` among command-line arguments with the flags in that file, a JSON list."""
    if FLAGS_FROM not in words[:-1]:
        return words
    index = words.index(FLAGS_FROM)
    try:
        stored = [str(word) for word in json.loads(Path(words[index + 1]).read_bytes())]
    except (OSError, TypeError, ValueError) as error:
        raise LietsError(f"Cannot read the flags in {words[index + 1]} ({error}). Run the study again.") from None
    return [*words[:index], *stored, *with_stored_flags(words[index + 2 :])]
