"""The ways to label bin k of an N-point transform."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable

import numpy as np

from ..model import Floats, Ints


def _period(k: Ints, n: int, rate: float) -> Floats:
    with np.errstate(divide="ignore"):
        return n / (k * rate)


AXES: dict[str, Callable[[Ints, int, float], Floats]] = {
    "f": lambda k, n, rate: k / n,
    "omega": lambda k, n, rate: 2 * np.pi * (k / n),
    "hz": lambda k, n, rate: k * rate / n,
    "period": _period,
}
"""Each takes k, N and the sample rate. A rate of 1 gives `period` in samples."""


def bins_in_band(n: int, rate: float, low: float, high: float) -> range:
    """The bins whose `hz` lies from `low` to `high`, both included."""
    bins = range(n // 2 + 1)

    def hz(k: int) -> float:
        return k * rate / n

    return bins[bisect_left(bins, low, key=hz) : bisect_right(bins, high, key=hz)]
