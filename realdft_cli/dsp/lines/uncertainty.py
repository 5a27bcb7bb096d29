"""What the standard errors of lines are made from."""

import math

import numpy as np

from ...model import Floats
from .residual import Residual
from .tone_fit import REACH, Steady
from .wandering import Hump

_NOT_NOISE = 6  # Times the mean. Noise has one bin in 400 above this, and other lines have many.
_MEAN_BELOW_THAT = 1 - _NOT_NOISE / math.expm1(_NOT_NOISE)
_LEAST_BINS = 8
_UNSURE_FLOOR, _LEFT_OUT = 0.5, 0.002  # Shares of the floor under a wandering line, and of its power.
_PARTS = 8  # A wandering line's error is judged from so many parts of the record.


def mean_noise(residual: Residual, tones: Steady, floor: Floats) -> Floats:
    """The mean power of the noise beside each tone. `floor` errs on the high side, as a test for tones must."""
    offsets = np.arange(-REACH, REACH + 1)
    bins = tones.bins[:, None] + offsets
    near = residual.around(tones.bins, offsets, np.inf)
    is_absorbed = (np.abs(bins[:, :, None] - tones.cycles) < residual.lens.lobe).any(axis=2)
    is_in_balance = np.abs(offsets) <= np.maximum(tones.bins, 2 * _LEAST_BINS)[:, None]  # For noise that slopes.
    noise = floor
    for _ in range(2):
        is_noise = (near < _NOT_NOISE * noise[:, None]) & ~is_absorbed & is_in_balance
        count = is_noise.sum(axis=1)
        mean = np.where(is_noise, near, 0).sum(axis=1) / np.maximum(count, 1) / _MEAN_BELOW_THAT
        noise = np.maximum(np.where(count >= _LEAST_BINS, mean, floor), residual.dust)
    return noise


def of_hump(residual: Residual, hump: Hump) -> tuple[float, float]:
    """The standard errors of its centre and its amplitude, from how much they differ between parts of the record."""
    values = residual.values[hump.first : hump.stop]
    points = _PARTS * len(values)
    line, turning = (
        np.fft.ifft(v, points) for v in (values, values * (np.arange(hump.first, hump.stop) - hump.centre))
    )
    power = (np.abs(line) ** 2).reshape(_PARTS, -1).sum(axis=1)
    off_centre = (turning * line.conj()).real.reshape(_PARTS, -1).sum(axis=1)
    weights = residual.lens.weights[np.arange(points) * residual.lens.n // points] ** 2
    expected = weights.reshape(_PARTS, -1).sum(axis=1) / weights.sum()
    few_parts = 1 / (1 - expected @ expected)  # The mean was taken from the same parts.
    centre_error = math.sqrt(few_parts * (off_centre @ off_centre)) / power.sum()
    power_error = math.sqrt(few_parts * np.square(power / power.sum() - expected).sum())
    # The floor under it is a guess, and its far skirts are left out.
    floor_error = _UNSURE_FLOOR * hump.floor * len(values) / residual.lens.noise_bandwidth / hump.power
    power_error = math.hypot(power_error, floor_error, _LEFT_OUT)
    return centre_error, math.sqrt(hump.power) * power_error / 2
