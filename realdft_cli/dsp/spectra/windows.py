"""Periodic windows, equal to `scipy.signal.get_window`'s."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...model import Floats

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
_PIECE = 1 << 14  # Values at a time, which stay in the processor's cache.
_LARGEST_BETA = 700  # I0 overflows soon after.
_KAISER_POINTS, _KAISER_SIDELOBES = 4096, 4  # Its terms are taken from so many points, and so far past its main lobe.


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
    if name in COSINE_SUMS or n == 1:
        return cosine_sum(COSINE_SUMS.get(name, (1.0,)), n)
    beta = _beta(name)
    return _symmetric(lambda position: np.i0(beta * np.sqrt(1 - position**2)) / np.i0(beta), n)


def cosine_sum(terms: tuple[float, ...], n: int) -> Floats:
    if len(terms) == 1 or n == 1:
        return np.broadcast_to(1.0, n)
    first, *others = terms
    return _symmetric(
        lambda position: first + sum(a * np.cos(j * np.pi * position) for j, a in enumerate(others, 1)), n
    )


def cosine_terms(name: str) -> tuple[float, ...]:
    """The a_j of a window. Kaiser's is no such sum, so its terms are those of one that is all but the same."""
    if name in COSINE_SUMS:
        return COSINE_SUMS[name]
    spectrum = np.fft.rfft(np.fft.ifftshift(window(name, _KAISER_POINTS))).real / _KAISER_POINTS
    count = math.ceil(_beta(name) / np.pi) + _KAISER_SIDELOBES
    return (spectrum[0], *2 * spectrum[1:count]) if _beta(name) else (1.0,)


def _beta(name: str) -> float:
    return float(name.partition(":")[2])


def _symmetric(shape: Callable[[Floats], Any], n: int) -> Floats:
    """`shape` takes positions from -1 at the first sample to 0 in the middle."""
    values, middle = np.empty(n), n // 2 + 1
    for first in range(0, middle, _PIECE):
        stop = min(first + _PIECE, middle)
        values[first:stop] = shape(np.arange(first, stop) * 2 / n - 1)
    values[middle:] = values[(n - 1) // 2 : 0 : -1]
    return values


def faded_ends(n: int, margin: float) -> Floats:
    """1, but rising as sin^2 over the first `margin` samples and falling over the last."""
    from_an_end = np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5
    return np.asarray(np.sin(np.pi / 2 * np.minimum(from_an_end / margin, 1)) ** 2)
