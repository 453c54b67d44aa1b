"""What a column's heading says. Each word of it is in the vocabulary, or is noted as not understood."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from liets.laboratory import vocabulary
from liets.laboratory.units import MISTAKEN_FOR_PERMEABILITY, TIMES, UNITS, VELOCITIES, Unit
from liets.laboratory.vocabulary import Quantity

START, END = r"(?<![^\W\d_])", r"(?:(?![^\W\d_])|(?<![^\W_]))"  # of a word, which digits may touch
POWER_OF_TEN = r"10 ?(\^|\*\*) ?[({]?[+-]?\d+[)}]?|10-\d+|10?e[+-]?\d+"
MULTIPLES = {"hundred": 1e2, "thousand": 1e3, "million": 1e6}
FACTOR = rf"[x×*·] ?({POWER_OF_TEN}|1[0,]+|0\.0*1)|{POWER_OF_TEN}|1(,000)+|({'|'.join(MULTIPLES)})s?( of)?"
LABEL = r"(plug|sample|core|run|test|no\.?|#) ?#? ?([\w-]*\d\w*|[a-z])|\d+[a-z]|[a-z]{1,3}-?\d+[a-z]?|[a-z]"


class Token(NamedTuple):
    """A word or phrase, with its part in the heading."""

    kind: str
    text: str
    value: Any = None
    bracket: int = 0  # which pair it lies in, from 1


@dataclass
class Heading:
    """A heading, read as one of the `quantity`.

    Its `rank` is 0 for a name, 1 for a second name, and 2 for a last resort.
    """

    text: str
    quantity: Quantity
    rank: int | None = None
    objection: str | None = None  # why the column holds something else
    wrong_unit: str | None = None  # why it cannot serve even if the user names it
    reservations: list[str] = field(default_factory=list)  # why it is a last resort
    unit: Unit | None = None  # with any factor
    unit_problem: str | None = None
    unknown: list[str] = field(default_factory=list)  # words of its name
    unknown_in_unit: list[str] = field(default_factory=list)
    fluids: list[str] = field(default_factory=list)  # its own comes first
    process: str | None = None
    labels: list[str] = field(default_factory=list)  # such as a plug's number


def _normal(cell: Any) -> str:
    """Return the text in lower case, with spaces between the parts of a name, and ^ before an exponent."""
    text = re.sub(r"[⁻⁺]?[⁰¹²³⁴-⁹]+", lambda found: f"^{found[0]}", "" if cell is None else str(cell))
    text = re.sub(r"^([kK])(?=mD)", r"\1 ", unicodedata.normalize("NFKC", text))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|mD\b)", " ", text)
    text = re.sub("[−–‐‑]", "-", text.lower().replace("_", " ").replace("’", "'"))
    return " ".join(re.sub(r"\b(log10|log|lg|ln)(?=(k|kr\w*|pc?|perm\w*)\b)", r"\1 ", text).split())


def words(cell: Any) -> str:
    """Return the text in lower case, with spaces for punctuation."""
    return re.sub(r"[^\w%]+", " ", _normal(cell)).strip()


def has(pattern: str, cell: Any) -> bool:
    """Tell whether the text has a word that fits the pattern."""
    return bool(pattern and re.search(f"{START}(?:{pattern}){END}", _normal(cell)))


def suggests(quantity: Quantity, cell: Any) -> bool:
    """Tell whether the text has one of the quantity's names, whatever else it says."""
    return has(quantity.names, cell) or has(quantity.second_names, cell)


def has_a_unit(cell: Any) -> bool:
    """Tell whether the cell could stand in a row of units. A single letter is a unit only by itself."""
    text = _normal(cell)
    patterns = *UNITS, *VELOCITIES, *list(TIMES)[1:]  # but for s, which may be a saturation's heading
    found = (match[0] for pattern in patterns for match in re.finditer(f"(?:{START}|(?=%))(?:{pattern}){END}", text))
    return any(len(unit) > 1 or unit in ("%", words(text)) for unit in found)


def fluids_in(text: Any) -> set[str]:
    """Return the fluids that free text, such as a title, names."""
    return {fluid for fluid, pattern in vocabulary.FLUIDS.items() if has(pattern, text)}


