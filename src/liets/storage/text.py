"""Text files as editors and spreadsheets save them: encodings, and YAML."""

import codecs
from pathlib import Path
from typing import Any

import yaml

from liets.errors import LietsError
from liets.storage.files import PathLike

DEEPEST = 50  # levels of YAML
MOST_REPEATED = 100_000  # values that its aliases stand for


def read_text(path: PathLike, fallback: str | None = None) -> str:
    """Read a file as UTF-8, or as its byte-order mark says, or else in the code page `fallback`."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise LietsError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if fallback:
            return data.decode(fallback, errors="replace")
        line = data.count(b"\n", 0, error.start) + 1
        raise LietsError(f"{path}, line {line}, is not UTF-8. Save the file as UTF-8.") from None


class _Loader(yaml.SafeLoader):
    """This loader refuses a key given twice, where PyYAML would keep the last, and text that would never finish
    loading.
    """

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.depth = self.values = self.repeated = 0
        self.sizes: dict[yaml.Node, int] = {}  # of each finished node, with all that its aliases stand for

    def fetch_flow_collection_start(self, token: Any) -> None:
        self._check_depth(self.flow_level)  # the scanner looks far ahead, and slows with each open bracket
        super().fetch_flow_collection_start(token)

    def _check_depth(self, depth: int) -> None:
        if depth >= DEEPEST:
            raise LietsError(f"it is nested over {DEEPEST} deep, at line {self.line + 1}. Check the brackets")

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._check_depth(self.depth)
        is_alias, before = self.check_event(yaml.AliasEvent), self.values
        self.depth += 1
        node: Any = super().compose_node(parent, index)
        self.depth -= 1
        size = self.sizes.get(node, MOST_REPEATED + 1) if is_alias else 1  # an unfinished node holds itself
        self.values += size
        self.repeated += size * is_alias
        if self.repeated > MOST_REPEATED:
            raise LietsError(f"its aliases stand for over {MOST_REPEATED:,} values, by line {self.line + 1}. Use fewer")
        self.sizes.setdefault(node, self.values - before)
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        lines: dict[object, int] = {}
        for key, _ in node.value:
            is_number = key.tag.endswith((":int", ":float"))  # 2 and 2.0 are one key
            name, line = self.construct_object(key) if is_number else str(key.value), key.start_mark.line + 1
            if name in lines:
                raise LietsError(f"the key '{name}' is given twice, on lines {lines[name]} and {line}. Keep one")
            lines[name] = line
        return super().construct_mapping(node, deep)


def parse_yaml(text: str, source: str) -> dict[str, Any]:
    """Return the keys and values of YAML or JSON `text`."""
    try:
        values = yaml.load(text, _Loader)
    except LietsError as error:
        raise LietsError(f"{source}: {error}.") from None
    except (yaml.YAMLError, ValueError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        where = f"{source}, line {mark.line + 1}" if mark else source
        raise LietsError(f"{where}: {problem}. Check the quotes and brackets, and indent with spaces.") from None
    if not isinstance(values, dict):
        raise LietsError(f"{source} should hold 'key: value' lines.")
    return values


def read_yaml(path: PathLike) -> dict[str, Any]:
    """Return the keys and values of a YAML or JSON file."""
    return parse_yaml(read_text(path), str(path))
