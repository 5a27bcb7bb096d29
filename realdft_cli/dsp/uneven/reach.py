"""How high it is worth searching. Uneven times have no Nyquist frequency, unless they keep to a grid."""

import numpy as np

from ...model import Floats

_ON_A_GRID = 0.98  # How well the steps must agree in phase with a grid's: to about 3% of its step.
_CYCLES_A_SAMPLE, _CYCLES = 500, 50_000  # Over the record. Ten years of nights then reach about ten cycles a day.
_OVER_THE_MEAN_RATE = 2
_MOST_CYCLES_FOR_RUNS = 500_000  # Which takes about a second.


def nyquist(t: Floats, second: float) -> float | None:
    """Half the rate of the grid that sorted times keep to, if there is one. `second` is one in their unit."""
    steps = np.diff(t)
    steps = steps[steps > 0]
    seconds = np.rint(steps / second)
    are_whole = seconds.max() < 2**62 and np.abs(steps / second - seconds).max() < 1e-4 and seconds.min() > 0
    grids = [float(np.median(steps)), *([float(np.gcd.reduce(seconds.astype(np.int64))) * second] if are_whole else [])]
    return next((0.5 / grid for grid in grids if np.cos(2 * np.pi * steps / grid).mean() > _ON_A_GRID), None)


def highest_frequency(t: Floats, nyquist_of_grid: float | None) -> float:
    span, steps = float(t[-1] - t[0]), np.diff(t)
    most = min(_MOST_CYCLES_FOR_RUNS, _CYCLES_A_SAMPLE * len(t))
    for_runs = min(0.5 * span / float(np.median(steps[steps > 0])), most)  # Samples in runs show what their steps do.
    cycles = max(min(_CYCLES_A_SAMPLE * len(t), _CYCLES), _OVER_THE_MEAN_RATE * len(t), for_runs)
    return min(cycles / span, nyquist_of_grid or np.inf)
