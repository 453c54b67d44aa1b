"""The layers and the cost of the 3D view. Planning a study reads this module, so it does not import K3D."""

import os
from pathlib import Path

from liets.errors import LietsError
from liets.jit.costs import Cost

LAYERS = ("pores", "phases", "network", "streamlines")
# The pore network is extracted from a central cube of at most this many voxels each way, which bounds the memory.
NETWORK_EDGE = 500
VIEW_COST = Cost(1200, 14, 200)


def check_page_name(path: str | os.PathLike[str]) -> None:
    """Raise `LietsError` unless `path` ends in .html or .htm, so that a bad name fails before any long work."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise LietsError(
            f"The 3D view is a web page, so the file's name must end in .html. Choose another name than {path}."
        )
