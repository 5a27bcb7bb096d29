"""Times at which a computer received samples that a device took evenly. They come late, and in bursts."""

import numpy as np

from ...model import Floats

_LEAST_ROWS = 12
_BUNCHED = 0.1  # Of the steps, which are under half the mean.
_DRIFT = 0.01  # Of the whole span: two clocks disagree by less.
_SHORT_PAUSE = 16  # Steps. A longer one may be a gap, unless the samples then catch up.
_PAUSES_BEHIND = 2.5  # Arrivals fall no more than so many of their longest pauses behind. Other times drift away.
_ALIKE = 2.5  # How much a signal's changes over short steps and over long ones may differ.


def keep_to(times: Floats, step: float) -> bool:
    """Whether these are times of arrival for samples that were taken `step` apart, with none lost."""
    steps, lateness = np.diff(times), (times - times[0]) / step - np.arange(len(times))
    if np.mean(steps < step / 2) <= _BUNCHED:
        return False
    longest = steps.max() / step
    if np.ptp(lateness) < _DRIFT * len(times) and longest < _SHORT_PAUSE:
        return True
    if len(times) < _LEAST_ROWS or longest > len(times) / 4:
        return False
    # The last sample of each burst is on time, in every part of the record.
    most_punctual = [part.min() for part in np.array_split(lateness, 3)]
    return bool(np.ptp(most_punctual) < max(_DRIFT * len(times), longest / 4))


def are_arrivals(x: Floats, times: Floats) -> bool:
    """The same where no rate is stated, so that the signals, shaped (signals, rows), must show it too.

    Rows that were really taken at these times change less over a short step than over a long one, or, as at a
    simulator's edges, far more.
    """
    if len(times) < _LEAST_ROWS or times[-1] == times[0]:
        return False
    steps, mean = np.diff(times), (times[-1] - times[0]) / (len(times) - 1)
    is_short, is_long = steps < mean / 2, steps > mean
    lateness = (times - times[0]) / mean - np.arange(len(times))
    if is_short.mean() <= _BUNCHED or is_long.sum() < 3 or np.ptp(lateness) > _PAUSES_BEHIND * steps.max() / mean:
        return False
    changes = np.nan_to_num(np.abs(np.diff(x, axis=1)))
    over_short, over_long = changes[:, is_short].mean(axis=1), changes[:, is_long].mean(axis=1)
    return bool(np.mean((over_short <= _ALIKE * over_long) & (over_long <= _ALIKE * over_short)) >= 0.5)


def step(times: Floats) -> float:
    """The device's step: the slope of a line through the last sample of each burst."""
    steps = np.diff(times)
    ends = np.flatnonzero(steps > steps.mean())
    return float(np.polyfit(ends, times[ends] - times[0], 1)[0])
