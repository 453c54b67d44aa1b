"""The style that every figure shares, and the function that saves a figure."""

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
CROWD = 300  # from this many points on, markers shrink
MARKS = "+x12^v"  # of a laboratory's points
ONE_OF_MANY: dict[str, Any] = {"linewidth": 0.6, "alpha": 0.45, "zorder": 1}  # a curve, once the markers run out


def styled(plots: Plots) -> AbstractContextManager[None]:
    """Return a context in which Matplotlib uses the style `plots`, with its colours as 'C0', 'C1' and so on."""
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
    """Return the current style's colour number `index` as '#rrggbb', which stays valid outside the style's context."""
    return to_hex(f"C{index}")


def measured(index: int) -> dict[str, Any]:
    """Return Matplotlib's keywords for the markers of laboratory data set number `index`."""
    return {"marker": MARKS[index % len(MARKS)], "linestyle": "", "markersize": 5, "mew": 0.7, "mfc": "none"}


def dots(count: int, size: float) -> dict[str, Any]:
    """Return Matplotlib's keywords for the markers of a scatter of `count` points.

    A few points get markers of the given `size`. Hundreds get smaller and paler ones, which a PDF stores as a bitmap.
    """
    if count < CROWD:
        return {"markersize": size}
    fading = min(1, (CROWD / count) ** 0.4)
    return {"markersize": max(1.5, 0.7 * size * fading), "alpha": max(0.25, fading), "mew": 0, "rasterized": True}


def plain(text: object) -> str:
    """Make a user's text safe as a label: shorten it, and keep Matplotlib from reading $ as maths or _ as hidden."""
    words = " ".join(str(text).split())
    words = words if len(words) <= LONGEST_LABEL else words[: LONGEST_LABEL - 1] + "…"
    return ("\u200b" if words.startswith("_") else "") + words.replace("$", r"\$")


def plain_numbers(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers such as 1, 2 and 5, or with only powers of ten if it spans many."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(
        LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if high < 8 * low else (1, 2, 5) if high < 500 * low else (1,))
    )
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def save(figure: Figure, paths: Iterable[PathLike]) -> None:
    """Write `figure` to each path, in the format of its suffix."""
    layout = figure.get_layout_engine()
    if layout:
        layout.execute(figure)
    # With no engine, savefig does not draw it a second time for each format.
    with matplotlib.rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        figure.set_layout_engine(None)
        for path in paths:
            with atomic(path) as partial:
                figure.savefig(partial, metadata={"CreationDate": None} if partial.suffix == ".pdf" else None)


MOST_SERIES = 12  # in the legend
