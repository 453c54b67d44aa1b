"""From what a file holds to a volume, without guessing which value is pore or how large a voxel is."""

import copy
import math
from pathlib import Path
from typing import Any

import numpy as np

from liets.catalogue import IMPORT
from liets.compute.memory import require_memory
from liets.compute.threads import thread_count
from liets.errors import LietsError
from liets.formats.labels import relabel
from liets.formats.request import Request
from liets.formats.scan import Scan, Window, as_xyz, check_fits, window_shape
from liets.imaging import checks, threshold
from liets.imaging.plug import Plug, find_plug, sampling
from liets.io.pore_values import Values
from liets.volume import Volume, central

CUBIC_WITHIN = 1e-3
LAYOUT_VOXELS = 2**22  # of a raw file, that are enough to check its shape, unless its slices are larger
MOST_PIXELS = 1200  # along an edge of the pictures


class Import:
    """One scan, read as the user asked. What they give overrides what the file says.

    Attributes
    ----------
    volume
        The result, with the record in its provenance.
    steps, left_out
        Sentences on what was done, and on files that were passed over.
    pictures
        Slices from before the crop and the threshold, where those leave something to check by eye.
    """

    def __init__(
        self, scan: Scan, path: Path, request: Request, threads: int | None, part: tuple[int, int] | None = None
    ) -> None:
        self.scan, self.path, self.request = scan, path, request
        self.steps: list[str] = [f"Took the image named {scan.dataset}."] * bool(
            scan.dataset and scan.provenance is None
        ) + scan.steps
        self.pictures: dict[str, np.ndarray] = {}
        self.facts: dict[str, Any] = {}
        self.doubts: dict[str, str | None] = {}  # by kind; None clears one that an earlier import recorded
        self.left_out = []
        if names := scan.left_out:
            listed = ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)
            self.left_out.append(f"Left out {listed}: not named like the slices.")

        voxel_size_um, size_question = self._voxel_size()
        box = self._window()
        window = self._part(box, *part) if part else box
        voxels = self._read(window)
        if request.threshold:
            _ask(size_question)
            labels, pore_value = self._threshold(voxels, thread_count(threads)), 0
        else:
            labels, pore_value = self._label(voxels, size_question)
        if request.crop or scan.provenance is None or not {"scan", "recipe"} & scan.provenance.keys():
            self._check(voxels, labels, window, box)
        self.volume = Volume(labels, voxel_size_um, pore_value, self._provenance())

    def _voxel_size(self) -> tuple[float, str | None]:
        """The size, or else what to ask."""
        scan, size = self.scan, self.request.voxel_size_um
        if scan.spacing and max(scan.spacing) > (1 + CUBIC_WITHIN) * min(scan.spacing):
            raise LietsError(
                f"{self.path} has non-cubic voxels ({' x '.join(f'{size:g}' for size in scan.spacing)}), and liets "
                "needs cubes. Resample the image or, if its header is wrong, correct that (Fiji: Image > Properties)."
            )
        stated = stated_voxel_size(scan)
        if size is None and (stated is None or scan.z_unscaled):
            unitless = f": its spacing of {scan.spacing[0]:g} has no unit" if scan.spacing else ""
            why = f": x and y have {stated:g} µm, but z has no scale" if stated else unitless
            return 1.0, f"{self.path} does not say its voxel size{why}. Give --voxel-size-um (voxel_size_um)."
        if size is None:
            size = stated or 1.0
            if len(scan.spacing) < 3 and scan.shape[0] > 1:
                self.steps.append(f"Only x and y have a scale, {size:g} µm. The slices are taken to be as far apart.")
        elif stated and abs(size / stated - 1) > CUBIC_WITHIN:
            self.steps.append(f"The voxel size of {size:g} µm replaces the file's {stated:g} µm.")
        if 1e-3 <= size < 0.03 and scan.provenance is None:
            self.steps.append(f"A voxel is {1e3 * size:g} nm. If that was meant in mm, give it in µm.")
        return size, None

    def _read(self, window: Window) -> np.ndarray:
        check_fits(window_shape(window), self.scan.dtype, self.path)
        voxels = self.scan.read(window)
        voxels = voxels.view(np.uint8).clip(0, 1) if voxels.dtype == bool else voxels
        return np.require(voxels, voxels.dtype.newbyteorder("="), ["C", "W"])

    def _window(self) -> Window:
        scan, crop = self.scan, self.request.crop
        if crop is None:
            return scan.whole
        if crop == "inscribed":
            window = self._inscribed()
        else:
            if len(crop) == 2 and scan.shape[0] > 1:
                raise LietsError(f"{self.path} is 3D, so the crop needs three ranges. For all of z, end it with ',:'.")
            spans = zip((*crop, (0, 1))[2::-1], scan.shape, strict=True)
            window = tuple(slice(start or 0, size if stop is None else stop, 1) for (start, stop), size in spans)
            if any(not part.start < part.stop <= size for part, size in zip(window, scan.shape, strict=True)):
                raise LietsError(
                    f"The crop {self.request.spelt()['crop']} reaches outside {self.path}, which has "
                    f"{as_xyz(scan.shape)} voxels. Its order is x, y, z."
                )
        self.facts["crop"] = [[part.start, part.stop] for part in window[::-1]]
        ranges = ",".join(f"{start}:{stop}" for start, stop in self.facts["crop"])
        self.steps.append(f"Cropped {as_xyz(scan.shape)} voxels to {ranges} (x, y, z).")
        return window

    def _part(self, box: Window, divisions: int, number: int) -> Window:
        """One of equal parts, counted from 1 with x running fastest."""
        edges = [size // divisions for size in window_shape(box)]
        if min(edges) < 2:
            raise LietsError(
                f"{self.path} is too thin to cut into {divisions}³ parts. Use a 3D image, or lower subvolumes."
            )
        places = np.unravel_index(number - 1, (divisions,) * 3)
        starts = [whole.start + int(place) * edge for whole, place, edge in zip(box, places, edges, strict=True)]
        window = tuple(slice(start, start + edge, 1) for start, edge in zip(starts, edges, strict=True))
        ranges = ",".join(f"{span.start}:{span.stop}" for span in window[::-1])
        self.steps.append(f"Took part {number} of {divisions**3}: {ranges} (x, y, z).")
        return window

    def _inscribed(self) -> Window:
        window = sampling(self.scan.shape)
        sample = self._read(window)
        plug = find_plug(sample, self.scan.shape, expected=True)
        if plug is None:
            raise LietsError(
                f"Found no cylindrical plug in {self.path}: the rock fills the image, or has another outline. "
                "Leave the crop out, or give a box: --crop X0:X1,Y0:Y1,Z0:Z1 (crop)."
            )
        self.steps.append(f"Found {_described(plug)}, and took the largest box inside it.")
        self.facts["plug"] = {"axis": "zyx"[plug.axis], "centre": list(plug.centre[::-1]), "radius": plug.radius}
        along, across = plug.axis, 1 if plug.axis == 0 else 0
        for name, axis in ("plug_across", along), ("plug_along", across):
            middle = (plug.box[axis].start + plug.box[axis].stop) // 2
            self.pictures[name] = sample.take(middle // window[axis].step, axis)
        return plug.box

    def _threshold(self, grey: np.ndarray, threads: int) -> np.ndarray:
        scan, request = self.scan, self.request
        assert request.threshold is not None
        if scan.rgb and grey.dtype == np.uint32:
            raise LietsError(f"{self.path} is a colour image. Save it in grey, or give the pores' colour instead.")
        require_memory(
            IMPORT.cost.working_bytes(grey.size) + 2 * grey.nbytes * bool(request.median), f"Segmenting {self.path}"
        )
        if request.median:
            grey = threshold.median_filter(grey, request.median, threads)
            self.facts["median"] = request.median
            self.steps.append(f"Median filter, {request.median} voxels wide.")
        labels, record, doubts = threshold.segment(grey, request.threshold)
        if scan.inverted or (scan.palette and scan.palette[0] > scan.palette[-1]):
            doubts.append(
                "The file tells viewers to show low values as bright. Low values were taken as pore all the same: "
                "check the picture of the threshold, and invert the scan if it is wrong."
            )
        self.facts["threshold"], self.doubts["threshold"] = record, " ".join(doubts) or None
        how = {"otsu": "by Otsu's method", "value": "as given", "porosity": "to match the porosity"}
        below, above = record["nearby_porosities"][1::2]
        self.steps.append(
            f"Grey values up to {record['value']:.6g} are pore, {how[request.threshold.method]}: porosity "
            f"{record['porosity']:.4f}. Moving that by 5% of the contrast gives {below:.4f} to {above:.4f}."
        )
        across = int(np.argmin(grey.shape)) if 1 in grey.shape else 0
        for name, image in ("grey", grey), ("labels", labels):
            self.pictures[name] = central(image.take(image.shape[across] // 2, across), MOST_PIXELS).copy()
        return labels

    def _label(self, voxels: np.ndarray, size_question: str | None) -> tuple[np.ndarray, int]:
        wanted, stated = self.request.pore_value, self.scan.pore_value
        if not wanted and stated is not None and voxels.dtype == np.uint8:
            _ask(size_question)
            return voxels, stated
        values = Values(voxels, self.scan, self.path)
        wanted = wanted or (() if stated is None else (stated,))
        pores, doubts = values.match(wanted, self.request.crop is not None) if wanted else ([], [])
        _ask(None if wanted else values.question(), size_question)
        if wanted != (stated,):
            self.facts["pore_value"], self.doubts["pore_value"] = self.request.spelt()["pore_value"], None
            self.steps += [f"The values {', '.join(map(values.name, pores))} are pore."] * (len(pores) > 1)
        if doubts:
            self.doubts["pore_value"] = doubts[0]
        only = pores[0] if len(pores) == 1 else wanted[0] if not pores else None
        if voxels.dtype == np.uint8 and only is not None and not isinstance(only, str) and only == int(only):
            return voxels, int(only)
        return relabel(voxels, pores, values.counts), 0

    def _check(self, voxels: np.ndarray, labels: np.ndarray, window: Window, box: Window) -> None:
        scan = self.scan
        if scan.bare:
            enough = max(LAYOUT_VOXELS, 3 * math.prod(sorted(scan.shape)[1:]))
            planes = min(scan.shape[0], enough // math.prod(scan.shape[1:]))
            start = voxels[:planes] if window == scan.whole else self._read((slice(0, planes, 1), *scan.whole[1:]))
            self.doubts["layout"] = checks.misread_layout(start.reshape(-1), scan.shape)
        shape, plug = window_shape(box), None
        if window != box:  # a plug shows only in the whole
            spans = (range(whole.start, whole.stop)[thin] for whole, thin in zip(box, sampling(shape), strict=True))
            plug = find_plug(self._read(tuple(slice(span.start, span.stop, span.step) for span in spans)), shape)
        elif self.request.crop != "inscribed":
            plug = find_plug(voxels[sampling(shape)], shape)
        self.doubts |= {"plug": None, "blank": None}
        if plug:
            self.doubts["plug"] = (
                f"The image shows {_described(plug)}. What surrounds it counts as pore or rock, so porosity and "
                "permeability are wrong. Give --crop inscribed (crop: inscribed)."
            )
        else:
            self.doubts["blank"] = checks.blank_slices(labels, tuple(part.start for part in window))

    def _provenance(self) -> dict[str, Any]:
        """A file of ours that is read as it stands keeps its provenance as it is."""
        provenance = copy.deepcopy(self.scan.provenance or {})
        if self.scan.provenance is not None and not (self.steps or self.facts or any(self.doubts.values())):
            return provenance
        first = {"file": self.path.name, "shape": list(self.scan.shape[::-1]), "steps": [], "warnings": {}}
        record: dict[str, Any] = first | ({"dataset": self.scan.dataset} if self.scan.dataset else {})
        if isinstance(provenance.get("scan"), dict):
            record |= provenance["scan"]
        record |= self.facts
        record["steps"] = [*record["steps"], *self.left_out, *self.steps]
        record["warnings"] = {kind: text for kind, text in (record["warnings"] | self.doubts).items() if text}
        return provenance | {"scan": record}


def stated_voxel_size(scan: Scan) -> float | None:
    """In µm, if the file gives its spacing a unit."""
    if not (scan.spacing and scan.unit_um):
        return None
    return (
        scan.spacing[0]
        if scan.provenance is not None and scan.unit_um == 1
        else float(f"{scan.spacing[0] * scan.unit_um:.12g}")
    )


def _ask(*questions: str | None) -> None:
    """All that is missing is asked for at once."""
    if any(questions):
        raise LietsError("\n".join(filter(None, questions)))


def _described(plug: Plug) -> str:
    return f"a cylindrical plug along {'zyx'[plug.axis]}, {2 * plug.radius:.0f} voxels across"
