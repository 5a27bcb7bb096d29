"""What makes a measurement of distortion mean something else: a level that is not steady, and clipping."""

import math

import numpy as np

from ...model import Floats

_MOST_BLOCKS, _LEAST_BLOCK, _LEAST_BLOCKS = 512, 64, 3
_LONGEST_BLOCK = 256  # Cycles. Over more, a drifting tone would cancel itself.
_STEADY, _OVER_THE_NOISE = 0.02, 6  # Of the level; and times the usual change from one block to the next.
_MOST_NOISE = 0.25  # Of the level.
_FLATTER, _BY_CHANCE = 1.25, 3  # Times the samples that a sine leaves on its top value, and so many more.
_OVER_THE_NEXT = 3  # Times the samples on the next value. A rounded peak of any width has at most 2.4.
_FLAT, _MUCH_FLATTER, _OUTLIERS = 0.01, 2.5, 0.01  # Of the amplitude; times a sine's samples there; of the samples.
_A_SQUARE = 0.33  # Of the samples. A wave that is flat for longer is meant to be.
_LEAST_PHASES = 40  # A tone whose samples repeat sooner may have many at its very peak.


def steady_stretch(x: Floats, f: float, variance: float) -> range:
    """The longest run of samples over which the tone at `f` keeps its level: all of them, if it is steady.

    `variance` is that of the noise.
    """
    cycles = max(math.ceil(_LEAST_BLOCK * f), min(math.ceil(f * len(x) / _MOST_BLOCKS), _LONGEST_BLOCK))
    size = round(cycles / f)
    count = len(x) // size
    if count < _LEAST_BLOCKS:
        return range(len(x))
    angle = 2 * np.pi * f * np.arange(size)
    solver = np.linalg.pinv(np.array([np.cos(angle), np.sin(angle), np.ones(size)]))[:, :2]
    levels = np.hypot(*np.vstack([x[: count * size].reshape(count, size) @ solver, x[-size:] @ solver]).T)
    loud = levels[levels >= levels.max() / 2]
    level = float(np.median(loud))
    noise = float(np.median(np.abs(np.diff(loud, 2)))) if len(loud) > 2 * _LEAST_BLOCKS else 0
    noise = max(noise, math.sqrt(2 * variance / size))
    is_steady = np.abs(levels - level) <= _STEADY * level + min(_OVER_THE_NOISE * noise, _MOST_NOISE * level)
    if is_steady.all():
        return range(len(x))
    changes = np.flatnonzero(np.diff(is_steady, prepend=False, append=False)).reshape(-1, 2)
    if not len(changes):
        return range(0)
    first, stop = changes[np.diff(changes).argmax()].tolist()
    # A block beside an unsteady one may hold the start of the change.
    return range((first + 1) * size if first else 0, (stop - 1) * size if stop <= count else len(x))


def is_clipped(x: Floats, f: float, amplitude: float) -> bool:
    """Whether far more samples lie at the top or the bottom than a sine would put there."""
    has_many_phases = len(np.unique(np.rint(f * np.arange(min(len(x), 1000)) % 1 * 1000))) >= _LEAST_PHASES
    for side in (x, -x):
        top = side.max()
        on_top, below = int(np.count_nonzero(side == top)), side[side < top].max()
        by_rounding = _FLATTER * _share_within(top - below, amplitude) * len(x) + _BY_CHANCE
        if on_top > max(by_rounding, _OVER_THE_NEXT * int(np.count_nonzero(side == below))):
            return True
        # Noise that came after the clipping leaves no two samples equal.
        depth = _FLAT * amplitude
        near_the_top = np.count_nonzero(side > np.quantile(side, 1 - _OUTLIERS) - depth)
        is_flat = near_the_top > _MUCH_FLATTER * _share_within(depth, amplitude) * len(x) + _BY_CHANCE
        if is_flat and has_many_phases and _OVER_THE_NEXT * on_top < near_the_top < _A_SQUARE * len(x):
            return True
    return False


def _share_within(depth: float, amplitude: float) -> float:
    """Of a sine's samples, so near its top."""
    return math.acos(max(-1, 1 - depth / amplitude)) / math.pi
