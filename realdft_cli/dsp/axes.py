"""The ways to label bin k of an N-point transform."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model import Floats


class FrequencyAxis(NamedTuple):
    label: str
    unit: str
    of_bin: Callable[[NDArray[Any], int, float], Floats]
    """Takes k, N and the sample rate."""
    is_period: bool = False


AXES = {
    "f": FrequencyAxis("f", "cycles/sample", lambda k, n, rate: k / n),
    "omega": FrequencyAxis("omega", "rad/sample", lambda k, n, rate: 2 * np.pi * (k / n)),
    "hz": FrequencyAxis("frequency", "Hz", lambda k, n, rate: k * rate / n),
    "period": FrequencyAxis("period", "s", lambda k, n, rate: n / (k * rate), is_period=True),
}


def values(name: str, k: NDArray[Any], n: int, rate: float) -> Floats:
    """An axis at the bins k, or between bins. A rate of 1 gives `period` in samples."""
    with np.errstate(divide="ignore"):
        return AXES[name].of_bin(k, n, rate)


def bins_in_band(n: int, rate: float, low: float, high: float) -> range:
    """The bins whose `hz` lies from `low` to `high`, both included."""
    bins = range(n // 2 + 1)

    def hz(k: int) -> float:
        return k * rate / n

    return bins[bisect_left(bins, low, key=hz) : bisect_right(bins, high, key=hz)]