def process_in(text: Any) -> str | None:
    """Return the one process that free text is about. One that came before or after it does not count."""
    any_process = "|".join(vocabulary.PROCESSES.values())
    earlier_or_later = r"\b(after|following|post|before|prior to|end of|(established|set|reached) by)[ -]"
    aside = rf"{earlier_or_later}(\w+ ){{0,2}}?({any_process})"
    for sentence in re.split(r"\. ", re.sub(aside, "", _normal(text))):
        if said := [process for process, pattern in vocabulary.PROCESSES.items() if has(pattern, sentence)]:
            return said[0] if len(said) == 1 else None
    return None


@functools.cache
def _terms(quantity: Quantity) -> list[tuple[re.Pattern[str], str, Any]]:
    """List each pattern with its kind and value. Of two that match equally far, the first counts."""
    own_units = {pattern: unit for pattern, unit in quantity.units.items() if unit.dimension in quantity.dimensions}
    terms: list[tuple[str, str, Any]] = [
        (quantity.names, "name", 0),
        *((pattern, "unit", unit) for pattern, unit in own_units.items()),
        (quantity.second_names, "name", 1),
        *((pattern, "set aside", why) for why, pattern in quantity.set_aside.items()),
        *((pattern, "last resort", why) for why, pattern in quantity.last_resorts.items()),
        *((pattern, "fluid", fluid) for fluid, pattern in vocabulary.FLUIDS.items()),
        *((pattern, "process", process) for process, pattern in vocabulary.PROCESSES.items()),
        (quantity.plain, "plain", None),
        (vocabulary.PLAIN, "plain", None),
        *((pattern, "set aside", why) for why, pattern in vocabulary.SET_ASIDE.items()),
        *((pattern, "last resort", why) for why, pattern in vocabulary.LAST_RESORTS.items()),
        (vocabulary.CLAUSE, "clause", None),
        (FACTOR, "factor", None),
        (r"\d+([.,]\d+)*", "number", None),
        *((pattern, "foreign unit", unit) for pattern, unit in quantity.units.items() if pattern not in own_units),
        (LABEL, "label", None),
        *((other.names, "another", None) for other in vocabulary.QUANTITIES),
        (vocabulary.QUANTITIES_OF_NO_ROLE, "another", None),
        (r"[(\[{]", "open", None),
        (r"[)\]}]", "close", None),
        (r"[/*×·^÷]|per", "operator", None),
        (r"[-,.;:=#'\"&+†‡]", "stop", None),
        (r"[^\W\d_]+|\S", "unknown", None),
    ]
    return [(re.compile(f"(?:{pattern}){END}"), kind, value) for pattern, kind, value in terms if pattern]


def _tokens(text: str, quantity: Quantity) -> Iterator[Token]:
    at = depth = pairs = 0
    while at < len(text):
        matches = (
            (found, kind, value) for pattern, kind, value in _terms(quantity) if (found := pattern.match(text, at))
        )
        found, kind, value = max(matches, key=lambda match: match[0].end())
        pairs += kind == "open" and not depth
        depth = max(depth + (kind == "open") - (kind == "close"), 0)
        if kind == "foreign unit" and len(found[0]) == 1 and found[0].isalpha() and not depth:
            kind = "label"
        if kind == "name":
            value = value, found.groupdict().get("of")
        yield Token(kind, found[0], value, pairs if depth else 0)
        at = found.end() + text.startswith(" ", found.end())


@functools.lru_cache(4096)
def parse(text: str, quantity: Quantity) -> Heading:
    """Read a heading word by word, as one of that quantity."""
    heading = Heading(text, quantity)
    tokens = [Token("stop", ""), *_tokens(_normal(text), quantity), Token("stop", "")]
    with_unit = {token.bracket for token in tokens if token.kind == "unit"}
    clause: int | None = None  # the bracket in which words such as 'at 800 psi' began
    others = []
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if token.kind in ("open", "close") or token.text in ",;":
            clause = None
        elif token.kind == "clause":
            clause = token.bracket
        elif token.kind == "unit":
            if clause is None or before.kind != "number":
                _take_unit(heading, before, token)
        elif token.kind in ("factor", "number"):
            _check_number(heading, before, token, after, clause is not None)
        elif token.kind in ("set aside", "last resort") and clause is not None:
            if token.value in (vocabulary.CONVERTED, *vocabulary.LAST_RESORTS):
                heading.reservations.append(token.value)
        elif clause is not None:
            continue
        elif token.kind == "another":
            others.append(token.text)
        elif token.kind == "unknown":
            is_in_unit = token.bracket and (token.bracket in with_unit or not with_unit)
            (heading.unknown_in_unit if is_in_unit else heading.unknown).append(token.text)
        else:
            _take_word(heading, before, token, after)
    if heading.unit and heading.unit.dimension in ("pressure", "permeability"):  # which few other quantities have
        heading.unknown += others
    elif others:
        heading.objection = heading.objection or "is another quantity"
    if heading.reservations and heading.rank is not None:
        heading.rank = 2
    heading.objection = heading.wrong_unit or heading.objection
    return heading


