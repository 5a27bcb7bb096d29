"""A signal read at a rate that is very near to its own, with no loss up to 0.49 of that rate."""

import math

import numpy as np

from ...model import Floats
from ..spectra.windows import faded_ends

_SIZE, MARGIN = 2048, 256  # Of a piece, and at either end of it, where it is faded and not used.
_KEPT = _SIZE - 2 * MARGIN
_PIECES_AT_ONCE = 32
_ERROR = 1e-6  # Of the first term that is left out, at the top of the spectrum.


def resampled(y: Floats, first: float, step: float, count: int) -> Floats:
    """y at the places first + i step. Past its ends it keeps its last value.

    The FFT shifts each piece to the place of its middle. The little that the others are off is a Taylor series.
    """
    i, omega = np.arange(_SIZE), 2 * np.pi * np.fft.rfftfreq(_SIZE)
    fade = faded_ends(_SIZE, MARGIN)
    off = (step - 1) * (np.arange(_KEPT) - _KEPT // 2)
    terms = next(m for m in range(1, 99) if (np.pi * abs(off[0])) ** m / math.factorial(m) < _ERROR)
    middles = first + step * (np.arange(0, count, _KEPT) + _KEPT // 2)
    result = np.zeros((len(middles), _KEPT))
    for at in range(0, len(middles), _PIECES_AT_ONCE):
        places, values = middles[at : at + _PIECES_AT_ONCE, None], result[at : at + _PIECES_AT_ONCE]
        pieces = y.take(np.rint(places).astype(int) - _SIZE // 2 + i, mode="clip")
        spectra = np.fft.rfft(pieces * fade) * np.exp(1j * omega * (places - np.rint(places)))
        for m in range(terms):
            values += np.fft.irfft(spectra, _SIZE)[:, MARGIN:-MARGIN] * (off**m / math.factorial(m))
            spectra *= 1j * omega
    return result.ravel()[:count]
