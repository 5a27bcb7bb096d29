"""The envelope of a stream of samples: the magnitude of its analytic signal, at the same rate."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from ..model import Complexes, Floats
from .dft.lengths import next_fast_length, next_power_of_two
from .spectra.prediction import predicted
from .spectra.windows import faded_ends

_EDGE = 0.04
"""Of a band's width. Its gain rises from 0 to 1 over so much, centred on each edge."""
_SKIRT_BETA, _SKIRT_CYCLES = 10.0, 6.4  # Kaiser's window for 100 dB, and its length in cycles of that rise.
_LEAST_PIECE = 1 << 14
_FLATTENED, _FLATTENED_MARGIN = 1 << 18, 1 << 13  # Samples. So many part a machine's tones from what lies between them.
_BANDS = 32  # Each must be wider than the rate of the knocks.
_SLOWEST_KNOCKS, _FASTEST_KNOCKS = 2000, 20  # Samples between them.
_SURE = 9  # Noise gives a line once in e to this power of records.
_DUST = 1e-12  # Of the strongest bin.


def rise_of(width: float, n: int | None) -> float:
    """The frequencies that each edge of a band takes. It is more in a record that the filter would outlast."""
    return max(_EDGE * width, 2 * _SKIRT_CYCLES / n if n else 0)


def margin_of(rise: float) -> int:
    """The samples on either side of each that the filter needs."""
    return int(_SKIRT_CYCLES / rise / 2) + 1


def of_a_band(blocks: Iterable[Floats], low: float, high: float, rise: float, *, live: bool) -> Iterator[Floats]:
    """The band is in cycles a sample. It is kept clear of 0 and of 0.5, where a signal has no analytic form."""
    margin, skirt = margin_of(rise), rise / 2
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
    """The logarithm of the envelope, after the spectrum has been made flat.

    Flattening takes away steady tones and resonances, and leaves what happens at all frequencies at once. The logarithm
    keeps one loud thump from outweighing many small knocks.

    A bearing's knocks slip a little, so they survive even if each bin is flattened by itself, which is the surest end
    of a gear's tones. Knocks that keep exact time are tones themselves. So where that leaves no line in a channel's
    first piece, wide bands are flattened instead.
    """
    bands: dict[int, int] = {}

    def envelope(x: Floats) -> Floats:
        faded = (x - x.mean(axis=1, keepdims=True)) * faded_ends(x.shape[1], _FLATTENED_MARGIN)
        rows = []
        for at, spectrum in enumerate(np.fft.rfft(faded, 2 * next_fast_length(-(-x.shape[1] // 2)))):
            flattened = partial(_log_envelope, spectrum, x.shape[1])
            rows.append(flattened(in_bands=bands.get(at, 0)))
            if at not in bands:
                bands[at] = 0 if _has_a_line(rows[-1]) else _BANDS
                rows[-1] = flattened(in_bands=_BANDS) if bands[at] else rows[-1]
        return np.array(rows)

    return _in_pieces(blocks, envelope, _FLATTENED, _FLATTENED_MARGIN, live=False)


def _log_envelope(spectrum: Complexes, n: int, in_bands: int) -> Floats:
    """Of n samples, less their margins. With no bands, each bin is flattened."""
    size = np.abs(spectrum)
    if in_bands:
        firsts = np.arange(in_bands) * len(size) // in_bands
        counts = np.diff(firsts, append=len(size))
        size = np.sqrt(np.add.reduceat(size**2, firsts) / counts).repeat(counts)
    flat = spectrum / np.maximum(size, _DUST * size.max() + 1e-300)
    magnitude = np.abs(np.fft.ifft(flat, 2 * len(flat) - 2)[_FLATTENED_MARGIN : n - _FLATTENED_MARGIN])
    return np.asarray(np.log(magnitude / (np.sqrt(np.mean(magnitude**2)) + 1e-300) + _DUST))


def _has_a_line(x: Floats) -> bool:
    """Among the rates at which knocks can be told apart, and above those of a drift."""
    power = np.abs(np.fft.rfft(x - x.mean())[len(x) // _SLOWEST_KNOCKS : len(x) // _FASTEST_KNOCKS]) ** 2
    return not len(power) or bool(power.max() > (np.log(len(power)) + _SURE) * np.median(power) / np.log(2))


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
