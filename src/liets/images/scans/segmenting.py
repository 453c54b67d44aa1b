"""From the values in a file to labels, without guessing which is pore."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from liets.errors import LietsError
from liets.images.formats.colours import GREY_TO_RGB
from liets.images.formats.kinds import spelling
from liets.images.formats.labels import relabel, renumbering
from liets.images.formats.scan import Scan
from liets.images.scans import checks, resin, threshold
from liets.images.scans.pore_values import MOST_PHASES, Values
from liets.images.scans.record import Record
from liets.images.scans.request import Request, Threshold
from liets.images.scans.settings import IMPORT_COST
from liets.images.scans.surroundings import warnings_about_surroundings
from liets.images.volume import FileLabels, central
from liets.jit.memory import require_memory

MOST_PIXELS = 1200  # along an edge of the pictures
HOW = {
    "otsu": "by Otsu's method",
    "multiotsu": "by multi-Otsu",
    "value": "as given",
    "porosity": "to match the porosity",
}


class Segmented(NamedTuple):
    """What a `Volume` is made of."""

    labels: np.ndarray
    pore_value: int
    file_labels: FileLabels


def by_threshold(
    values: np.ndarray, scan: Scan, path: Path, request: Request, record: Record, threads: int
) -> Segmented:
    """Split a greyscale scan, or a thin section."""
    assert request.threshold is not None
    needed = IMPORT_COST.working_bytes(values.size) + 2 * values.nbytes * bool(request.median)
    require_memory(needed, f"Segmenting {path}")
    is_blue = request.threshold.method == "blue"
    colours = _colours(values, scan, is_blue)
    grey, rule = _grey_and_rule(values, colours, request.threshold, path)
    record.warnings["caption"] = checks.caption_bar(grey if colours is None else colours)
    if request.median:
        grey = threshold.median_filter(grey, request.median, threads)
        record.facts["median"] = request.median
        record.steps.append(f"Median filter, {request.median} voxels wide.")
    labels, split, warnings = threshold.segment(grey, rule)
    if is_blue and rule.method == "otsu":
        warnings += resin.warnings_about_blue(grey, split["value"])
    if len(grey) == 1 and (colours is not None or grey.dtype == np.uint8) and not record.warnings["caption"]:
        picture = grey[0] if colours is None else colours[0]
        record.warnings["surroundings"] = warnings_about_surroundings(labels[0] == 0, picture)
    if not is_blue and (scan.inverted or (scan.palette and scan.palette[0] > scan.palette[-1])):
        warnings.append(
            "The file tells viewers to show low values as bright. Low values were taken as pore all the same: "
            "check the picture of the threshold, and invert the scan if it is wrong."
        )
    what = f"Grey values up to {split['value']:.6g}"
    if is_blue:
        split["method"], what = "blue", f"Colours with at least {255 - split['value']:g} more blue than red"
    below, above = split["nearby_porosities"][1::2]
    record.facts["threshold"], record.warnings["threshold"] = split, " ".join(warnings) or None
    record.steps.append(
        f"{what} are pore, {HOW[rule.method]}: porosity {split['porosity']:.4f}. Moving that by 5% of the contrast "
        f"gives {below:.4f} to {above:.4f}."
    )
    if "upper_value" in split:
        record.steps.append(
            f"Those up to {split['upper_value']:.6g} are label {threshold.MICROPOROUS}, with "
            f"{split['microporous_fraction']:.4f} of the image: porous, once it has a material. The rest are label 1."
        )
    across = int(np.argmin(grey.shape)) if 1 in grey.shape else 0
    for name, image in {"grey": grey, "labels": labels, "colours": colours}.items():
        if image is not None:
            record.pictures[name] = central(image.take(image.shape[across] // 2, across), MOST_PIXELS).copy()
    return Segmented(labels, 0, {})


def _colours(values: np.ndarray, scan: Scan, is_section: bool) -> np.ndarray | None:
    """Return 0xrrggbb for each pixel, if the picture has any colour."""
    if scan.palette and (is_section or _is_a_photographs(scan.palette[: int(values.max()) + 1])):
        values = np.array(scan.palette, np.uint32)[values]
    elif not (scan.rgb and values.dtype == np.uint32):
        return None
    return values if any((plane % GREY_TO_RGB).any() for plane in values) else None


def _is_a_photographs(palette: list[int]) -> bool:
    """A scan's palette is a smooth ramp, grey or not. A photograph's jumps about."""
    channels = np.array(palette)[:, None] >> [16, 8, 0] & 255
    return len(palette) > MOST_PHASES and bool(np.median(np.abs(np.diff(channels, 2, axis=0)).sum(axis=1)) > 8)


def _grey_and_rule(
    values: np.ndarray, colours: np.ndarray | None, rule: Threshold, path: Path
) -> tuple[np.ndarray, Threshold]:
    if rule.method == "blue":
        if colours is None:
            raise LietsError(f"{path} has no colours, so it shows no blue resin. Use the picture as it was taken.")
        level = Threshold("otsu") if math.isnan(rule.number) else Threshold("value", 255 - rule.number)
        return resin.as_grey(colours, path), level
    if colours is not None:
        raise LietsError(
            f"{path} is a colour image. For a thin section in blue resin, give --threshold blue (threshold). If it is "
            "segmented, give the pores' colour as --pore-value (pore_value). If only its marks have colour, crop them."
        )
    return values, rule


def by_pore_value(
    voxels: np.ndarray, scan: Scan, path: Path, request: Request, record: Record, also_ask: str | None
) -> Segmented:
    """Take a segmented scan. If the user must be asked which value is pore, they are asked `also_ask` with it."""
    wanted, stated = request.pore_value, scan.pore_value
    if stated is not None and voxels.dtype == np.uint8:
        if not wanted or (scan.file_labels and wanted == (stated,)):
            ask(also_ask)
            if wanted and scan.file_labels.get(str(stated), stated) != stated:
                record.warnings["pore_value"] = (
                    f"The pore value {stated} is taken as the number that this file stores for its pores, and not as "
                    f"the label {stated} of your own file. Leave the pore value out: the file knows it."
                )
            return Segmented(voxels, stated, scan.file_labels)
        if scan.file_labels and set(names := list(map(spelling, wanted))) <= scan.file_labels.keys():
            ask(also_ask)
            record.facts["pore_value"] = request.spelt()["pore_value"]
            return _by_own_labels(voxels, scan.file_labels, names)
    values = Values(voxels, scan, path)
    wanted = wanted or (() if stated is None else (stated,))
    pores, warnings = values.match(wanted, request.crop is not None) if wanted else ([], [])
    ask(None if wanted else values.question(), also_ask)
    if wanted != (stated,):
        record.facts["pore_value"], record.warnings["pore_value"] = request.spelt()["pore_value"], None
        if len(pores) > 1:
            record.steps.append(f"The values {', '.join(map(values.name, pores))} are pore.")
        if len(solids := sorted(values.counts.keys() - pores)) > 1:
            shares = (f"{values.name(value)} ({values.counts[value] / voxels.size:.1%})" for value in solids)
            record.steps.append(
                f"The values {', '.join(shares)} are not pore. They are solid, unless they have a porous material."
            )
    if warnings:
        record.warnings["pore_value"] = warnings[0]
    only = pores[0] if len(pores) == 1 else wanted[0] if not pores else None
    if voxels.dtype == np.uint8 and only is not None and not isinstance(only, str) and only == int(only):
        return Segmented(voxels, int(only), {})
    file_labels = {values.name(value).strip("'"): label for value, label in renumbering(values.counts, pores).items()}
    return Segmented(relabel(voxels, pores, values.counts), 0, file_labels)


def _by_own_labels(voxels: np.ndarray, file_labels: FileLabels, pore_names: list[str]) -> Segmented:
    """Take a file that we renumbered, with the pores named as in the user's own."""
    pores, values = {file_labels[name] for name in pore_names}, set(file_labels.values())
    numbers = renumbering(values, pores)
    return Segmented(relabel(voxels, pores, values), 0, {name: numbers[label] for name, label in file_labels.items()})


def ask(*questions: str | None) -> None:
    """Ask for all that is missing, at once."""
    if any(questions):
        raise LietsError("\n".join(filter(None, questions)))
