"""Segment a scan into labels, by a threshold or by its pore values. Which value is pore is never guessed."""

import math
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from liets.errors import LietsError
from liets.images.formats.colours import GREY_TO_RGB
from liets.images.formats.kinds import spelling
from liets.images.formats.labels import count_values, relabel, renumbering
from liets.images.formats.scan import Scan
from liets.images.scans import checks, threshold
from liets.images.scans.opening import Record
from liets.images.scans.settings import IMPORT_COST, ScanSettings, Threshold
from liets.images.volume import FileLabels, central
from liets.jit.memory import require_memory
from liets.warning_codes import warning

MOST_PHASES = 16  # a scan with more distinct values is taken for greyscale
MOST_PIXELS = 1200  # along an edge of the slices that are kept for the plot
METHOD_IN_WORDS = {
    "otsu": "by Otsu's method",
    "multiotsu": "by multi-Otsu",
    "value": "as given",
    "porosity": "to match the porosity",
}


class Segmented(NamedTuple):
    """A segmented scan: its (z, y, x) labels, the label of pore, and the label that each value of the file became."""

    labels: np.ndarray
    pore_value: int
    file_labels: FileLabels


def by_threshold(
    values: np.ndarray, scan: Scan, path: Path, settings: ScanSettings, record: Record, threads: int
) -> Segmented:
    """Segment the `values` of a greyscale scan or a thin section by `settings.threshold`, after any median filter.

    The steps, the warnings and the slices for the plot are added to `record`.
    """
    assert settings.threshold is not None
    needed = IMPORT_COST.working_bytes(values.size)
    if settings.median:
        needed += 2 * values.nbytes
    require_memory(needed, f"Segmenting {path}")
    is_blue = settings.threshold.method == "blue"
    colours = _colours(values, scan, is_blue)
    grey, rule = _grey_and_rule(values, colours, settings.threshold, path)
    record.warnings["caption"] = checks.caption_bar(grey if colours is None else colours)
    if settings.median:
        grey = threshold.median_filter(grey, settings.median, threads)
        record.facts["median"] = settings.median
        record.steps.append(f"Median filter, {settings.median} voxels wide.")
    labels, split, warnings = threshold.segment(grey, rule)
    if is_blue and rule.method == "otsu":
        warnings += threshold.warnings_about_blue(grey, split["value"])
    if len(grey) == 1 and (colours is not None or grey.dtype == np.uint8) and not record.warnings["caption"]:
        picture = grey[0] if colours is None else colours[0]
        record.warnings["surroundings"] = checks.surroundings(labels[0] == 0, picture)
    if not is_blue and (scan.inverted or (scan.palette and scan.palette[0] > scan.palette[-1])):
        warnings.append(
            "The file tells viewers to show low values as bright, but low values were still taken as pore. "
            "Check the plot of the threshold, and invert the scan if pore and solid are swapped."
        )
    what = f"Grey values up to {split['value']:.6g}"
    if is_blue:
        split["method"] = "blue"
        what = f"Colours with at least {255 - split['value']:g} more blue than red"
    below, above = split["nearby_porosities"][1::2]
    record.facts["threshold"] = split
    record.warnings["threshold"] = warning("doubtful_threshold", " ".join(warnings)) if warnings else None
    record.steps.append(
        f"{what} are pore, {METHOD_IN_WORDS[rule.method]}: porosity {split['porosity']:.4f}. Moving the threshold by "
        f"5% of the contrast gives porosities of {below:.4f} to {above:.4f}."
    )
    if "upper_value" in split:
        record.steps.append(
            f"Higher grey values up to {split['upper_value']:.6g} are label {threshold.MICROPOROUS}, with "
            f"{split['microporous_fraction']:.4f} of the image. That label is microporous once it is given a porous "
            "material. The brightest voxels are label 1."
        )
    across = int(np.argmin(grey.shape)) if 1 in grey.shape else 0
    for name, image in {"grey": grey, "labels": labels, "colours": colours}.items():
        if image is not None:
            record.pictures[name] = central(image.take(image.shape[across] // 2, across), MOST_PIXELS).copy()
    return Segmented(labels, 0, {})


def _colours(values: np.ndarray, scan: Scan, is_section: bool) -> np.ndarray | None:
    """Return the colour of each pixel as 0xrrggbb, or None if the image is grey.

    A palette counts as colour only for a thin section (`is_section`), or if it is the palette of a photograph.
    """
    if scan.palette and (is_section or _is_photo_palette(scan.palette[: int(values.max()) + 1])):
        values = np.array(scan.palette, np.uint32)[values]
    elif not (scan.rgb and values.dtype == np.uint32):
        return None
    return values if any((plane % GREY_TO_RGB).any() for plane in values) else None


def _is_photo_palette(palette: list[int]) -> bool:
    """Tell whether a palette jumps from colour to colour, as a photograph's does. A scan's palette is a smooth ramp."""
    channels = np.array(palette)[:, None] >> [16, 8, 0] & 255
    return len(palette) > MOST_PHASES and bool(np.median(np.abs(np.diff(channels, 2, axis=0)).sum(axis=1)) > 8)


def _grey_and_rule(
    values: np.ndarray, colours: np.ndarray | None, rule: Threshold, path: Path
) -> tuple[np.ndarray, Threshold]:
    """Return the grey image to segment and its threshold. A thin section's colours first become grey values."""
    if rule.method == "blue":
        if colours is None:
            raise LietsError(f"{path} has no colours, so it shows no blue resin. Use the original colour picture.")
        level = Threshold("otsu") if math.isnan(rule.number) else Threshold("value", 255 - rule.number)
        return threshold.resin_as_grey(colours, path), level
    if colours is not None:
        raise LietsError(
            f"{path} is a colour image. For a thin section in blue resin, give `threshold: blue`. For a segmented "
            "image, give the pores' colour as `pore_value`. If only annotations have colour, crop them away."
        )
    return values, rule


class Values:
    """The distinct values in the voxels of a segmented scan, with their counts and colours.

    Raises `LietsError` if the voxels hold NaN, or too many values for a segmented scan.
    """

    def __init__(self, voxels: np.ndarray, scan: Scan, path: Path) -> None:
        self.path = path
        self.size = voxels.size
        self.palette = scan.palette
        self.coloured = scan.rgb and voxels.dtype == np.uint32
        self.grey = voxels.dtype == np.uint8
        self.counts: Counter[float] = count_values(voxels, None if scan.provenance is not None else MOST_PHASES)
        if not all(map(math.isfinite, self.counts)):
            raise LietsError(f"{path} holds NaN or infinite voxels. Give every voxel a phase, or crop them away.")
        if len(self.counts) > MOST_PHASES and scan.provenance is None:
            if self.coloured:
                raise LietsError(
                    f"{path} is a colour image with more than {MOST_PHASES} colours. For a thin section in blue resin, "
                    "give `threshold: blue`. Segment any other colour image into pore and solid first."
                )
            raise LietsError(
                f"{path} looks like a greyscale scan: it has more than {MOST_PHASES} values. Give `threshold` as "
                "otsu, a grey value, or a porosity to match, as in porosity=0.2."
            )

    def colour(self, value: float) -> str | None:
        """Return the colour in which a viewer shows a voxel value, as '#rrggbb', or None if the value has none."""
        if self.palette is not None:
            return f"#{self.palette[int(value)]:06x}" if value < len(self.palette) else None
        if self.grey:
            return f"#{int(value) * GREY_TO_RGB:06x}"
        return f"#{int(value):06x}" if self.coloured else None

    def name(self, value: float) -> str:
        """Spell a voxel value as a user would give it for `pore_value`: a number, or a colour in quotes."""
        return f"'{self.colour(value)}'" if self.coloured else spelling(value)

    def __str__(self) -> str:
        def entry(value: float, count: int) -> str:
            colour = f"{self.colour(value)}, " if self.palette and len(set(self.palette)) > 1 else ""
            return f"{self.name(value)} ({colour}porosity {count / self.size:.4f})"

        return ", ".join(entry(*pair) for pair in sorted(self.counts.items())[:MOST_PHASES])

    def question(self) -> str:
        """Return the message that lists the scan's values and asks the user which of them is pore."""
        what = "is a colour image, and does not say which colour" if self.coloured else "does not say which value"
        return f"{self.path} {what} is pore. It holds {self}. Give `pore_value`."

    def match(self, wanted: tuple[float | str, ...], cropped: bool) -> tuple[list[float], list[str]]:
        """Return the scan's values that match the `wanted` pore values or colours, and any warnings.

        A wanted value that no voxel has is an error. It is only a warning if the image has a single value, or if the
        image was `cropped` and holds another of the wanted values.
        """
        found = {given: [value for value in self.counts if self._is(value, given)] for given in wanted}
        pores = sorted({value for values in found.values() for value in values})
        absent = " or ".join(given if isinstance(given, str) else f"{given:g}" for given in found if not found[given])
        if self.coloured and not all(isinstance(given, str) for given in wanted):
            raise LietsError(f"{self.path} is a colour image, so `pore_value` must be a colour. It holds {self}.")
        if not absent:
            return pores, []
        where = f"the crop of {self.path.name}" if cropped else self.path.name
        problem = f"No voxel of {where} has the pore value {absent}. It holds {self}. Check `pore_value`."
        if len(self.counts) > 1 and not (cropped and pores):
            raise LietsError(problem)
        return pores, [warning("doubtful_file", problem)]

    def _is(self, value: float, given: float | str) -> bool:
        if isinstance(given, str):
            return self.colour(value) == given
        return math.isclose(value, given, rel_tol=1e-6) if value % 1 else value == given


def by_pore_value(
    voxels: np.ndarray, scan: Scan, path: Path, settings: ScanSettings, record: Record, also_ask: str | None
) -> Segmented:
    """Label an already segmented scan, by the pore values that the user gave or that the file states.

    If neither names one, raise a `LietsError` that asks for it. `also_ask` asks for another missing setting, such as
    the voxel size. It is raised in the same error, so that the user can answer both at once.
    """
    wanted = settings.pore_value or ()
    stated = scan.pore_value
    if stated is not None and voxels.dtype == np.uint8:  # liets wrote this file
        if not wanted or (scan.file_labels and wanted == (stated,)):
            ask(also_ask)
            if wanted and scan.file_labels.get(str(stated), stated) != stated:
                record.warnings["pore_value"] = warning(
                    "doubtful_file",
                    f"The pore value {stated} is taken as the number that this file stores for its pores, and not as "
                    f"the label {stated} of your original file, which liets renumbered. Leave out `pore_value`: this "
                    "file records which value is pore.",
                )
            return Segmented(voxels, stated, scan.file_labels)
        if scan.file_labels:
            names = [spelling(value) for value in wanted]
            if set(names) <= scan.file_labels.keys():
                ask(also_ask)
                record.facts["pore_value"] = settings.spelt()["pore_value"]
                return _by_own_labels(voxels, scan.file_labels, names)
    values = Values(voxels, scan, path)
    if not wanted and stated is not None:
        wanted = (stated,)
    if not wanted:
        ask(values.question(), also_ask)
    pores, warnings = values.match(wanted, settings.crop is not None)
    ask(also_ask)
    if wanted != (stated,):
        record.facts["pore_value"] = settings.spelt()["pore_value"]
        record.warnings["pore_value"] = None
        if len(pores) > 1:
            record.steps.append(f"The values {', '.join(map(values.name, pores))} are pore.")
        solids = sorted(values.counts.keys() - pores)
        if len(solids) > 1:
            shares = (f"{values.name(value)} ({values.counts[value] / voxels.size:.1%})" for value in solids)
            # `liets.materials.phases` reads the values back from the start of this sentence.
            record.steps.append(
                f"The values {', '.join(shares)} are not pore. They are solid, unless they have a porous material."
            )
    if warnings:
        record.warnings["pore_value"] = warnings[0]
    # An 8-bit image with a single pore value keeps its values.
    if voxels.dtype == np.uint8 and len(pores) <= 1:
        only = pores[0] if pores else wanted[0]
        if not isinstance(only, str) and only == int(only):
            return Segmented(voxels, int(only), {})
    file_labels = {values.name(value).strip("'"): label for value, label in renumbering(values.counts, pores).items()}
    return Segmented(relabel(voxels, pores, values.counts), 0, file_labels)


def _by_own_labels(voxels: np.ndarray, file_labels: FileLabels, pore_names: list[str]) -> Segmented:
    """Relabel a file that liets renumbered, when `pore_names` are values of the user's original file."""
    pores = {file_labels[name] for name in pore_names}
    values = set(file_labels.values())
    numbers = renumbering(values, pores)
    return Segmented(relabel(voxels, pores, values), 0, {name: numbers[label] for name, label in file_labels.items()})


def ask(*questions: str | None) -> None:
    """Raise one `LietsError` with all the messages that ask for a missing setting. Return if every one is None."""
    if any(questions):
        raise LietsError("\n".join(filter(None, questions)))
