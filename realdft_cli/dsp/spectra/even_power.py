"""A signal's power by frequency, with every sample weighing the same, from a stream and in constant memory.

Hann frames lie a quarter of a frame apart, and run on into zeros past both ends. Their squares then add up to 1.5 at
every sample, so the bins add up to the variance.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...model import Complexes, Floats
from ..dft.sinusoids import divisors
from . import frames, windows
from .welch import mapped, summed_power

_HOPS_A_FRAME, _SUM_OF_SQUARES = 4, 1.5
_LONGEST_ON_THREADS = 1 << 16  # Several longer frames at a time would take much memory.
_LEAST_OF_A_STEP = 5  # Samples. Fewer may be a click.
_BINS_OF_A_CONSTANT = 2  # Under Hann.


class Powers(NamedTuple):
    """Each is shaped (channels, size // 2 + 1)."""

    even: Floats
    """Adds up to each channel's variance."""
    tapered: Floats
    """The same for a steady signal, but without the record's abrupt ends."""
    of_the_ends: Floats
    """About what the steps from zero to the first samples, and from the last ones back, add to `even`."""


def powers(blocks: Iterable[Floats], size: int) -> Powers:
    """`size` is a multiple of 4."""
    record, window = _Record(blocks, size), windows.window("hann", size)

    def sums(batch: Floats) -> tuple[Floats, Complexes, int]:
        power, lowest = np.empty((batch.shape[1], size // 2 + 1)), []
        for channel in range(len(power)):  # One at a time, since a frame may be long.
            spectra = np.fft.rfft(batch[:, channel, None] * window)
            power[channel] = summed_power(spectra)[0]
            lowest.append(spectra[:, 0, :_BINS_OF_A_CONSTANT].sum(axis=0))
        return power, np.array(lowest), len(batch)

    batches = frames.cut(record, size, record.hop, points=size, eager=False)
    inner, low_bins, count = np.zeros((1, size // 2 + 1)), np.zeros((1, _BINS_OF_A_CONSTANT), np.complex128), 0
    for power, lowest, more in (mapped if size <= _LONGEST_ON_THREADS else map)(sums, batches):
        power += inner
        inner, low_bins, count = power, low_bins + lowest, count + more

    # The mean is known only now. In a whole frame it touches two bins: |X - m W|^2 = |X|^2 - 2 m W Re X + (m W)^2.
    offset = record.mean * np.array([size / 2, -size / 4])
    inner = inner + np.zeros_like(record.mean)
    inner[:, :_BINS_OF_A_CONSTANT] += count * offset**2 - 2 * offset * low_bins.real
    head, tail = record.ends()
    total = inner.copy()
    for frame in _frames_over_the_ends(head, tail, size, range(count * record.hop - record.n, 0, record.hop)):
        total += sums(frame[None])[0]
    if not count:
        inner = summed_power(np.fft.rfft(head * windows.window("hann", record.n), size)[None])
    per_sample = divisors(np.arange(size // 2 + 1), size, size)
    return Powers(
        np.maximum(total, 0, out=total) / (per_sample * _SUM_OF_SQUARES * record.n),
        np.maximum(inner, 0, out=inner) / (per_sample * _SUM_OF_SQUARES / _HOPS_A_FRAME * (count * size or record.n)),
        _of_two_steps(head, tail, size) / (per_sample * record.n),
    )


def _frames_over_the_ends(head: Floats, tail: Floats, size: int, last_starts: range) -> Iterator[Floats]:
    """Those that begin before the first sample, and those that begin at `last_starts`, counted back from the end."""
    hop = last_starts.step
    pieces = [(head[:, : size - zeros], zeros) for zeros in range(hop, size, hop)]
    for samples, zeros in pieces + [(tail[:, start:], 0) for start in last_starts]:
        yield np.pad(samples, ((0, 0), (zeros, size - zeros - samples.shape[1])))


def _of_two_steps(head: Floats, tail: Floats, size: int) -> Floats:
    """|X|^2 of a step of height a is a^2 / (2 sin(pi f))^2. In each octave, a is the median of part of a cycle."""
    power = np.zeros((len(head), size // 2 + 1))
    for first in (1 << octave for octave in range(size.bit_length() - 1)):
        k, count = np.arange(first, min(2 * first, size // 2 + 1)), max(_LEAST_OF_A_STEP, size // (16 * first))
        heights = np.median(head[:, :count], axis=1) ** 2 + np.median(tail[:, -count:], axis=1) ** 2
        power[:, k] = heights[:, None] / (2 * np.sin(np.pi * k / size)) ** 2
    return power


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

    def ends(self) -> tuple[Floats, Floats]:
        """At least a frame of each, or all there is, with the mean removed. They are handed over only once."""
        head, self._first = np.concatenate(self._first, axis=1), []
        tail, self._last = np.concatenate(self._last, axis=1), []
        head -= self.mean
        tail -= self.mean
        return head, tail
