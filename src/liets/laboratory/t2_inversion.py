"""From a decay to its distribution of T2, as a laboratory finds it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from liets.errors import LietsError

BINS_PER_DECADE = 16
SHORTEST_S, LONGEST_S = 1e-4, 10.0  # unless the decay needs more
POINTS_PER_DECADE = 40  # to which a long train of echoes is averaged


class Distribution(NamedTuple):
    """Times in equal steps of their logarithm, and the share of the magnetization that has each."""

    t2_s: np.ndarray
    shares: np.ndarray

    @property
    def log_mean_s(self) -> float:
        return math.exp(self.shares @ np.log(self.t2_s))

    def share_below(self, t2_s: float) -> float:
        """Return the share that relaxes faster. Each bin reaches half way to its neighbours."""
        places = np.log(self.t2_s)
        edges = np.r_[
            1.5 * places[0] - places[1] / 2, (places[1:] + places[:-1]) / 2, 1.5 * places[-1] - places[-2] / 2
        ]
        return float(np.interp(math.log(t2_s), edges, np.r_[0, np.cumsum(self.shares)]).clip(0, 1))


@dataclass(frozen=True)
class MeasuredRelaxation:
    """A laboratory's curve, by rising time and in any unit. Its ``kind`` is ``"decay"`` or ``"distribution"``."""

    label: str
    kind: str
    time_s: np.ndarray
    amplitude: np.ndarray

    def distribution(self, smoothing: float) -> tuple[Distribution, float]:
        """Return its distribution, with the amplitude of the whole."""
        if self.kind == "decay":
            return invert(self.time_s, self.amplitude, smoothing)
        return Distribution(self.time_s, self.amplitude / self.amplitude.sum()), float(self.amplitude.sum())

    def summary(self, smoothing: float) -> dict[str, Any]:
        """Return it as plain values. A decay is scaled to start at 1, and a long one is averaged."""
        found, total = self.distribution(smoothing)
        time_s, amplitude = averaged(self.time_s, self.amplitude) if self.kind == "decay" else (np.zeros(0),) * 2
        return {
            "label": self.label,
            "kind": self.kind,
            "t2_log_mean_s": found.log_mean_s,
            "t2_s": found.t2_s.tolist(),
            "t2_distribution": found.shares.tolist(),
            "time_s": time_s.tolist(),
            "magnetization": (amplitude / total).tolist(),
        }


def averaged(time_s: np.ndarray, amplitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Average the echoes in equal steps of the time's logarithm, so that each decade counts alike."""
    with np.errstate(divide="ignore"):
        _, bins, counts = np.unique(
            np.round(POINTS_PER_DECADE * np.log10(time_s)), return_inverse=True, return_counts=True
        )
    return np.bincount(bins, time_s) / counts, np.bincount(bins, amplitude) / counts


def invert(time_s: np.ndarray, amplitude: np.ndarray, smoothing: float) -> tuple[Distribution, float]:
    """Return the distribution of a decay, and its amplitude at time 0.

    It minimises the mean square misfit, plus `smoothing` squared times the integral of the distribution's square over
    the decades, with no negative share.
    """
    from scipy.optimize import nnls

    time_s, amplitude = averaged(time_s, amplitude)
    first = time_s[time_s > 0][0]
    ends = np.log10([min(SHORTEST_S, first), max(LONGEST_S, time_s[-1] / 10)])
    t2_s = 10 ** (np.arange(math.floor(ends[0] * BINS_PER_DECADE), ends[1] * BINS_PER_DECADE + 1) / BINS_PER_DECADE)
    decays = np.exp(-time_s[:, None] / t2_s) / math.sqrt(len(time_s))
    penalty = smoothing * math.sqrt(BINS_PER_DECADE) * np.eye(len(t2_s))
    scale = np.abs(amplitude).max() or 1.0
    wanted = np.r_[amplitude / scale / math.sqrt(len(time_s)), np.zeros(len(t2_s))]
    shares = nnls(np.vstack([decays, penalty]), wanted, maxiter=100 * len(t2_s))[0]
    if not shares.any():
        raise LietsError("The decay has no positive signal. If its phase is reversed, change its sign.")
    return Distribution(t2_s, shares / shares.sum()), float(scale * shares.sum())
