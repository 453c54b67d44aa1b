"""Check for the optional packages that some platforms have no wheel for, and say how to install a missing one."""

import importlib.util

from liets.errors import LietsError

HOW_TO_INSTALL = {
    "openpnm": "It has releases for Python 3.11 to 3.13, and on Arm Linux it needs a compiler: pip install openpnm",
    "porespy": "Install it: pip install porespy",
    "pypne": "It has wheels for Linux and Windows on x86-64: pip install pypne==0.1.0. Or use the method ball",
}


def is_installed(package: str) -> bool:
    """Tell whether a package is installed, without importing it, which can take seconds."""
    return importlib.util.find_spec(package) is not None


def require(package: str, by: str) -> None:
    """Raise `LietsError`, with advice on installing, unless an optional package is installed.

    `by` names the feature that needs the package, and starts the message.
    """
    if not is_installed(package):
        raise LietsError(f"{by} needs the {package} package. {HOW_TO_INSTALL[package]}.")
