"""Read text files in the encodings that editors and spreadsheets save, and parse YAML with clear errors."""

from pathlib import Path
from typing import Any

from liets.errors import LietsError
from liets.storage.files import PathLike

# Latin-1 differs from Windows-1252 only in rare characters, and accepts any bytes, so decoding never fails.
ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]


def decode(data: bytes) -> str:
    """Decode text that is in UTF-8, UTF-16, UTF-32 or Windows-1252, dropping any byte-order mark and NUL characters.

    UTF-16 and UTF-32 need a byte-order mark only for characters beyond Latin-1. So µ and ° are read without one.
    """
    from charset_normalizer import from_bytes

    # With no chunk to sample, the first encoding in which all the bytes are valid wins. Judging by how much a sample
    # resembles prose misreads short tables, which are mostly digits and punctuation.
    match = from_bytes(data, steps=1, chunk_size=0, cp_isolation=ENCODINGS, preemptive_behaviour=False).best()
    return str(match).replace("\0", "")


def read_text(path: PathLike) -> str:
    """Read a text file that is in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise LietsError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return decode(data)


def parse_yaml(text: str, source: str) -> dict[str, Any]:
    """Parse YAML or JSON text that holds a mapping. `source` names the text's file or flag in error messages."""
    import yaml  # it is slow to import, and the readers of image headers need only `decode`

    from liets.storage.yaml_loader import StrictLoader

    try:
        values = yaml.load(text, StrictLoader)
    except LietsError as error:
        raise LietsError(f"{source}: {error}.") from None
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", error)
        where = f"{source}, line {mark.line + 1}" if mark else source
        raise LietsError(f"{where}: {problem}. Check the quotes and brackets, and indent with spaces.") from None
    if not isinstance(values, dict):
        raise LietsError(f"{source} should hold 'key: value' lines of YAML.")
    return values


def read_yaml(path: PathLike) -> dict[str, Any]:
    """Read a YAML or JSON file that holds a mapping of keys to values."""
    return parse_yaml(read_text(path), str(path))
