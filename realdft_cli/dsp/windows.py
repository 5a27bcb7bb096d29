"""Periodic windows, equal to `scipy.signal.get_window`'s."""

import math

import numpy as np

from ..model import Floats

COSINE_SUMS = {
    "rect": (1.0,),
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "blackman-harris": (0.35875, 0.48829, 0.14128, 0.01168),
    "flattop": (0.21557895, 0.41663158, 0.277263158, 0.083578947, 0.006947368),
}
"""The a_j of w[i] = sum over j of a_j cos(j (2 pi i / N - pi))."""
NAMES = (*COSINE_SUMS, "kaiser:BETA")
_LARGEST_BETA = 700  # I0 overflows soon after.


def check(name: str) -> None:
    """Raise a ValueError that says why, unless `name` is a window."""
    if name in COSINE_SUMS:
        return
    kind, _, beta = name.partition(":")
    if kind != "kaiser":
        raise ValueError(f"{name!r} is no window; choose from {', '.join(NAMES)}")
    try:
        value = float(beta)
    except ValueError:
        value = math.nan
    if not 0 <= value <= _LARGEST_BETA:
        raise ValueError(f"kaiser needs a BETA from 0 to {_LARGEST_BETA}, as in kaiser:8.6")


def window(name: str, n: int) -> Floats:
    """The n values of a window. Those of `rect` take no memory and are read-only."""
    if name == "rect" or n == 1:
        return np.broadcast_to(1.0, n)
    position = np.arange(n // 2 + 1) * 2 / n - 1
    if name in COSINE_SUMS:
        first, *others = COSINE_SUMS[name]
        rising = first + sum(a * np.cos(j * np.pi * position) for j, a in enumerate(others, 1))
    else:
        beta = float(name.partition(":")[2])
        rising = np.i0(beta * np.sqrt(1 - position**2)) / np.i0(beta)
    half = np.asarray(rising, np.float64)
    return np.concatenate([half, half[(n - 1) // 2 : 0 : -1]])
