"""What each stage's results depend on, in code.

Snakemake does not notice an edited module or an upgraded package, so every rule carries this as a param.
"""

import functools
import hashlib
from importlib import metadata
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]

_IMAGES = ["volume.py", "compute/simd.py"]
_READERS = ["formats/*.py", "imaging/*.py", "io/image.py", "io/importing.py", "io/pore_values.py", "scikit-image"]
_REGIONS = [*_IMAGES, *(f"morphology/{name}.py" for name in ("distance", "peaks", "watershed", "regions")), "scipy"]
_PATHS = [*_IMAGES, "flow/solve.py", "flow/result.py", "morphology/connectivity.py", "connected-components-3d"]
_NETWORK = [*_PATHS, "flow/networks/network.py", "cli/network.py"]

# Files of this package, as patterns, and names of other packages.
STAGES = {
    "seeds": ["generation/seeding.py", "generation/recipe.py", "generation/grow.py", "numpy"],
    "growth": [*_IMAGES, "generation/**/*.py", "generation/**/*.cu", "cli/generate.py", "numpy", "scipy"],
    "scan": [*_READERS, "cli/convert.py"],
    "preview": ["morphology/preview.py"],
    "fast": _REGIONS,
    "porespy": [*_REGIONS, "porespy", "scikit-image"],
    "sizes": ["morphology/sizes.py", "cli/sizes.py"],
    "descriptors": [*_REGIONS, "morphology/describe.py", "morphology/thickness.py", "morphology/connectivity.py"],
    "snow": [*_NETWORK, "flow/networks/snow.py", "morphology/sizes.py"],
    "maxball": [*_NETWORK, "flow/networks/maxball.py", "pypne"],
    "network_flow": ["flow/networks/conductance.py", "openpnm"],
    "stokes": [*_PATHS, "flow/stokes/*.py", "cli/permeability.py"],
    "tables": ["study/tables.py", "study/laboratory.py", "study/plan.py", "io/laboratory/*.py", "io/tables.py"],
    "figures": ["report/figures/*.py", "matplotlib"],
    "page": ["report/page.*", "report/captions.py"],
    "timing": ["benchmark/timing.py", "porespy"],
    "timing_figures": ["benchmark/figures.py", "report/figures/style.py"],
}


def version_of(package: str) -> str:
    """Its installed version, or 'not installed'."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


@functools.cache
def fingerprint(*stages: str) -> str:
    """A hash of the code of `stages`."""
    digest = hashlib.sha256(" ".join(stages).encode())
    for entry in (entry for stage in stages for entry in STAGES[stage]):
        if "." in entry:
            for path in sorted(PACKAGE.glob(entry)):
                digest.update(path.read_bytes())
        else:
            digest.update(version_of(entry).encode())
    return digest.hexdigest()[:16]
