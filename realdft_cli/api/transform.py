"""The public functions for the bare transform and its waves, on one-dimensional arrays."""

import numpy as np
from numpy.typing import ArrayLike

from ..dsp.dft import backends, sinusoids
from ..errors import RealdftError
from ..model import Floats


def forward(x: ArrayLike, backend: str = "fft") -> tuple[Floats, Floats]:
    """Return (ReX, ImX), each of N//2 + 1 values, for N real samples.

    ReX[k] = sum x[i] cos(2 pi k i / N) and ImX[k] = -sum x[i] sin(2 pi k i / N), unscaled.
    """
    spectrum = backends.forward(_vector(x, "x"), _backend(backend))
    return spectrum.real.copy(), spectrum.imag.copy()


def inverse(re: ArrayLike, im: ArrayLike, n: int, backend: str = "fft") -> Floats:
    """Return the n samples whose `forward` transform is (re, im).

    im[0], and im[n/2] for even n, weigh sines that are all zeros, so they have no effect.
    """
    n = _integer(n, "n", 1)
    real, imaginary = _vector(re, "re"), _vector(im, "im")
    if not len(real) == len(imaginary) == n // 2 + 1:
        raise RealdftError(f"n = {n} needs {n // 2 + 1} values in re and in im, not {len(real)} and {len(imaginary)}")
    return backends.inverse(real + 1j * imaginary, n, _backend(backend))


def basis(n: int, k: int) -> tuple[Floats, Floats]:
    """Return (c, s): cos(2 pi k i / n) and sin(2 pi k i / n) for i = 0 .. n - 1, with 0 <= k <= n//2."""
    n, k = _integer(n, "n", 1), _integer(k, "k", 0)
    if k > n // 2:
        raise RealdftError(f"k must be at most n//2 = {n // 2}, not {k}")
    return sinusoids.on_circle(k * np.arange(n), n)


def _vector(values: ArrayLike, name: str) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or array.ndim != 1 or array.size == 0:
        raise RealdftError(f"{name} must be a real, one-dimensional, non-empty array, not {array.dtype} {array.shape}")
    if np.ma.is_masked(values) or not np.isfinite(array).all():
        raise RealdftError(f"{name} holds a NaN, infinite or masked value")
    return array.astype(np.float64, copy=False)


def _integer(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise RealdftError(f"{name} must be an integer of at least {least}, not {value!r}")
    return int(value)


def _backend(name: str) -> backends.Backend:
    if name not in backends.NAMES:
        raise RealdftError(f"backend must be {' or '.join(map(repr, backends.NAMES))}, not {name!r}")
    return name
