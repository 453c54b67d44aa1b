"""A rock in three dimensions, drawn in a browser by K3D. Nothing here imports that."""

import os
from pathlib import Path

from liets.errors import LietsError
from liets.jit.costs import Cost

LAYERS = ("pores", "phases", "network", "streamlines")
NETWORK_EDGE = 500  # voxels, of the central part whose network is drawn. That sets the view's memory


def check_page_name(path: str | os.PathLike[str]) -> None:
    """Refuse a bad name for the page, before any long work."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise LietsError(f"The view is a web page, so its name must end in .html, unlike {path}.")


VIEW_COST = Cost(1200, 14, 200)
