"""The packages that some machines have no wheel for. Only what needs one says that it is missing."""

import importlib.util

from liets.errors import LietsError

WHERE = {
    "openpnm": "It has releases for Python 3.11 to 3.13, and on Arm Linux it needs a compiler: pip install openpnm",
    "porespy": "Install it: pip install porespy",
    "pypne": "It has wheels for Linux and Windows on x86-64: pip install pypne==0.1.0. Method ball needs none",
}


def is_installed(package: str) -> bool:
    """Tell whether it can be imported, without the seconds that that takes."""
    return importlib.util.find_spec(package) is not None


def require(package: str, by: str) -> None:
    """Raise unless it is installed. `by` names what needs it."""
    if not is_installed(package):
        raise LietsError(f"{by} needs the {package} package. {WHERE[package]}.")
