"""A signal's power by frequency, with every sample weighing the same, from a stream and in constant memory.

Hann frames lie a quarter of a frame apart, and run on past both ends. Their squares then add up to 1.5 at every sample,
so the bins add up to the variance.

A record that stopped dead would spill a tone or a drift into every other band. So the signal is predicted past both
ends, the prediction is faded out, and its own power is taken off again.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...model import Complexes, Floats, Ints
from ..dft.sinusoids import divisors
from . import frames, windows
from .prediction import predicted
from .welch import mapped, summed_power

_HOPS_A_FRAME, _SUM_OF_SQUARES = 4, 1.5
_LONGEST_ON_THREADS = 1 << 16  # Several longer frames at a time would take much memory.
_RECORD_OVER_THE_FADE = 4  # At least. Longer predictions would weigh too much against the record.
_BINS_OF_A_CONSTANT = 2  # Under Hann.


class Powers(NamedTuple):
    """Each is shaped (channels, size // 2 + 1)."""

    with_predictions: Floats
    of_predictions: Floats

    def by_bin(self) -> Floats:
        return np.maximum(self.with_predictions - self.of_predictions, self.with_predictions / 2)

    def between(self, low: float, high: float, gain: Floats) -> Floats:
        """The record's own power from one place to another, in bins. `gain` multiplies that of each bin."""
        k, shares = shares_between(len(gain) - 1, low, high)
        whole, predictions = (power[:, k] @ (shares * gain[k]) for power in self)
        # A prediction is shorter than what it was made from. Where it seems to hold most of a band, it is misjudged.
        return np.asarray(np.maximum(whole - predictions, whole / 2))


def powers(blocks: Iterable[Floats], size: int, fade: int, *, is_linear: bool = False) -> Powers:
    """Less the mean, or the best straight line. `size` is a multiple of 4, and `fade` is at most half of it."""
    record, window = _Record(blocks, size), windows.window("hann", size)
    touched = size // 2 + 1 if is_linear else _BINS_OF_A_CONSTANT

    def sums(batch: Floats) -> tuple[Floats, Complexes, int]:
        """The power; and of the bins that a trend touches, the sum, plain and times the frame's number."""
        power, moments = np.empty((batch.shape[1], size // 2 + 1)), []
        for channel in range(len(power)):  # One at a time, since a frame may be long.
            spectra = np.fft.rfft(batch[:, channel, None] * window)
            power[channel] = summed_power(spectra)[0]
            moments.append(np.array([np.ones(len(batch)), np.arange(len(batch))]) @ spectra[:, 0, :touched])
        return power, np.stack(moments, axis=1), len(batch)

    batches = frames.cut(record, size, record.hop, points=size, eager=False)
    total, moments, count = np.zeros((1, size // 2 + 1)), np.zeros((2, 1, touched), np.complex128), 0
    for power, more_moments, more in (mapped if size <= _LONGEST_ON_THREADS else map)(sums, batches):
        more_moments[1] += count * more_moments[0]
        power += total
        total, moments, count = power, moments + more_moments, count + more

    # The trend is known only now. In frame j its bins are T = A + j B, and |X - T|^2 = |X|^2 - 2 Re(X T*) + |T|^2.
    offset, slope = record.trend(is_linear=is_linear)
    flat, ramp = np.fft.rfft([window, window * np.arange(size)])[:, :touched]
    a, b, j = offset * flat + slope * ramp, slope * record.hop * flat, np.arange(float(count))
    of_trend = count * a * a.conj() + 2 * j.sum() * a * b.conj() + j @ j * b * b.conj()
    total = total + np.zeros_like(offset)
    total[:, :touched] += (of_trend - 2 * (moments[0] * a.conj() + moments[1] * b.conj())).real

    head, tail = record.ends(offset, slope)
    fade, own, own_energy = (
        min(fade, 1 + record.n // _RECORD_OVER_THE_FADE),
        np.zeros_like(total),
        np.zeros_like(offset),
    )
    falling, faded = windows.window("hann", 2 * fade)[fade:], []
    for end in (head[:, ::-1], tail):
        ahead = np.array([predicted(channel, 2 * fade) for channel in end])
        faded.append(ahead[:, :fade] * falling)
        # Faded in as well, over twice the length, a prediction shows its own spectrum with twice its energy.
        own += np.abs(np.fft.rfft(ahead * windows.window("hann", 2 * fade), size)) ** 2 / 2
        own_energy += np.vecdot(faded[-1], faded[-1])[:, None]
    before, after = np.hstack([faded[0][:, ::-1], head]), np.hstack([tail, faded[1]])
    if head.shape[1] == record.n:
        before = np.hstack([before, faded[1]])
        after = before
    first_starts = range(-(size + fade - 1) // record.hop * record.hop + record.hop, 0, record.hop)
    for start in first_starts:
        total += sums(_frame_of(before, start + fade, size))[0]
    for start in range(count * record.hop, record.n + fade, record.hop):
        total += sums(_frame_of(after, start - record.n - fade + after.shape[1], size))[0]

    per_sample = divisors(np.arange(size // 2 + 1), size, size * record.n)
    total, own = np.maximum(total, 0) / (per_sample * _SUM_OF_SQUARES), own / per_sample
    # What that misses of the predictions' energy is put where the signal is, so that the sum is exact.
    where = (total / (total.max(axis=1, keepdims=True) + 1e-300)) ** 2
    missed = own_energy / record.n - own.sum(axis=1, keepdims=True)
    return Powers(total, own + missed * where / (where.sum(axis=1, keepdims=True) + 1e-300))


def _frame_of(x: Floats, start: int, size: int) -> Floats:
    """A batch of one, with zeros where it lies outside x."""
    frame, inside = np.zeros((1, len(x), size)), x[:, max(0, start) : max(0, start + size)]
    frame[0, :, max(0, -start) :][:, : inside.shape[1]] = inside
    return frame


def shares_between(last: int, low: float, high: float) -> tuple[Ints, Floats]:
    """Of the bins from 0 to `last`, those from one place to another, and the share of each that lies there."""
    k = np.arange(math.floor(low + 0.5), min(math.floor(high + 0.5), last) + 1)
    starts, ends = np.maximum(k - 0.5, 0), np.minimum(k + 0.5, last)
    return k, (np.minimum(ends, high) - np.maximum(starts, low)) / (ends - starts)


class _Record:
    """Passes the samples on, less the first of each channel, and keeps their trend and a frame's worth of each end."""

    def __init__(self, blocks: Iterable[Floats], size: int) -> None:
        self._blocks, self._size, self.hop = blocks, size, size // _HOPS_A_FRAME
        self._first: list[Floats] = []
        self._last: list[Floats] = []
        self._sum, self._moment, self.n = np.zeros((1, 1)), np.zeros((1, 1)), 0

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
            self._moment = self._moment + (moved @ np.arange(self.n, self.n + moved.shape[1], dtype=float))[:, None]
            self._sum, self.n = self._sum + moved.sum(axis=1, keepdims=True), self.n + moved.shape[1]
            yield moved

    def trend(self, *, is_linear: bool) -> tuple[Floats, Floats]:
        """The offset at the first sample, and the slope a sample."""
        middle, slope = (self.n - 1) / 2, np.zeros_like(self._sum)
        if is_linear and self.n > 1:
            slope = (self._moment - middle * self._sum) / (self.n * (self.n**2 - 1) / 12)
        return self._sum / self.n - slope * middle, slope

    def ends(self, offset: Floats, slope: Floats) -> tuple[Floats, Floats]:
        """At least a frame of each, or all there is, less the trend. They are handed over only once."""
        head, self._first = np.concatenate(self._first, axis=1), []
        tail, self._last = np.concatenate(self._last, axis=1), []
        head -= offset + slope * np.arange(head.shape[1])
        tail -= offset + slope * np.arange(self.n - tail.shape[1], self.n)
        return head, tail
