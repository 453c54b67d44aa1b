"""Read what microscopes add to a TIFF: OME's XML header, and the tags of FEI and Zeiss electron microscopes."""

import contextlib
import re
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from liets.images.formats.scan import Scan, micrometres

ZEISS_WIDTH = 1024  # Zeiss states AP_PIXEL_SIZE for a picture that is this many pixels wide


def _ome_images(xml: str) -> list[ElementTree.Element]:
    """Return the <Pixels> element of each image in an OME header."""
    return ElementTree.fromstring(xml).findall(".//{*}Pixels") if xml else []


def read_ome_scale(scan: Scan, xml: str, image: int) -> None:
    """Set a scan's spacing from the OME header's image of index `image`. The unit is µm unless the header names one."""
    for pixels in _ome_images(xml)[image : image + 1]:
        keys = [key for key in ("PhysicalSizeX", "PhysicalSizeY", "PhysicalSizeZ") if key in pixels.attrib]
        units = [micrometres(pixels.get(f"{key}Unit", "µm")) for key in keys]
        if keys and all(units):
            sizes = (float(pixels.attrib[key]) * (unit or 0) for key, unit in zip(keys, units, strict=True))
            scan.spacing = tuple(sizes)
            scan.unit_um = 1.0


def count_ome_planes(xml: str) -> int:
    """Return how many slices the first image of an OME header has, over all its files. Without a header, return 0."""
    images = _ome_images(xml)
    return int(images[0].get("SizeZ", 1)) if images else 0


def ome_file_names(xml: str) -> list[str]:
    """List the files over which an OME header spreads its slices.

    The list is empty for a stack in a single file, since that file may have been renamed.
    """
    names = {uuid.get("FileName", "") for pixels in _ome_images(xml) for uuid in pixels.findall(".//{*}UUID")} - {""}
    return sorted(str(Path(name)) for name in names) if len(names) > 1 else []


class Frame(NamedTuple):
    """The size of an electron micrograph without its caption, and the width and height of a pixel."""

    columns: int
    rows: int
    pixel_um: tuple[float, float]


def read_micrograph_frame(scan: Scan, tiff: Any) -> None:
    """Cut the caption off an electron micrograph, and set its spacing, from the FEI or Zeiss tags of its TIFF.

    The tags are ignored if they state another width than the picture has, since the picture was then resized.
    """
    frame = None
    with contextlib.suppress(KeyError, IndexError, TypeError, ValueError, ZeroDivisionError):
        if tiff.is_fei:
            frame = _fei(tiff.fei_metadata)
        elif tiff.is_sem:
            frame = _zeiss(tiff.sem_metadata)
    if frame is None or frame.columns != scan.shape[2] or min(frame.pixel_um) <= 0:
        return
    if 0 < frame.rows < scan.shape[1]:
        scan.steps.append(
            f"Left out the last {scan.shape[1] - frame.rows} rows, which the microscope's tags mark as a caption."
        )
        scan.shape = (scan.shape[0], frame.rows, frame.columns)
    if scan.unit_um is None:
        scan.spacing = frame.pixel_um
        scan.unit_um = 1.0
        scan.z_unscaled = scan.shape[0] > 1
        scan.is_micrograph = True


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
    elif "ap_width" in tags:
        pixel = length_um("ap_width") / columns
    else:
        pixel = length_um("ap_pixel_size") * ZEISS_WIDTH / columns
    return Frame(columns, rows, (pixel, pixel))
