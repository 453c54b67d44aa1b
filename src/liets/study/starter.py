"""The first config for a user's scan: what the file says is filled in, and the rest is asked for."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.generation.recipe_files import as_comments
from liets.images.formats.labels import count_values
from liets.images.formats.scan import MissingOptionError, Scan, as_xyz
from liets.images.scans.opening import open_scan, stated_voxel_size
from liets.images.scans.plug import find_plug, sampling
from liets.images.scans.pore_values import MOST_PHASES, Values
from liets.images.scans.request import Request
from liets.study.scan_config import BLANK

TEMPLATE = """\
# A study of one scan. Add more under scans. Every key is listed in liets's config/README.md.
title: {title}
output: results

scans:
  {name}:
{keys}
    measure: [sizes, descriptors]      # and capillary and relperm
    methods: {methods}
    axes: {axes}
    # The share of the core's pores that is too fine for the scan, for both capillary and relperm:
    # connate_water: 0.15

# With relperm, results/simulator holds low, base and high tables. A network allows any wettability:
# relperm: {{method: network, oil_wet_fraction: [0.2, 0.6], viscosity_ratio: 2}}
# For water saturation against height, give the reservoir's fluids, and the densities of water and oil:
# capillary: {{fluids: oil-water, densities_kg_per_m3: [1050, 800]}}

# Its twin, grown at other porosities:
# recipes:
#   twin: {{fit: {name}, shape: [300, 300, 300]}}
# sweeps:
#   trend: {{recipe: twin, vary: {{porosity: [0.1, 0.15, 0.2, 0.25]}}, methods: [stokes]}}

# Your own measurements, from CSV or xlsx, plotted beside the scan:
# laboratory:
#   points:
#     - path: core plugs.xlsx
#   mercury:
#     - path: mercury injection.csv
#   relperm:
#     - path: waterflood.csv
#       laboratory_process: imbibition
"""
Entry = tuple[Any, str]  # a value, and the comment above it
PORE_QUESTION = "Which value is pore? For a greyscale scan, write threshold: otsu in place of this key."
SIZE_QUESTION = "The edge of a voxel, in µm."


def scan_config(path: Path, request: Request, folder: Path) -> tuple[str, list[str]]:
    """Return the text of the config of a study in `folder`, and the keys that the user must still fill in."""
    given: dict[str, Entry] = {key: (value, "") for key, value in request.spelt().items()}
    try:
        with open_scan(path, request) as scan:
            found, shape = _from_file(scan, path, request), scan.shape
    except MissingOptionError as error:
        question = "Its voxels along each axis, as [NX, NY, NZ]. Add dtype, unless they are uint8."
        found = {error.option: (BLANK, question if error.option == "shape" else str(error))}
        found |= {} if request.threshold else {"pore_value": (BLANK, PORE_QUESTION)}
        found, shape = found | {"voxel_size_um": (BLANK, SIZE_QUESTION)}, (2, 2, 2)
        given.pop(error.option, None)
    entries = {"path": (seen_from(folder, path), found.pop("path", ("", ""))[1])} | found | given
    lines = []
    for key, (value, comment) in entries.items():
        lines += as_comments([comment], "    ")
        lines.append(f"    {key}: {BLANK if value == BLANK else as_yaml(value)}")
    name = path.resolve().name.lstrip(".").partition(".")[0] or "scan"
    text = TEMPLATE.format(
        title=as_yaml(folder.resolve().name or name),
        name=as_yaml(name),
        keys="\n".join(lines),
        methods="[stokes]" if 1 in shape else "[stokes]      # and the network estimates snow, ball and maxball",
        axes=f"[{', '.join(axis for axis, size in zip('xyz', shape[::-1], strict=True) if size > 1)}]",
    )
    return text, [key for key, (value, _) in entries.items() if value == BLANK]


def _from_file(scan: Scan, path: Path, request: Request) -> dict[str, Entry]:
    sample = scan.read(sampling(scan.shape))
    sample = sample.astype(np.uint8 if sample.dtype == bool else sample.dtype.newbyteorder("="))
    found: dict[str, Entry] = {"path": ("", f"{as_xyz(scan.shape)} voxels of {sample.dtype.name}.")}
    if (size := stated_voxel_size(scan)) and not scan.z_unscaled:
        found["voxel_size_um"] = size, "As the file says."
    else:
        spacing = f" The file's spacing is {scan.spacing[0]:g}, with no unit." if scan.spacing else ""
        hint = f" The file gives {size:g} for x and y, and nothing for z." if size else spacing
        found["voxel_size_um"] = BLANK, SIZE_QUESTION + hint
    if plug := find_plug(sample, scan.shape):
        found["crop"] = "inscribed", f"It shows a cylindrical plug along {'zyx'[plug.axis]}. This takes a box inside."
    if request.threshold or request.pore_value:
        return found
    if scan.pore_value is not None:
        found["pore_value"] = scan.pore_value, "As the file says."
    elif (
        (is_unsegmented := len(count_values(sample, MOST_PHASES)) > MOST_PHASES)
        and sample.dtype == np.uint32
        and scan.rgb
    ):
        found["threshold"] = BLANK, "It is in colour. For a thin section in blue resin, write blue."
    elif is_unsegmented:
        ways = "otsu, the highest grey value that is pore, or porosity=0.2 to match a measurement"
        found["threshold"] = BLANK, f"It is greyscale, and darker is pore. Write {ways}. If it is noisy, add median: 3."
    else:
        values = Values(sample[_in_sample(plug.box, scan)] if plug else sample, scan, path)
        found["pore_value"] = BLANK, f"Which is pore? A sample of it holds {values}. List several as [1,2]."
    return found


def _in_sample(box: tuple[slice, ...], scan: Scan) -> tuple[slice, ...]:
    """Return where `box` lies in the sample."""
    pairs = zip(box, sampling(scan.shape), strict=True)
    return tuple(slice(part.start // taken.step, -(-part.stop // taken.step)) for part, taken in pairs)


def seen_from(folder: Path, path: Path) -> str:
    """Spell a path for a study in `folder`: relative if it is near, so that it survives a move of the project."""
    with contextlib.suppress(ValueError):  # on another drive
        if (place := os.path.relpath(path.resolve(), folder.resolve())).count("..") <= 1:
            return place
    return str(path.resolve())


def as_yaml(value: Any) -> str:
    """Spell a value as JSON, which is YAML, and quotes whatever a name holds."""
    if isinstance(value, str) and not value.isprintable() and not value.isascii():
        raise LietsError(f"The name {value!r} holds characters that a config cannot. Rename it.")
    return json.dumps(value, ensure_ascii=False)
