"""The ways to label bin k of an N-point transform."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Floats
from ...units import TIME_UNITS


class FrequencyAxis(NamedTuple):
    label: str
    unit: str
    of_bin: Callable[[NDArray[Any], int, float], Floats]
    """Takes k, N and the sample rate."""
    is_period: bool = False
    needs_rate: bool = False


def _per(unit: str, seconds: float) -> FrequencyAxis:
    return FrequencyAxis("frequency", f"cycles/{unit}", lambda k, n, rate: k * (rate * seconds) / n, needs_rate=True)


def _period_in(unit: str, seconds: float) -> FrequencyAxis:
    return FrequencyAxis("period", unit, lambda k, n, rate: n / (k * (rate * seconds)), is_period=True, needs_rate=True)


AXES = {
    "f": FrequencyAxis("f", "cycles/sample", lambda k, n, rate: k / n),
    "omega": FrequencyAxis("omega", "rad/sample", lambda k, n, rate: 2 * np.pi * (k / n)),
    "hz": FrequencyAxis("frequency", "Hz", lambda k, n, rate: k * rate / n, needs_rate=True),
    "period": FrequencyAxis("period", "s", lambda k, n, rate: n / (k * rate), is_period=True),
    **{f"per_{unit}": _per(unit, seconds) for unit, seconds in TIME_UNITS.items()},
    **{f"period_{unit}": _period_in(unit, seconds) for unit, seconds in TIME_UNITS.items()},
}
PLAIN_AXES = ("f", "omega", "hz", "period")


def values(name: str, k: NDArray[Any], n: int, rate: float) -> Floats:
    """An axis at the bins k, or between bins. A rate of 1 gives `period` in samples."""
    with np.errstate(divide="ignore"):
        return AXES[name].of_bin(k, n, rate)


def bins_in_band(n: int, rate: float, low: float, high: float, last: int) -> range:
    """Those of the bins up to `last` whose `hz` lies from `low` to `high`, both included."""
    bins = range(last + 1)

    def hz(k: int) -> float:
        return k * rate / n

    # An end that was given in another unit may have been rounded to just the wrong side of its bin.
    return bins[bisect_left(bins, low * (1 - 1e-15), key=hz) : bisect_right(bins, high * (1 + 1e-15), key=hz)]
