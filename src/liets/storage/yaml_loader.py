"""A safe YAML loader that also refuses duplicate keys, and documents that would take too long to load."""

from typing import Any

import yaml

from liets.errors import LietsError

MAX_DEPTH = 50  # levels of nesting
MAX_REPEATED = 100_000  # values that the aliases of one document may expand to


class StrictLoader(yaml.SafeLoader):
    """A YAML loader that raises `LietsError` for a duplicate key, very deep nesting, or aliases that expand hugely.

    PyYAML by itself keeps the last of two equal keys. The messages are clauses, to follow the name of the file.
    """

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.depth = 0
        self.values = 0  # the nodes so far, with aliases expanded
        self.repeated = 0  # those of them that come from aliases
        self.sizes: dict[yaml.Node, int] = {}  # the expanded size of each finished node

    def fetch_flow_collection_start(self, token: Any) -> None:
        self._check_depth(self.flow_level)  # the scanner looks far ahead, and slows with each open bracket
        super().fetch_flow_collection_start(token)

    def _check_depth(self, depth: int) -> None:
        if depth >= MAX_DEPTH:
            raise LietsError(f"the YAML is nested over {MAX_DEPTH} deep, at line {self.line + 1}. Check the brackets")

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._check_depth(self.depth)
        is_alias = self.check_event(yaml.AliasEvent)
        values_before = self.values
        self.depth += 1
        node: Any = super().compose_node(parent, index)
        self.depth -= 1
        if is_alias:
            size = self.sizes.get(node, MAX_REPEATED + 1)  # an alias of an unfinished node would expand without end
            self.values += size
            self.repeated += size
        else:
            self.values += 1
        if self.repeated > MAX_REPEATED:
            raise LietsError(
                f"the YAML aliases stand for over {MAX_REPEATED:,} values, by line {self.line + 1}. Use fewer aliases"
            )
        self.sizes.setdefault(node, self.values - values_before)
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        lines: dict[object, int] = {}
        for key, _ in node.value:
            is_number = key.tag.endswith((":int", ":float"))  # 2 and 2.0 are one key
            name = self.construct_object(key) if is_number else str(key.value)
            line = key.start_mark.line + 1
            if name in lines:
                raise LietsError(f"the key '{name}' is given twice, on lines {lines[name]} and {line}. Keep one")
            lines[name] = line
        return super().construct_mapping(node, deep)
