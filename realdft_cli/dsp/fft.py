"""The DFT by NumPy's FFT."""

from collections.abc import Callable

import numpy as np

from ..model import Complexes, Floats
from . import split_fft


def forward(x: Floats, progress: Callable[[float], None]) -> Complexes:
    n = x.shape[-1]
    if not split_fft.pays(n):
        return np.fft.rfft(x)
    spectrum = np.empty((*x.shape[:-1], n // 2 + 1), np.complex128)
    rows = list(np.ndindex(x.shape[:-1]))
    for done, row in enumerate(rows):
        progress(done / len(rows))
        split_fft.forward(x[row], spectrum[row])
    return spectrum


def inverse(spectrum: Complexes, n: int, progress: Callable[[float], None]) -> Floats:
    if not split_fft.pays(n):
        return np.fft.irfft(spectrum, n)
    x = np.empty((*spectrum.shape[:-1], n))
    rows = list(np.ndindex(x.shape[:-1]))
    for done, row in enumerate(rows):
        progress(done / len(rows))
        split_fft.inverse(spectrum[row], x[row])
    return x


def workspace(n: int) -> int:
    """The bytes that a transform of n points takes beside its input and output."""
    if n > 1 << 40:
        return 16 * n  # Out of reach anyway, and slow to factor.
    return 16 * n + 320 * split_fft.prime_factors(n)[-1]


def next_fast_length(n: int) -> int:
    """The least product of 2s, 3s and 5s that is at least n."""
    best = next_power_of_two(n)
    fives = 1
    while fives < best:
        odd = fives
        while odd < best:
            best = min(best, odd * next_power_of_two(-(-n // odd)))
            odd *= 3
        fives *= 5
    return best


def next_power_of_two(n: int) -> int:
    return 1 << (n - 1).bit_length()
