"""Named recipes that need only a porosity."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    # The paper's grains and spacing. `hits` is a calibration to this rock: see docs/results.md.
    "fontainebleau": {
        "shape": (500, 500, 500),
        "voxel_size_um": 4.0,
        "grain_diameter_um": 160.0,
        "spacing": 30,
        "boundary": "periodic",
        "smooth": "median",
        "hits": 8,
    }
}
