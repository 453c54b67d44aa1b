"""What every figure shares."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, NullFormatter

from liets.plotting.settings import Plots
from liets.storage.files import PathLike, atomic

UNNAMED = "rock"  # the label of a result that its user gave none
GREY = "#6b6b6b"
LONGEST_LABEL = 40
CROWD = 300
MARKS = "+x12^v"  # of a laboratory's points
ONE_OF_MANY: dict[str, Any] = {"linewidth": 0.6, "alpha": 0.45, "zorder": 1}  # of its curves, where marks run out


def styled(plots: Plots) -> AbstractContextManager[None]:
    """Within this, figures have the study's style, and 'C0', 'C1'... are its colours."""
    settings: dict[Any, Any] = {
        "axes.prop_cycle": cycler(color=plots.colors),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlesize": "medium",
        "figure.constrained_layout.use": True,
        "font.size": plots.font_size,
        "grid.color": "#e6e6e6",
        "axes.axisbelow": True,
        "legend.fontsize": "small",
        "legend.frameon": False,
        "pdf.fonttype": 42,  # journals refuse Type 3
        "savefig.dpi": plots.dpi,
    }
    return matplotlib.rc_context(settings)


def colour(index: int) -> str:
    """Return one of the style's colours. Unlike 'C0', it keeps its meaning once the style is left."""
    return to_hex(f"C{index}")


def measured(index: int) -> dict[str, Any]:
    """Return the look of one set of a laboratory's points."""
    return {"marker": MARKS[index % len(MARKS)], "linestyle": "", "markersize": 5, "mew": 0.7, "mfc": "none"}


def dots(count: int, size: float) -> dict[str, Any]:
    """Return the look of each among `count` points. A crowd is small and pale, and a picture even in a PDF."""
    if count < CROWD:
        return {"markersize": size}
    fading = min(1, (CROWD / count) ** 0.4)
    return {"markersize": max(1.5, 0.7 * size * fading), "alpha": max(0.25, fading), "mew": 0, "rasterized": True}


def plain(text: object) -> str:
    """Return a user's text, short enough to fit, and such that Matplotlib neither typesets nor hides it."""
    words = " ".join(str(text).split())
    words = words if len(words) <= LONGEST_LABEL else words[: LONGEST_LABEL - 1] + "…"
    return ("\u200b" if words.startswith("_") else "") + words.replace("$", r"\$")


def plain_numbers(axis: Axis) -> None:
    """Label a logarithmic axis with 1, 2 and 5, or with powers of ten if it is long."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(
        LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if high < 8 * low else (1, 2, 5) if high < 500 * low else (1,))
    )
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def save(figure: Figure, paths: Iterable[PathLike]) -> None:
    """Write `figure` to each path, in the format of its suffix."""
    if layout := figure.get_layout_engine():
        layout.execute(figure)
    # With no engine, savefig does not draw it a second time for each format.
    with matplotlib.rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        figure.set_layout_engine(None)
        for path in paths:
            with atomic(path) as partial:
                figure.savefig(partial, metadata={"CreationDate": None} if partial.suffix == ".pdf" else None)


MOST_SERIES = 12  # in the legend
