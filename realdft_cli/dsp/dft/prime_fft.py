"""A fast path for long signals whose length is a prime, or twice one: Rader's method, for real samples.

With g a primitive root of N, i = g^q and k = g^m, the product k i is g^(q + m). So the analysis sums become two
correlations over q < (N - 1) / 2, of x[i] + x[N - i] with the cosine and of x[i] - x[N - i] with the sine, and
NumPy's FFT does those at a quick length, side by side. Of twice a prime, the even bins are the transform of the sum
of the two halves, and the odd bins, backwards and conjugated, that of their difference times (-1)^i.
"""

from math import isqrt

import numpy as np

from ...model import Complexes, Floats, Ints
from ...system.parallel import threaded_map
from .lengths import next_fast_length, prime_factors


def suits(n: int) -> bool:
    return prime_factors(n)[:-1] in ((), (2,))


def forward(x: Floats, spectrum: Complexes) -> None:
    """Fill `spectrum` with numpy.fft.rfft(x)."""
    n, half = len(x), len(x) // 2
    if n % 2 == 0:
        difference = x[:half] - x[half:]
        difference[1::2] *= -1
        forward(x[:half] + x[half:], spectrum[::2])
        forward(difference, spectrum[::-2])
        spectrum.imag[::-2] *= -1
        return
    i = _powers_of_a_root(n)
    is_mirrored = i > half
    k = np.where(is_mirrored, n - i, i)
    sign = 1.0 - 2.0 * is_mirrored
    points = next_fast_length(n - 2)

    def correlate(is_sine: bool) -> None:
        wave = np.sin(k * (2 * np.pi / n)) * sign if is_sine else np.cos(k * (2 * np.pi / n))
        product = np.fft.rfft(np.concatenate([wave, -wave[:-1] if is_sine else wave[:-1]]), points)
        folded = (x[: half + 1] + (-1 if is_sine else 1) * np.concatenate([[0], x[:half:-1]]))[k]
        product *= np.fft.rfft(folded * sign if is_sine else folded, points).conj()
        sums = np.fft.irfft(product, points)[:half]
        if is_sine:
            spectrum.imag[k] = -sign * sums
        else:
            spectrum.real[k] = x[0] + sums

    list(threaded_map(correlate, (False, True)))
    spectrum[0] = x.sum()


def inverse(spectrum: Complexes, x: Floats) -> None:
    """Fill `x` with numpy.fft.irfft(spectrum, len(x)). ReX - ImX is the Hartley transform, which is its own inverse."""
    again = np.empty(len(spectrum), np.complex128)
    _hartley(spectrum, x)
    forward(x, again)
    _hartley(again, x)
    x /= len(x)


def _hartley(spectrum: Complexes, out: Floats) -> None:
    out[: len(spectrum)] = spectrum.real - spectrum.imag
    out[len(out) - len(spectrum) + 1 :] = (spectrum.real + spectrum.imag)[:0:-1]
    out[0] = spectrum[0].real
    if len(out) % 2 == 0:
        out[len(out) // 2] = spectrum[-1].real


def _powers_of_a_root(n: int) -> Ints:
    """g^q modulo n for q < (n - 1) / 2."""
    factors = set(prime_factors(n - 1))
    g = next(g for g in range(2, n) if all(pow(g, (n - 1) // factor, n) != 1 for factor in factors))
    width = isqrt(n // 2) + 1
    products = np.outer([pow(g, width * q, n) for q in range(width)], [pow(g, q, n) for q in range(width)]).ravel()
    return np.asarray(products - products // n * n)[: n // 2]
