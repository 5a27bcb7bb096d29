"""The DFT as its equations say it: correlate with the basis functions, or sum them. O(N^2) time, O(N) memory."""

from collections.abc import Iterator

import numpy as np

from ...model import Complexes, Floats, Progress
from .sinusoids import divisors, on_circle

_BLOCK_VALUES = 1 << 16


def forward(x: Floats, progress: Progress) -> Complexes:
    """ReX[k] = sum x[i] c_k[i] and ImX[k] = -sum x[i] s_k[i]."""
    n = x.shape[-1]
    spectrum = np.empty((*x.shape[:-1], n // 2 + 1), np.complex128)
    for k, c, s in _basis_blocks(n, progress):
        spectrum.real[..., k] = np.vecdot(x[..., None, :], c)
        spectrum.imag[..., k] = -np.vecdot(x[..., None, :], s)
    return spectrum


def inverse(spectrum: Complexes, n: int, progress: Progress) -> Floats:
    """x[i] = sum over k of cos[k] c_k[i] + sin[k] s_k[i]."""
    scale = divisors(np.arange(n // 2 + 1), n)
    cos, sin = spectrum.real / scale, -spectrum.imag / scale
    x = np.zeros((*spectrum.shape[:-1], n))
    for k, c, s in _basis_blocks(n, progress):
        x += cos[..., k] @ c + sin[..., k] @ s
    return x


def _basis_blocks(n: int, progress: Progress) -> Iterator[tuple[slice, Floats, Floats]]:
    """A few k at a time, with c_k and s_k as rows. Every value is one of c_1's or s_1's: that at k i modulo n."""
    i = np.arange(n)
    c_1, s_1 = on_circle(i, n)
    bins, rows = n // 2 + 1, max(1, _BLOCK_VALUES // n)
    for first in range(0, bins, rows):
        k = slice(first, min(first + rows, bins))
        ki = np.outer(i[k], i)
        ki -= ki // n * n  # Several times quicker than NumPy's %.
        yield k, c_1.take(ki), s_1.take(ki)
        progress(k.stop / bins)
