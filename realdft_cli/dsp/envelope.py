"""The envelope of a stream of samples: the magnitude of its analytic signal, at the same rate."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from ..model import Floats
from .dft.lengths import next_fast_length, next_power_of_two
from .spectra.prediction import predicted

EDGE = 0.04
"""Of a band's width. Its gain rises from 0 to 1 over so much, centred on each edge."""
_SKIRT_BETA, _SKIRT_CYCLES = 10.0, 6.4  # Kaiser's window for 100 dB, and its length in cycles of that rise.
_LEAST_PIECE = 1 << 14
_FLATTENED, _FLATTENED_MARGIN = 1 << 18, 1 << 13  # Samples. So many part a machine's tones from what lies between them.
_DUST = 1e-12  # Of the strongest bin.


def margin_of(low: float, high: float) -> int:
    """The samples on either side of each that the envelope of a band needs."""
    return int(_SKIRT_CYCLES / (EDGE * (high - low)) / 2) + 1


def of_a_band(blocks: Iterable[Floats], low: float, high: float, *, live: bool) -> Iterator[Floats]:
    """The band is in cycles a sample. It is kept clear of 0 and of 0.5, where a signal has no analytic form."""
    margin, skirt = margin_of(low, high), EDGE * (high - low) / 2
    low, high = max(low, skirt), min(high, 0.5 - skirt)
    i = np.arange(-margin, margin + 1)
    kernel = 2 * (high - low) * np.sinc((high - low) * i) * np.exp(1j * np.pi * (low + high) * i)
    kernel *= np.kaiser(len(i), _SKIRT_BETA)
    points = next_power_of_two(max(_LEAST_PIECE, 8 * margin))
    cosines, sines = np.fft.rfft([kernel.real, kernel.imag], points)

    def envelope(x: Floats) -> Floats:
        spectrum = np.fft.rfft(x - x.mean(axis=1, keepdims=True), points)
        real, imaginary = (
            np.fft.irfft(spectrum * each, points)[:, 2 * margin : x.shape[1]] for each in (cosines, sines)
        )
        return np.asarray(np.sqrt(real**2 + imaginary**2))

    return _in_pieces(blocks, envelope, points - 2 * margin, margin, live=live)


def of_knocks(blocks: Iterable[Floats]) -> Iterator[Floats]:
    """The logarithm of the envelope, after every bin of the spectrum has been given the same magnitude.

    That takes away steady tones and resonances, and leaves what happens at all frequencies at once. The logarithm keeps
    one loud thump from outweighing many small knocks.
    """

    def envelope(x: Floats) -> Floats:
        points, margin = next_fast_length(x.shape[1]), _FLATTENED_MARGIN
        faded = x - x.mean(axis=1, keepdims=True)
        fade = np.hanning(2 * margin)[:margin]
        faded[:, :margin] *= fade
        faded[:, -margin:] *= fade[::-1]
        spectrum = np.fft.rfft(faded, points)
        size = np.abs(spectrum)
        spectrum /= np.maximum(size, _DUST * size.max(axis=1, keepdims=True) + 1e-300)
        magnitude = np.abs(np.fft.ifft(spectrum, points)[:, margin : x.shape[1] - margin])
        usual = np.sqrt(np.mean(magnitude**2, axis=1, keepdims=True)) + 1e-300
        return np.asarray(np.log(magnitude / usual + _DUST))

    return _in_pieces(blocks, envelope, _FLATTENED, _FLATTENED_MARGIN, live=False)


def _in_pieces(
    blocks: Iterable[Floats], envelope: Callable[[Floats], Floats], size: int, margin: int, *, live: bool
) -> Iterator[Floats]:
    """`envelope` takes up to `size` samples with a margin on each side, and drops the margins.

    Beyond its ends the signal is predicted, since a step there would be a spike in its envelope.
    """
    parts: list[Floats] = []
    count, has_begun = 0, False
    for block in chain(blocks, [None]):
        if block is not None:
            parts.append(block)
            count += block.shape[1]
            if count < (2 * margin + 1 if live else size + 2 * margin):
                continue
        x = np.concatenate(parts, axis=1)
        before = [] if has_begun else [_beyond(x[:, size - 1 :: -1], margin)[:, ::-1]]
        x, has_begun = np.concatenate([*before, x, *([_beyond(x, margin)] if block is None else [])], axis=1), True
        ready = x.shape[1] - 2 * margin
        ready -= 0 if live or block is None else ready % size
        for first in range(0, ready, size):
            yield envelope(x[:, first : min(first + size, ready) + 2 * margin])
        parts, count = [x[:, ready:]], x.shape[1] - ready


def _beyond(x: Floats, count: int) -> Floats:
    means = x.mean(axis=1)
    return np.array([mean + predicted(channel - mean, count) for channel, mean in zip(x, means, strict=True)])
