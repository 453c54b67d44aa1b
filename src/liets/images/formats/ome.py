"""What the XML header of an OME-TIFF says."""

from pathlib import Path
from xml.etree import ElementTree

from liets.images.formats.scan import Scan, micrometres


def _pixels(xml: str) -> list[ElementTree.Element]:
    return ElementTree.fromstring(xml).findall(".//{*}Pixels") if xml else []


def read_scale(scan: Scan, xml: str, image: int) -> None:
    """Set the spacing of the header's `image`. Its unit is µm unless it names another."""
    for pixels in _pixels(xml)[image : image + 1]:
        keys = [key for axis in "XYZ" if (key := f"PhysicalSize{axis}") in pixels.attrib]
        units = [micrometres(pixels.get(f"{key}Unit", "µm")) for key in keys]
        if keys and all(units):
            sizes = (float(pixels.attrib[key]) * (unit or 0) for key, unit in zip(keys, units, strict=True))
            scan.spacing, scan.unit_um = tuple(sizes), 1.0


def planes(xml: str) -> int:
    """Return how many slices the first image has, in this file and in others."""
    return next((int(pixels.get("SizeZ", 1)) for pixels in _pixels(xml)), 0)


def file_names(xml: str) -> list[str]:
    """Return the files that hold the planes. A stack in one file may have been renamed, so that name does not count."""
    names = {uuid.get("FileName", "") for pixels in _pixels(xml) for uuid in pixels.findall(".//{*}UUID")} - {""}
    return sorted(str(Path(name)) for name in names) if len(names) > 1 else []
