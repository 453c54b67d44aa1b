"""Text on a command line, in a POSIX shell or in that of Windows."""

import base64
import functools
import hashlib
import shlex
import sys
import tempfile
import zlib
from collections.abc import Iterable
from pathlib import Path

LONGEST_WORD = 100_000  # Linux takes 131,072 characters in one argument
LONGEST_ON_WINDOWS = 4_000  # cmd.exe takes 8,191 in a whole command
IN_A_FILE = "@"


def as_typed(words: Iterable[str]) -> str:
    """Spell a command as its user would type it."""
    if sys.platform == "win32":
        import subprocess

        return subprocess.list2cmdline(words)
    return shlex.join(words)


def packed(text: str) -> list[str]:
    """Turn any text into words that no shell alters. What is too long for Windows goes through a temporary file."""
    letters = base64.b64encode(zlib.compress(text.encode("utf-8", "surrogatepass"))).decode()
    if sys.platform == "win32" and len(letters) > LONGEST_ON_WINDOWS:
        path = Path(_scratch().name, hashlib.sha256(letters.encode()).hexdigest())
        if not path.exists():
            path.write_text(letters, encoding="ascii")
        return [f"{IN_A_FILE}{path}"]
    return [letters[start : start + LONGEST_WORD] for start in range(0, len(letters), LONGEST_WORD)]


def unpacked(words: list[str]) -> str:
    """Undo `packed`."""
    letters = "".join(words)
    if letters.startswith(IN_A_FILE):
        letters = Path(letters.removeprefix(IN_A_FILE)).read_text(encoding="ascii")
    return zlib.decompress(base64.b64decode(letters)).decode("utf-8", "surrogatepass")


@functools.cache
def _scratch() -> "tempfile.TemporaryDirectory[str]":
    """Make a folder that lasts as long as this process."""
    return tempfile.TemporaryDirectory(prefix="liets-")
