"""The DFT by NumPy's FFT. Long signals go by one of two fast paths around it, which agree with it to 1e-15."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import Complexes, Floats, Progress
from . import prime_fft, split_fft
from .lengths import prime_factors

_LONG = range(1 << 18, 1 << 31)  # Past its end, the product of two indexes could overflow.


def forward(x: Floats, progress: Progress) -> Complexes:
    n = x.shape[-1]
    if n not in _LONG:
        return np.fft.rfft(x)
    spectrum = np.empty((*x.shape[:-1], n // 2 + 1), np.complex128)
    _row_by_row(prime_fft.forward if prime_fft.suits(n) else split_fft.forward, x, spectrum, progress)
    return spectrum


def inverse(spectrum: Complexes, n: int, progress: Progress) -> Floats:
    if n not in _LONG:
        return np.fft.irfft(spectrum, n)
    x = np.empty((*spectrum.shape[:-1], n))
    _row_by_row(prime_fft.inverse if prime_fft.suits(n) else split_fft.inverse, spectrum, x, progress)
    return x


def workspace(n: int) -> int:
    """The bytes that a transform of n points takes beside its input and output."""
    if n >= _LONG.stop:
        return 24 * n
    return 100 * n if prime_fft.suits(n) else 16 * n + 320 * prime_factors(n)[-1]


def _row_by_row(
    transform: Callable[[Any, Any], None], source: NDArray[Any], target: NDArray[Any], progress: Progress
) -> None:
    rows = list(np.ndindex(source.shape[:-1]))
    for done, row in enumerate(rows):
        progress(done / len(rows) if len(rows) > 2 else None)
        transform(source[row], target[row])
