"""A fast path for long signals: one Cooley-Tukey step around NumPy's FFT.

With N = m p, i = p a + b and k = u + m v,

    X[u + m v] = sum over b of e(-b v / p) e(-b u / N) sum over a of e(-a u / m) x[p a + b],    e(t) = exp(2 pi i t)

so the work is p real transforms of length m, twiddles, and m//2 + 1 complex transforms of length p. These fit the
cache and run on several threads, and a large prime factor slows only transforms of its own length.
"""

from collections import deque
from collections.abc import Callable
from math import isqrt

import numpy as np

from ...model import Complexes, Floats
from ...system.parallel import threaded_map
from .lengths import prime_factors

_PIECE = 1 << 16


def forward(x: Floats, spectrum: Complexes) -> None:
    """Fill `spectrum` with numpy.fft.rfft(x)."""
    n = len(x)
    m, p = _shape(n)
    grid = x.reshape(m, p)
    half = np.empty((m // 2 + 1, p), np.complex128)

    def rows(u: slice) -> None:
        _twiddle(half[u], u.start, n, -1)
        np.fft.fft(half[u], out=half[u])

    _in_pieces(lambda b: np.fft.rfft(grid[:, b], axis=0, out=half[:, b]), p, m)
    _in_pieces(rows, len(half), p)

    # Rows u > m/2 were not computed: X[u + m v] is the conjugate of X[(m - u) + m (p - 1 - v)].
    def place(v: slice) -> None:
        piece = np.empty((v.stop - v.start, m), np.complex128)
        piece[:, : len(half)] = half[:, v].T
        np.conjugate(half[(m - 1) // 2 : 0 : -1, ::-1][:, v].T, out=piece[:, len(half) :])
        target = spectrum[v.start * m : v.stop * m]
        target[:] = piece.ravel()[: len(target)]

    _in_pieces(place, p // 2 + 1, m)


def inverse(spectrum: Complexes, x: Floats) -> None:
    """Fill `x` with numpy.fft.irfft(spectrum, len(x))."""
    n = len(x)
    m, p = _shape(n)
    grid = x.reshape(m, p)
    half = np.empty((m // 2 + 1, p), np.complex128)

    def rows(u: slice) -> None:
        k = np.arange(u.start, u.stop)[:, None] + m * np.arange(p)
        piece = spectrum.take(np.minimum(k, n - k))
        np.conjugate(piece, out=piece, where=2 * k > n)
        piece.imag[(k == 0) | (2 * k == n)] = 0
        np.fft.ifft(piece, out=half[u])
        _twiddle(half[u], u.start, n, 1)

    _in_pieces(rows, len(half), p)
    _in_pieces(lambda b: np.fft.irfft(half[:, b], m, axis=0, out=grid[:, b]), p, m)


def _shape(n: int) -> tuple[int, int]:
    """(m, p), near the square root of n unless the largest prime factor, which p takes, is past it."""
    p = 1
    for factor in reversed(prime_factors(n)):
        if p == 1 or p * factor <= 2 * isqrt(n):
            p *= factor
    return n // p, p


def _twiddle(rows: Complexes, first: int, n: int, sign: int) -> None:
    """Multiply rows[u - first, b] by e(sign b u / n), as a coarse times a fine factor to spare exponentials."""
    count, p = rows.shape
    width = isqrt(p)
    turn = np.arange(first, first + count)[:, None] * (sign * 2j * np.pi / n)
    coarse, fine = np.exp(turn * np.arange(0, p, width)), np.exp(turn * np.arange(width))
    rows *= (coarse[:, :, None] * fine[:, None, :]).reshape(count, -1)[:, :p]


def _in_pieces(work: Callable[[slice], object], count: int, length: int) -> None:
    """Call `work` on slices of range(count), where each index stands for `length` values."""
    # NumPy plans a transform anew at each call, so long ones go several to a call.
    step = max(_PIECE // length, min(8, -(-count // 2)))
    deque(threaded_map(work, [slice(at, min(at + step, count)) for at in range(0, count, step)]), maxlen=0)