def _take_word(heading: Heading, before: Token, token: Token, after: Token) -> None:
    if token.kind == "name":
        rank, subscript = token.value
        heading.rank = rank if heading.rank is None else min(rank, heading.rank)
        heading.fluids[:0] = _fluids_of(subscript or "")
    elif token.kind == "fluid":
        heading.fluids.insert(0 if before.text in ("to", "of") else len(heading.fluids), token.value)
    elif token.kind == "process":
        heading.process = token.value
    elif token.kind == "label":
        heading.labels.append(token.text)
    elif token.kind == "set aside":
        heading.objection = heading.objection or token.value
    elif token.kind == "last resort":
        heading.reservations.append(token.value)
    elif token.kind == "foreign unit" and before.kind != "number":  # after a number, it is a condition of the test
        is_permeability = "permeability" in heading.quantity.dimensions
        mistaken = MISTAKEN_FOR_PERMEABILITY.get(token.value.dimension) if is_permeability else None
        heading.wrong_unit = mistaken or f"has a unit, {token.text}, of another quantity"
    elif token.kind == "operator" and _is_formula(before, token, after):
        heading.objection = heading.objection or "is a ratio or a formula"


def _fluids_of(subscript: str) -> list[str]:
    whole = [fluid for fluid, pattern in vocabulary.FLUIDS.items() if re.fullmatch(pattern, subscript)]
    return whole or [vocabulary.SUBSCRIPTS[letter] for letter in subscript.replace(" ", "")]


def _is_formula(before: Token, operator: Token, after: Token) -> bool:
    """Tell k/phi and psi/ft from k/mD, air/brine and a footnote's star."""
    if after.kind in ("stop", "close") or (operator.text == "*" and after.kind in ("open", "operator", "unit")):
        return False
    if operator.text == "/" and after.kind in ("unit", "factor") and before.kind != "unit":
        return False
    return bool({before.kind, after.kind} & {"name", "unit", "number", "another"})


def _take_unit(heading: Heading, before: Token, token: Token) -> None:
    unit = token.value
    if before.kind in ("factor", "number") and (factor := _factor(before.text)) not in (None, 1):
        unit = Unit(f"{factor:g} {unit.name}", unit.dimension, factor * unit.scale)
    if heading.unit and heading.unit != unit and {heading.unit.name, unit.name} != {"percent", "fraction"}:
        heading.unit_problem = f"has two units, {heading.unit.name} and {unit.name}"
    if not heading.unit or unit.name != "fraction":  # as in 'volume fraction (%)'
        heading.unit = unit


def _factor(text: str) -> float | None:
    """Return the power of ten that the text spells, if it is one."""
    text = re.sub(r"[x×·, (){}]|^\*", "", text)
    if multiple := next((value for word, value in MULTIPLES.items() if text.startswith(word)), None):
        return multiple
    if found := re.fullmatch(r"(?:10(?:\^|\*\*|(?=-))|1e)([+-]?\d{1,2})", text):
        return 10.0 ** int(found[1])
    is_plain = re.fullmatch(r"10*|0\.0*1", text)
    return float(text) if is_plain and math.isfinite(float(text)) else None


def _check_number(heading: Heading, before: Token, token: Token, after: Token, in_clause: bool) -> None:
    """Take a number as a unit's factor, a condition of the test or a label, or else object to it."""
    if after.kind == "foreign unit" or (in_clause and token.kind == "number"):
        heading.labels.append(token.text)
    elif after.kind == "unit":
        # In 'k x 1000 mD', it may be k that was multiplied.
        may_be_reversed = token.text[0] in "x×*·" and before.kind not in ("open", "stop", "operator")
        if _factor(token.text) is None or may_be_reversed:
            heading.unit_problem = f"has a number, {token.text}, whose meaning is in doubt"
    elif token.kind == "factor" or before.kind == "unit":
        heading.unit_problem = f"has a factor, {token.text}, which may be of the values or of the unit"
    else:
        heading.labels.append(token.text)
