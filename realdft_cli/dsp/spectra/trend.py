"""The mean or the straight line under a signal."""

from typing import Literal, get_args

import numpy as np

from ...model import Floats

Detrend = Literal["none", "mean", "linear"]
KINDS: tuple[Detrend, ...] = get_args(Detrend)


def fit(x: Floats, kind: str, weights: Floats | None = None) -> Floats:
    """The least-squares (offset, slope) of x[i] = offset + slope i, on a last axis of 2. `mean` has no slope."""
    line = np.zeros((*x.shape[:-1], 2))
    if kind == "none":
        return line

    def mean(values: Floats) -> Floats:
        return np.asarray(values.mean(-1) if weights is None else np.vecdot(values, weights) / weights.sum())

    line[..., 0] = mean(x)
    if kind == "linear":
        i = np.arange(x.shape[-1], dtype=np.float64)
        centre = mean(i)
        i -= centre
        if spread := mean(i * i):
            line[..., 1] = mean((x - line[..., :1]) * i) / spread
            line[..., 0] -= line[..., 1] * centre
    return line


def values(line: Floats, n: int) -> Floats:
    """offset + slope i for i = 0 .. n - 1, or just the offsets, which broadcast, where there is no slope."""
    return line[..., :1] + line[..., 1:] * np.arange(n) if line[..., 1].any() else line[..., :1]
