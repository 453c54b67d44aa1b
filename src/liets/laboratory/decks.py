"""The saturation tables of an Eclipse or OPM Flow deck. The keyword fixes their columns."""

import re
from pathlib import Path
from typing import Any

from liets.errors import LietsError

COLUMNS = {
    "SWOF": ("Sw", "krw", "krow", "Pcow"),
    "SGOF": ("Sg", "krg", "krog", "Pcog"),
    "SLGOF": ("Sl", "krg", "krog", "Pcog"),
    "SGWFN": ("Sg", "krg", "krw", "Pcgw"),
    "SWFN": ("Sw", "krw", "Pcow"),
    "SGFN": ("Sg", "krg", "Pcog"),
    "SOF2": ("So", "kro"),
    "SOF3": ("So", "krow", "krog"),
    "WSF": ("Sw", "krw"),
    "GSF": ("Sg", "krg", "Pcgw"),
}
PRESSURE_UNITS = {"METRIC": "bar", "FIELD": "psi", "LAB": "atm"}
MOST_REPEATS = 1000
NumberedRows = list[tuple[int, list[Any]]]


def deck_rows(text: str, path: Path) -> NumberedRows:
    """Return the tables as rows under headings, each below the comments that precede it. Other text gives none."""
    tables: list[tuple[int, str, str, list[list[tuple[int, str]]]]] = []
    comments: list[str] = []
    regions: list[list[tuple[int, str]]] | None = None  # the values of each, with their lines
    for line, content in enumerate(text.splitlines(), start=1):
        data, _, comment = content.partition("--")
        data, slash, _ = data.partition("/")
        items = data.split()
        if len(items) == 1 and items[0].upper() in COLUMNS:
            regions = [[]]
            tables.append((line, items[0].upper(), " ".join(comments), regions))
            comments = []
        elif items and items[0][0].isalpha():  # another keyword
            regions, comments = None, []
        elif not (items or slash):
            comments.append(comment.strip())
        elif regions is not None:
            regions[-1] += [(line, value) for item in data.replace(",", " ").split() for value in _expanded(item)]
            regions += [[]] * bool(slash)
            comments = []

    systems = {unit for system, unit in PRESSURE_UNITS.items() if re.search(rf"\b{system}\b", text)}
    unit = f" ({systems.pop()})" if len(systems) == 1 else ""
    rows: NumberedRows = []
    for line, keyword, title, regions in tables:
        header = [name + unit * name.startswith("Pc") for name in COLUMNS[keyword]]
        filled = {number: values for number, values in enumerate(regions, start=1) if values}
        for number, values in filled.items():
            if len(values) % len(header):
                raise LietsError(
                    f"{path}: region {number} of {keyword}, from row {values[0][0]}, has {len(values)} values. Each "
                    f"row needs {len(header)}: {', '.join(COLUMNS[keyword])}. Correct it, or remove the keyword."
                )
            parts = [keyword] * (len(tables) > 1) + [str(number)] * (len(filled) > 1)
            rows += [(line, [title]), (line, [*header, *["Region"] * bool(parts)])]
            for start in range(0, len(values), len(header)):
                cells = [value for _, value in values[start : start + len(header)]]
                rows.append((values[start][0], [*cells, ", ".join(parts)]))
    return rows


def _expanded(item: str) -> list[str]:
    """Spell out 3*0.5. A value that 1* leaves to the simulator is empty."""
    found = re.fullmatch(r"(\d+)\*(.*)", item)
    count, value = (min(int(found[1]), MOST_REPEATS), found[2]) if found else (1, item)
    return [re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", value)] * count
