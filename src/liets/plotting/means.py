"""The mean of some realizations, with Student's 95% confidence interval."""

import numpy as np

CONFIDENCE = 0.95
FEWEST_FOR_AN_INTERVAL = 3  # the interval of two values is 13 times as wide as their difference, which says nothing


def interval(values: np.ndarray) -> tuple[float, float, float]:
    """Return the mean of `values`, and the lower and upper ends of Student's 95% confidence interval of that mean.

    The ends are NaN for fewer than three values, and the mean is NaN for none.
    """
    if len(values) < FEWEST_FOR_AN_INTERVAL:
        return values.mean() if len(values) else np.nan, np.nan, np.nan
    from scipy.special import stdtrit  # importing this takes longer than a small study's tables

    half_width = stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2) * values.std(ddof=1) / np.sqrt(len(values))
    return values.mean(), values.mean() - half_width, values.mean() + half_width
