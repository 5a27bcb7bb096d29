"""Whether an input suits the way in which a response is measured from it."""

import numpy as np

from ...model import Floats
from .cross import Cross

_FEW_FRAMES, _SMALL_SHARE = 4, 0.3  # In a sweep or a tap, each frequency comes by only once.
_BRIEF, _NEARLY_ALL = 0.01, 0.8  # A tap has the second share of its energy in the first share of the samples.
_BLOCKS, _STILL_LOUD = 200, 0.01  # The last of so many has this share of the loudest's power.
_SMEARED = 1e-9  # Of an impulse response's energy, far from its peak.


def is_a_sweep_or_a_tap(x: Floats, spectra: Cross) -> bool:
    """`x` is the input's loudest stretch. Frames may all but hide a tap at its very start."""
    comes_once = spectra.frames_that_count < min(_FEW_FRAMES, _SMALL_SHARE * spectra.frames)
    if 2 * spectra.xx[comes_once].sum() > spectra.xx.sum():
        return True
    energy = (x - np.median(x)) ** 2
    so_far, brief = np.cumsum(energy), max(1, int(_BRIEF * len(x)))
    in_a_moment = so_far[brief - 1 :] - np.append(0, so_far[:-brief])
    return bool(in_a_moment.max() > _NEARLY_ALL * so_far[-1])


def is_cut_off(x: Floats, spectra: Cross, points: int) -> bool:
    """Whether an output of (input and outputs, N) is still loud at the end, and that has smeared its response."""
    size = max(1, x.shape[1] // _BLOCKS)
    for y, xy in zip(x[1:], spectra.xy, strict=True):
        powers = ((y[len(y) % size :] - np.median(y)).reshape(-1, size) ** 2).sum(axis=1)
        if powers[-1] > _STILL_LOUD * powers.max():
            response = np.divide(xy, spectra.xx, out=np.zeros_like(xy), where=spectra.xx > 0)
            energy = np.fft.irfft(response, points) ** 2
            if np.roll(energy, -int(energy.argmax()))[points // 4 : 3 * points // 4].sum() > _SMEARED * energy.sum():
                return True
    return False
