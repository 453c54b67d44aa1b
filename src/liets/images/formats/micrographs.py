"""What the tags of an electron microscope's TIFF say: the size of a pixel, and where the picture ends."""

import contextlib
import re
from typing import Any, NamedTuple

from liets.images.formats.scan import Scan, micrometres

ZEISS_WIDTH = 1024  # in pixels, of the picture that AP_PIXEL_SIZE is for


class Frame(NamedTuple):
    """The picture without its caption."""

    columns: int
    rows: int
    pixel_um: tuple[float, float]


def read_frame(scan: Scan, tiff: Any) -> None:
    """Leave out the caption, and set the scale. A picture that was resized since has neither where its tags say."""
    frame = None
    with contextlib.suppress(KeyError, IndexError, TypeError, ValueError, ZeroDivisionError):
        frame = _fei(tiff.fei_metadata) if tiff.is_fei else _zeiss(tiff.sem_metadata) if tiff.is_sem else None
    if frame is None or frame.columns != scan.shape[2] or min(frame.pixel_um) <= 0:
        return
    if 0 < frame.rows < scan.shape[1]:
        scan.steps.append(f"Left out the last {scan.shape[1] - frame.rows} rows: by its tags, they are a caption.")
        scan.shape = scan.shape[0], frame.rows, frame.columns
    if scan.unit_um is None:
        scan.spacing, scan.unit_um = frame.pixel_um, 1.0
        scan.z_unscaled, scan.is_micrograph = scan.shape[0] > 1, True


def _fei(tags: dict[str, Any]) -> Frame:
    sizes = tags.get("Scan") or tags["EScan"]
    width, height = (1e6 * float(sizes[key]) for key in ("PixelWidth", "PixelHeight"))
    return Frame(int(tags["Image"]["ResolutionX"]), int(tags["Image"]["ResolutionY"]), (width, height))


def _zeiss(tags: dict[str, Any]) -> Frame:
    def length_um(key: str) -> float:
        _, value, unit = tags[key]
        return float(value) * (micrometres(unit) or 0)

    columns, rows = map(int, re.findall(r"\d+", tags["dp_image_store"][1]))
    if "ap_image_pixel_size" in tags:
        pixel = length_um("ap_image_pixel_size")
    else:
        pixel = (
            length_um("ap_width") / columns
            if "ap_width" in tags
            else length_um("ap_pixel_size") * ZEISS_WIDTH / columns
        )
    return Frame(columns, rows, (pixel, pixel))
