"""Recipes drawn from ranges, by a Sobol sequence."""

import hashlib
import math
import warnings

from liets.study.sample_config import Draw

BITS = 30
WHOLE_NUMBERS = ("hits", "shape", "directions")
DIGITS = 6  # processors differ in the last bits of exp


def draw_values(draw: Draw, seed: str) -> list[dict[str, float]]:
    """Return the value of every key in each draw. A larger count only adds to the end.

    The points are shifted digit by digit, which keeps them as even as SciPy's own scrambling would, and unlike that
    does not depend on its version.
    """
    from scipy.stats import qmc

    keys = sorted(draw.ranges)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of counts that are no power of 2
        points = (qmc.Sobol(len(keys), scramble=False, bits=BITS).random(draw.count) * 2**BITS).astype(int)
    shifts = [int(hashlib.sha256(f"{seed} {key}".encode()).hexdigest(), 16) % 2**BITS for key in keys]
    shares = ((points ^ shifts) + 0.5) / 2**BITS
    return [{key: _value(draw, key, share) for key, share in zip(keys, row, strict=True)} for row in shares.tolist()]


def _value(draw: Draw, key: str, share: float) -> float:
    is_whole = any(word in WHOLE_NUMBERS for word in key.split("."))
    low, high = draw.ranges[key]
    if is_whole:
        low, high = math.ceil(low), math.floor(high) + 1
    value = low * (high / low) ** share if key in draw.logarithmic else low + (high - low) * share
    return math.floor(value) if is_whole else float(f"{value:.{DIGITS}g}")
