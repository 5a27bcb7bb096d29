"""Which maxima of a spectrum are tones: those that stand clear of the noise and of stronger tones' sidelobes."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model import Complexes, Floats, Ints
from . import backends, lengths, tone_fit, windows
from .frames import prepare
from .sinusoids import divisors

SHORTEST_FIT = 8
"""Fewer samples leave a fit too little to go on: their strongest bin is reported as it is."""
_DUST = 1e-13  # Of the offset that was removed.
_DEPTH = 1e-9  # Of the tallest peak. Below lie float64's own spurs.
_SIDELOBE_MARGIN = 1.5
_MOST_AT_ONCE = 1 << 22  # Samples. Past this, channels take turns, to save memory.
_EDGE = 0.01  # Of a bin. A tone on the edge of a band may be measured just outside it.
_SPARE = 256  # How many near-ties for the last place are fitted, at most.


class Tones(NamedTuple):
    """In order of row, and strongest first within a row."""

    row: Ints
    rank: Ints
    f: Floats
    amplitude: Floats
    phase: Floats


class Finder:
    """Finds the tones in frames of one length under one window."""

    def __init__(self, window: str, n: int) -> None:
        self.n = n
        # A flat top has no summit to climb, and a fit needs none for its level. These sidelobes are as low.
        self.window = "rect" if n < SHORTEST_FIT else "blackman-harris" if window == "flattop" else window
        self.weights = windows.window(self.window, n)
        self.points = points_for(n)
        padded = np.concatenate([self.weights, np.zeros(self.points - n)])
        self.grid = tone_fit.Grid(n, self.points, backends.forward(padded))
        self.gain = float(self.grid.response[0].real)
        self.scallop = float(self._response(np.array([0.5]))[0])
        # A Rayleigh magnitude's lower quartile is 0.536 of its rms. The rest keeps false alarms near 1 a 1,000 spectra.
        self.clearance = math.sqrt(1.5 * (math.log(n) + 7)) / 0.536

    def find(self, frames: Floats, detrend: str, top: int, band: tuple[float, float] = (0, 0.5)) -> Tones:
        """At most `top` tones from each row of `frames`, with f inside `band`."""
        if len(frames) > 1 and frames.size > _MOST_AT_ONCE:
            each = [self.find(frame[None], detrend, top, band) for frame in frames]
            each = [tones._replace(row=tones.row + at) for at, tones in enumerate(each)]
            return Tones(*map(np.concatenate, zip(*each, strict=True)))
        band = band[0] - _EDGE / self.n, band[1] + _EDGE / self.n
        padded, line = prepare(
            frames, self.weights, "mean" if detrend == "none" else detrend, self.points, weighted=True
        )
        spectra = backends.forward(padded)
        heights = np.abs(spectra)
        dust = _DUST * self.gain * (np.abs(line[:, 0]) + self.n * np.abs(line[:, 1]))
        offset = line[:, 0] if detrend == "none" else np.zeros(len(frames))
        if self.n < SHORTEST_FIT:
            rows, f, phasor = self._strongest_bin(spectra, offset, dust)
        else:
            heights[:, 0] = np.abs(offset) * self.gain / 2
            chosen = [self._choose(row, floor, top, band) for row, floor in zip(heights, dust, strict=True)]
            rows = np.repeat(np.arange(len(frames)), [len(places) for places in chosen])
            places = np.array([place for places in chosen for place in places], np.int64)
            f, phasor = self._measure(spectra, heights, rows, places)
            f[places == 0], phasor[places == 0] = 0, offset[rows[places == 0]]
        amplitude = np.abs(phasor)
        order = np.lexsort((f, -amplitude, rows))
        is_drift = (f > 0) & (f * self.n < 0.9)  # It is listed only where nothing is stronger.
        is_drift[order[np.unique(rows[order], return_index=True)[1]]] = False
        order = order[((band[0] <= f) & (f <= band[1]) & ~is_drift)[order]]
        rank = np.arange(len(order)) - np.searchsorted(rows[order], rows[order]) + 1
        order = order[rank <= top]
        return Tones(rows[order], rank[rank <= top], f[order], amplitude[order], np.angle(phasor[order] + 0.0))

    def hidden_decibels(self, x: Floats) -> float:
        """How far the power that the window lets through lies below the power of all of `x`."""
        power = np.square(x - x.mean())
        seen = float(power @ self._squared_weights)
        return 10 * math.log10(power.mean() / seen) if 0 < seen < math.inf else 0.0

    def _choose(self, heights: Floats, dust: float, top: int, band: tuple[float, float]) -> list[int]:
        """The places of the tones that may be among the `top` once they are fitted."""
        tallest = int(heights.argmax())
        if not heights[tallest] > dust:
            return []
        low, high = band[0] * self.points - 1, band[1] * self.points + 1
        if top == 1 and low + 2 <= tallest <= high - 2:  # Most often it has no rival, and the noise need not be known.
            rivals = np.flatnonzero(heights >= self.scallop * heights[tallest])
            if rivals[-1] - rivals[0] == len(rivals) - 1 < 4:
                return [tallest]
        places = np.flatnonzero(heights > np.maximum(self._rough_floor(heights), max(dust, _DEPTH * heights[tallest])))
        left = np.where(places > 1, heights[places - 1], 0)
        right = np.where(places > 0, heights[np.minimum(places + 1, len(heights) - 1)], 0)
        places = places[(heights[places] > left) & (heights[places] >= right) & (places != tallest)]
        places = np.concatenate([[tallest], places[np.argsort(-heights[places], kind="stable")]])
        leaks = np.zeros(len(places))
        chosen: list[int] = []
        while len(places) and len(chosen) < top + _SPARE:
            place, height = int(places[0]), heights[places[0]]
            if len(chosen) >= top and height < self.scallop * heights[chosen[top - 1]]:
                break
            if place == tallest or height > leaks[0] + self.clearance * self._noise(heights, place):
                if low <= place <= high:
                    chosen.append(place)
                if place:  # The mean is taken out before the transform, so it leaks nothing.
                    leaks += height * self._leak(places, place)
            keep = heights[places] > leaks
            keep[0] = False
            places, leaks = places[keep], leaks[keep]
        return chosen

    def _rough_floor(self, heights: Floats) -> Floats | float:
        """A cheap bound that passes every tone and hardly any noise."""
        width = round(128 * self.points / self.n)
        if len(heights) < 2 * width:
            return 0.0
        floors = _floor(heights[: len(heights) // width * width].reshape(-1, width))
        return np.repeat(np.append(floors, floors[-1]) * (0.6 * self.clearance), width)[: len(heights)]

    def _noise(self, heights: Floats, place: int) -> float:
        """The floor around a place, on its louder side."""
        per_bin = self.points / self.n
        reach = round(min(max(place, 24 * per_bin), 80 * per_bin))  # Noise often climbs steeply towards DC.
        sides = [heights[max(1, place - reach) : place], heights[place + 1 : place + reach + 1]]
        if min(map(len, sides)) < 12 * per_bin:
            sides = [np.concatenate(sides)]
        return max(float(_floor(side)) for side in sides)

    def _leak(self, places: Ints, source: int) -> Floats:
        """The most that a tone of height 1 at `source`, its mirror image and its mean can leave at `places`."""
        image = np.minimum(places + source, self.points - places - source)
        envelope = self._envelope
        mean = 2 * envelope[source] * envelope[places]
        total: Floats = envelope[np.abs(places - source)] + envelope[image] + mean
        return total * (_SIDELOBE_MARGIN / self.scallop)

    def _measure(self, spectra: Complexes, heights: Floats, rows: Ints, places: Ints) -> tuple[Floats, Complexes]:
        around = np.clip(places[:, None] + np.arange(-1, 2), 1, heights.shape[1] - 1)
        left, middle, right = np.log(np.maximum(heights[rows[:, None], around], 1e-300)).T
        start = places + np.clip((right - left) / 2 / np.maximum(2 * middle - left - right, 1e-300), -0.5, 0.5)
        f, phasor = np.empty(len(rows)), np.empty(len(rows), np.complex128)
        for first in range(0, len(rows), 256):
            some = slice(first, first + 256)
            f[some], phasor[some] = tone_fit.refine(self.grid, spectra, rows[some], start[some])
        return f, phasor

    def _strongest_bin(self, spectra: Complexes, offset: Floats, dust: Floats) -> tuple[Ints, Floats, Complexes]:
        k = np.arange(self.n // 2 + 1)
        phasors = spectra[:, :: self.points // self.n] / divisors(k, self.n)
        phasors[:, 0] = offset
        rows = np.flatnonzero(np.abs(phasors).max(axis=1) > dust)
        best = np.abs(phasors[rows]).argmax(axis=1)
        return rows, best / self.n, phasors[rows, best]

    def _response(self, positions: Floats) -> Floats:
        rows = np.zeros(len(positions), np.int64)
        _, window = tone_fit.between(self.grid, self.grid.response[None], rows, positions[:, None])
        return np.abs(window[:, 0]) / self.gain

    @cached_property
    def _envelope(self) -> Floats:
        """By distance from a tone's tallest place, the most that the window's response reaches there or beyond."""
        response = np.abs(self.grid.response) / self.gain
        near = min(64, len(response))  # The grid can miss the crests of the first sidelobes.
        response[:near] = self._response(np.arange(near * 8) / 8).reshape(near, 8).max(axis=1)
        return np.maximum.accumulate(np.concatenate([[1.0], response])[::-1])[::-1]

    @cached_property
    def _squared_weights(self) -> Floats:
        return np.square(self.weights) / (self.weights @ self.weights)


def _floor(heights: Floats) -> Floats:
    """The lower quartile, which tones hardly raise unless they are under five bins apart."""
    quarter = heights.shape[-1] // 4
    return np.partition(heights, quarter)[..., quarter]


def points_for(n: int) -> int:
    """The length of the transform that frames of n samples are padded to."""
    return 4 * n if n < 64 else lengths.next_fast_length(math.ceil(tone_fit.OVERSAMPLING * n))
