"""A spectrum averaged over a fraction of an octave around each bin."""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Number = TypeVar("Number", np.float64, np.complex128)
_ROUNDING = 1e-9  # Of a bin. One that lies just on an edge is inside.


def smoothed(values: NDArray[Number], per_octave: int) -> NDArray[Number]:
    """Along the last axis, bin k gets the mean from k / r to k r, where r = 2^(1 / (2 per_octave)).

    DC stays as it is. A NaN stays too, and does not count among its neighbours.
    """
    result, count, ratio = values.copy(), values.shape[-1], 2 ** (0.5 / per_octave)
    for octave in range(math.ceil(math.log2(count))):  # One running sum over all would lose the weak to the strong.
        k = np.arange(1 << octave, min(2 << octave, count))
        firsts = np.ceil(k / ratio - _ROUNDING).astype(np.int64)
        stops = np.minimum(np.floor(k * ratio + _ROUNDING).astype(np.int64) + 1, count)
        near = values[..., firsts[0] - 1 : stops[-1]].copy()
        near[..., 0] = 0  # It is there only to begin the sums.
        sums, counts = (np.cumsum(each, axis=-1) for each in (np.nan_to_num(near), ~np.isnan(near)))
        before, last = firsts - firsts[0], stops - firsts[0]
        result[..., k] = (sums[..., last] - sums[..., before]) / np.maximum(counts[..., last] - counts[..., before], 1)
    result[np.isnan(values)] = values[np.isnan(values)]
    return result
