"""The transform pair, on the backend of a given name."""

from typing import Literal, get_args

from ...model import Complexes, Floats, Progress, ignore
from . import fft, naive

_FORWARD = {"fft": fft.forward, "naive": naive.forward}
_INVERSE = {"fft": fft.inverse, "naive": naive.inverse}
Backend = Literal["fft", "naive"]
NAMES: tuple[Backend, ...] = get_args(Backend)


def forward(x: Floats, backend: Backend = "fft", progress: Progress = ignore) -> Complexes:
    """ReX + i ImX, unscaled, for k = 0 .. N//2. ImX is exactly zero where s_k is all zeros."""
    spectrum = _FORWARD[backend](x, progress)
    spectrum.imag[..., 0] = 0
    if x.shape[-1] % 2 == 0:
        spectrum.imag[..., -1] = 0
    return spectrum


def inverse(spectrum: Complexes, n: int, backend: Backend = "fft", progress: Progress = ignore) -> Floats:
    """The n samples whose `forward` transform is `spectrum`."""
    return _INVERSE[backend](spectrum, n, progress)
