"""A waterflood as an engineer reads it: on a logarithmic scale, as fractional flow, and between its cases."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from liets.report.figures import style
from liets.twophase.let import Let
from liets.twophase.limits import CUTS
from liets.twophase.welge import fractional_flow, front

WETTING, OTHER = "#0b62a4", "#c1502e"
BAND: dict[str, Any] = {"alpha": 0.13, "linewidth": 0, "zorder": 0}


def draw_smooth(axes: Axes, result: dict[str, Any], process: str) -> None:
    """Draw a process's LET curves, and the band between its low and high cases."""
    if let := result[process].get("let"):
        own = Let.from_summary(let)
        span = np.linspace(own.driest_saturation, 1 - own.residual, 300)
        axes.plot(span, own.k_wetting(span), color=WETTING, linewidth=1.3)
        axes.plot(span, own.k_nonwetting(span), color=OTHER, linewidth=1.3)
    if cases := result.get("uncertainty"):
        low, high = (Let.from_summary(cases[case][process]) for case in ("low", "high"))
        span = np.linspace(high.driest_saturation, 1 - high.residual, 300)
        axes.fill_between(span, low.k_wetting(span), high.k_wetting(span), color=WETTING, **BAND)
        axes.fill_between(span, low.k_nonwetting(span), high.k_nonwetting(span), color=OTHER, **BAND)


def draw_fractional_flow(axes: Axes, result: dict[str, Any]) -> None:
    """Draw the water's share of the flow, with Welge's tangent and the mean saturation at each cut."""
    axes.set(xlabel="Water saturation", ylabel="Water's share of the flow", xlim=(0, 1), ylim=(0, 1.03))
    axes.grid(True)
    if result.get(next(iter(CUTS))) is None:
        axes.text(0.5, 0.5, "The water displaces no oil", ha="center")
        return
    flood, ratio = Let.from_summary(result["imbibition"]["let"]), result["viscosity_ratio"]
    axes.plot(*fractional_flow(flood, ratio), color=WETTING)
    axes.plot([flood.driest_saturation, front(flood, ratio)], [0, 1], "--", color=style.GREY, linewidth=0.8)
    for (name, cut), marker in zip(CUTS.items(), "ov", strict=True):
        axes.plot(1 - result[name], 1, marker, color=OTHER, label=f"{result[name]:.2f} of oil at {cut:.0%} water")
    axes.plot(1 - flood.residual, 1, "|", color=OTHER, markersize=10, label=f"{flood.residual:.2f} in the end")
    if cases := result.get("uncertainty"):
        span = np.linspace(flood.driest_saturation, 1, 400)
        ends = (fractional_flow(Let.from_summary(cases[case]["imbibition"]), ratio) for case in ("low", "high"))
        axes.fill_between(span, *(np.interp(span, *curve) for curve in ends), color=WETTING, **BAND)
    axes.set_title(f"With oil {ratio:g} times as viscous as water")
    axes.legend(loc="lower right")
