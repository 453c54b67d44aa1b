"""Store the codes of warnings beside their sentences, and restore them on reading."""

from collections.abc import Iterator
from typing import Any

from liets.storage.old_warnings import code_by_phrase
from liets.warning_codes import code_of, warning

KEY = "warning_codes"


def with_codes(values: dict[str, Any]) -> dict[str, Any]:
    """Add the code of each warning in `values`, by its sentence. Values without warnings are returned as they are."""
    codes = {sentence: code_of(sentence) for sentence in _sentences(values)}
    return values | {KEY: codes} if codes else values


def restore_codes(values: dict[str, Any]) -> dict[str, Any]:
    """Give each warning in a file's `values` its code again, and return the values without the table of codes."""
    stored = values.get(KEY) or {}
    rest = {key: value for key, value in values.items() if key != KEY}
    for sentence in _sentences(rest):
        code = stored.get(sentence) or code_by_phrase(sentence)
        if code != "other":
            warning(code, sentence)
    return rest


def _sentences(values: Any) -> Iterator[str]:
    """Yield the sentences under every key `warnings`, at any depth. A scan keeps its own in a dict, by check."""
    if isinstance(values, list) and values and isinstance(values[0], dict):
        for item in values:
            yield from _sentences(item)
    elif isinstance(values, dict):
        for key, value in values.items():
            if key == "warnings" and isinstance(value, list | dict):
                texts = value.values() if isinstance(value, dict) else value
                yield from (text for text in texts if isinstance(text, str))
            else:
                yield from _sentences(value)
