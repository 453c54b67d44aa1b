"""Choose the box of a scan to read: the user's crop, the box inside a plug, or one of a study's subvolumes."""

from pathlib import Path

import numpy as np

from liets.errors import LietsError
from liets.images.formats.scan import Scan, Window, as_xyz, window_shape
from liets.images.scans.opening import Record, read_window
from liets.images.scans.plug import find_plug, sampling
from liets.images.scans.settings import ScanSettings


def crop(scan: Scan, path: Path, settings: ScanSettings, record: Record) -> Window:
    """Return the (z, y, x) slices of a scan that `settings.crop` selects, and note the crop in `record`."""
    if settings.crop is None:
        return scan.whole
    box = _inside_plug(scan, path, record) if settings.crop == "inscribed" else _as_given(scan, path, settings)
    record.facts["crop"] = [[span.start, span.stop] for span in box[::-1]]
    record.steps.append(f"Cropped {as_xyz(scan.shape)} voxels to {_ranges(box)} (x, y, z).")
    return box


def part_of(box: Window, divisions: int, number: int, path: Path, record: Record) -> Window:
    """Cut `box` into `divisions`³ equal subvolumes, and return the slices of subvolume `number`.

    The subvolumes count from 1, with x running fastest.
    """
    edges = [size // divisions for size in window_shape(box)]
    if min(edges) < 2:
        raise LietsError(f"{path} is too thin to cut into {divisions}³ parts. Use a 3D image, or lower `subvolumes`.")
    places = np.unravel_index(number - 1, (divisions,) * 3)
    starts = [whole.start + int(place) * edge for whole, place, edge in zip(box, places, edges, strict=True)]
    window = tuple(slice(start, start + edge, 1) for start, edge in zip(starts, edges, strict=True))
    record.facts["part"] = [number, divisions**3]
    record.steps.append(f"Took part {number} of {divisions**3}: {_ranges(window)} (x, y, z).")
    return window


def _ranges(window: Window) -> str:
    return ",".join(f"{span.start}:{span.stop}" for span in window[::-1])


def _as_given(scan: Scan, path: Path, settings: ScanSettings) -> Window:
    assert isinstance(settings.crop, tuple)
    if len(settings.crop) == 2 and scan.shape[0] > 1:
        raise LietsError(f"{path} is 3D, so the crop needs three ranges. For all of z, end `crop` with ',:'.")
    spans_xyz = settings.crop if len(settings.crop) == 3 else (*settings.crop, (0, 1))
    spans = zip(spans_xyz[::-1], scan.shape, strict=True)
    box = tuple(slice(start or 0, size if stop is None else stop, 1) for (start, stop), size in spans)
    if any(not span.start < span.stop <= size for span, size in zip(box, scan.shape, strict=True)):
        raise LietsError(
            f"The crop {settings.spelt()['crop']} reaches outside {path}, which has {as_xyz(scan.shape)} voxels. Give "
            "ranges within that size, in the order x, y, z."
        )
    return box


def _inside_plug(scan: Scan, path: Path, record: Record) -> Window:
    window = sampling(scan.shape)
    sample = read_window(scan, window, path)
    plug = find_plug(sample, scan.shape, expected=True)
    if plug is None:
        raise LietsError(
            f"Found no cylindrical plug in {path}: the rock fills the image, or has another outline. "
            'Leave out `crop`, or give a box, as in `crop: "X0:X1,Y0:Y1,Z0:Z1"`.'
        )
    record.steps.append(f"Found {plug}, and took the largest box inside it.")
    record.facts["plug"] = {"axis": "zyx"[plug.axis], "centre": list(plug.centre[::-1]), "radius": plug.radius}
    # A slice across the plug is normal to the plug's axis, and a slice along it is normal to another axis.
    other_axis = 1 if plug.axis == 0 else 0
    for name, axis in [("plug_across", plug.axis), ("plug_along", other_axis)]:
        middle = (plug.box[axis].start + plug.box[axis].stop) // 2
        record.pictures[name] = sample.take(middle // window[axis].step, axis)
    return plug.box
