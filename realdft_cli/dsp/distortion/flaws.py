"""What makes a measurement of distortion mean something else: a level that is not steady, and clipping."""

import math

import numpy as np

from ...model import Floats

_MOST_BLOCKS, _LEAST_BLOCK, _LEAST_BLOCKS = 512, 64, 3
_LONGEST_BLOCK = 256  # Cycles. Over more, a drifting tone would cancel itself.
_STEADY, _OVER_THE_NOISE = 0.02, 6  # Of the level; and times the usual change from one block to the next.
_MOST_NOISE = 0.25  # Of the level.
_FLATTER, _BY_CHANCE = 1.25, 3  # Times the samples that a sine leaves on its top value, and so many more.


def steady_stretch(x: Floats, f: float) -> range:
    """The longest run of samples over which the tone at `f` keeps its level: all of them, if it is steady."""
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
    is_steady = np.abs(levels - level) <= _STEADY * level + min(_OVER_THE_NOISE * noise, _MOST_NOISE * level)
    if is_steady.all():
        return range(len(x))
    changes = np.flatnonzero(np.diff(is_steady, prepend=False, append=False)).reshape(-1, 2)
    if not len(changes):
        return range(0)
    first, stop = changes[np.diff(changes).argmax()].tolist()
    # A block beside an unsteady one may hold the start of the change.
    return range((first + 1) * size if first else 0, (stop - 1) * size if stop <= count else len(x))


def is_clipped(x: Floats, amplitude: float) -> bool:
    """Whether more samples share the highest or the lowest value than rounding a sine would put there."""
    for side in (x, -x):
        is_top = side == side.max()
        step = side.max() - side[~is_top].max()
        share = math.acos(max(-1, 1 - step / amplitude)) / math.pi
        if np.count_nonzero(is_top) > _FLATTER * share * len(x) + _BY_CHANCE:
            return True
    return False
