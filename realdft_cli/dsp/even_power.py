"""A signal's power by frequency, with every sample weighing the same, from a stream and in constant memory.

Hann frames lie a quarter of a frame apart, and run on into zeros past both ends. Their squares then add up to 1.5 at
every sample, so the bins add up to the variance.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..model import Complexes, Floats
from . import frames, windows
from .sinusoids import divisors
from .welch import mapped, summed_power

_HOPS_A_FRAME, _SUM_OF_SQUARES = 4, 1.5
_BINS_OF_A_CONSTANT = 2  # Under Hann.


class Powers(NamedTuple):
    """Each is shaped (channels, size // 2 + 1)."""

    even: Floats
    """Adds up to each channel's variance."""
    tapered: Floats
    """The same without the record's abrupt ends, on some other scale."""


def powers(blocks: Iterable[Floats], size: int) -> Powers:
    """`size` is a multiple of 4."""
    record, window = _Record(blocks, size), windows.window("hann", size)

    def sums(batch: Floats) -> tuple[Floats, Complexes, int]:
        spectra = np.fft.rfft(batch * window)
        return summed_power(spectra), spectra[..., :_BINS_OF_A_CONSTANT].sum(axis=0), len(batch)

    inner, low_bins, count = np.zeros((1, size // 2 + 1)), np.zeros((1, _BINS_OF_A_CONSTANT), np.complex128), 0
    for power, lowest, more in mapped(sums, frames.cut(record, size, record.hop, points=size, eager=False)):
        inner, low_bins, count = inner + power, low_bins + lowest, count + more

    # The mean is known only now. In a whole frame it touches two bins: |X - m W|^2 = |X|^2 - 2 m W Re X + (m W)^2.
    offset = record.mean * np.fft.rfft(window)[:_BINS_OF_A_CONSTANT].real
    inner = inner + np.zeros_like(record.mean)
    inner[:, :_BINS_OF_A_CONSTANT] += count * offset**2 - 2 * offset * low_bins.real
    total = inner + sum(summed_power(np.fft.rfft(frame * window)[None]) for frame in record.frames_over_the_ends(count))
    if not count:
        inner = summed_power(np.fft.rfft((record.head - record.mean) * windows.window("hann", record.n), size)[None])
    scale = divisors(np.arange(size // 2 + 1), size, _SUM_OF_SQUARES * size * record.n)
    return Powers(np.maximum(total, 0) / scale, np.maximum(inner, 0))


def share_between(power: Floats, low: float, high: float) -> Floats:
    """The sum along the last axis from one place to another, in bins. A bin that an edge cuts is shared."""
    last = power.shape[-1] - 1
    k = np.arange(math.floor(low + 0.5), min(math.floor(high + 0.5), last) + 1)
    starts, ends = np.maximum(k - 0.5, 0), np.minimum(k + 0.5, last)
    return np.asarray(power[..., k] @ ((np.minimum(ends, high) - np.maximum(starts, low)) / (ends - starts)))


class _Record:
    """Passes the samples on, less the first of each channel, and keeps their mean and a frame's worth of each end."""

    def __init__(self, blocks: Iterable[Floats], size: int) -> None:
        self._blocks, self._size, self.hop = blocks, size, size // _HOPS_A_FRAME
        self._first: list[Floats] = []
        self._last: list[Floats] = []
        self._sum, self.n = np.zeros((1, 1)), 0

    def __iter__(self) -> Iterator[Floats]:
        origin, held = None, 0
        for block in self._blocks:
            origin = block[:, :1].copy() if origin is None else origin  # A large offset would swallow the digits.
            moved = block - origin
            if self.n < self._size:
                self._first.append(moved)
            self._last.append(moved)
            held += moved.shape[1]
            while held - self._last[0].shape[1] >= self._size:
                held -= self._last.pop(0).shape[1]
            self._sum, self.n = self._sum + moved.sum(axis=1, keepdims=True), self.n + moved.shape[1]
            yield moved

    @property
    def mean(self) -> Floats:
        return self._sum / self.n

    @property
    def head(self) -> Floats:
        return np.concatenate(self._first, axis=1)

    def frames_over_the_ends(self, whole_frames: int) -> Iterator[Floats]:
        """Those that begin before the first sample or end after the last, with the mean removed."""
        head, tail = self.head - self.mean, np.concatenate(self._last, axis=1) - self.mean
        for start in range(self.hop - self._size, 0, self.hop):
            yield self._padded(head[:, : start + self._size], before=-start)
        for start in range(whole_frames * self.hop, self.n, self.hop):
            yield self._padded(tail[:, start - self.n :], before=0)

    def _padded(self, samples: Floats, before: int) -> Floats:
        return np.pad(samples, ((0, 0), (before, self._size - before - samples.shape[1])))
