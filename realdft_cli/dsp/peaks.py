"""The lines of a spectrum, strongest first.

1. The peaks that could be tones are fitted together as steady tones, and subtracted (`lines.tone_fit`).
2. Where that leaves a peak, a further tone is tried. Each tone is then judged against what is left: it must stand clear
   of the noise, and explain the bins around it (`lines.steady`).
3. What stands out of the rest is a line that wanders (`lines.wandering`), unless it is a crowd (`lines.crowds`).
"""

from typing import NamedTuple

import numpy as np

from ..model import Bools, Floats, Ints
from . import trend
from .lines import candidates, steady, tone_fit, uncertainty
from .lines.candidates import SCALLOP
from .lines.footprint import SHORTEST_WINDOWED, lens_for
from .lines.residual import Residual
from .lines.tone_fit import NO_TONES, REACH, Steady, are_near
from .lines.wandering import Hump, Humps
from .sinusoids import divisors

_DUST = 1e-13  # Of the offset that was removed.
_DEPTH = 1e-9  # Of the tallest peak. Below lie float64's own spurs.
_EDGE = 0.01  # Of a bin. A tone on the edge of a band may be measured just outside it.
_SPARE_FITS = 4  # Beyond those that --top needs, for peaks that prove to be parts of a hump.
_BESIDE_THE_BAND = 8  # Bins. A tone so far outside the band may hide one that is inside.
_CLEAR_OF_A_TREND = 12  # Bins.
_NEGLIGIBLE = 1e-6  # Of a tone's power. What leaves less in the bins beside it cannot pull it by 0.005 of a bin.
_SKIRT = 0.1  # A hump beside a steady tone, with less than this of its power, is that tone's own.


class Line(NamedTuple):
    cycles: float
    amplitude: float
    phase: float
    """Of a cosine at the first sample."""
    over_floor: float = np.nan
    """Its power over the mean power of the noise in one unwindowed bin."""
    cycles_error: float = np.nan
    amplitude_error: float = np.nan
    is_clear: bool = True
    """False for the strongest peak of a spectrum in which nothing stands clear of the noise."""
    tau: float = np.nan
    """The samples in which it falls to 1/e, where that was asked for and can be measured."""


class Tones(NamedTuple):
    """The lines of several spectra: in order of row, and strongest first within a row."""

    row: Ints
    rank: Ints
    f: Floats
    amplitude: Floats
    phase: Floats
    over_floor: Floats
    f_error: Floats
    amplitude_error: Floats
    is_clear: Bools
    tau: Floats


class Finder:
    """Finds the lines in frames of one length under one window. With `errors`, it also gives their uncertainty."""

    def __init__(self, window: str, n: int, *, errors: bool = False) -> None:
        self.lens, self.n, self.errors = lens_for(window, n), n, errors

    def find(self, frames: Floats, detrend: trend.Detrend, top: int, band: tuple[float, float] = (0, 0.5)) -> Tones:
        """At most `top` lines from each row of `frames`, with f inside `band`."""
        return as_tones([self.lines(x, detrend, top, band) for x in frames], self.n)

    def lines(self, x: Floats, detrend: trend.Detrend, top: int, band: tuple[float, float] = (0, 0.5)) -> list[Line]:
        low, high = band[0] * self.n - _EDGE, band[1] * self.n + _EDGE
        residual, offset, scale = self._spectrum(x, detrend)
        lines = [Line(0, abs(offset), 0 if offset > 0 else np.pi)] if detrend == "none" and offset else []
        if self.n < SHORTEST_WINDOWED:
            lines = sorted(lines + _strongest_bin(residual), key=_strength)[:1]
        elif residual.power[1:].max() > residual.dust:
            lines += _Search(x, residual, top, (low, high), self.errors).lines()
        lines = sorted((line for line in lines if low <= line.cycles <= high), key=_strength)[:top]
        return [
            line._replace(amplitude=line.amplitude * scale, amplitude_error=line.amplitude_error * scale)
            for line in lines
        ]

    def _spectrum(self, x: Floats, detrend: trend.Detrend) -> tuple[Residual, float, float]:
        """The windowed spectrum and the mean, and what both were divided by so that their squares fit float64."""
        removed = 0.0
        if detrend == "linear":
            line = trend.fit(x, detrend, self.lens.weights)
            x, removed = x - trend.values(line, self.n), abs(float(line[0])) + self.n * abs(float(line[1]))
        spectrum, mean = self.lens.spectrum(x)
        parts = spectrum.view(np.float64)
        tallest, removed = max(float(parts.max()), -float(parts.min())), removed + abs(mean)
        scale = max(tallest, _DUST * removed) or 1.0
        parts /= scale
        dust = max(_DEPTH, 2 * _DUST * removed / scale) ** 2
        offset = mean if abs(mean) > _DEPTH * tallest else 0.0
        return Residual(self.lens, spectrum, dust, 2 if detrend == "linear" else 1), offset / scale, scale


def as_tones(rows: list[list[Line]], n: int) -> Tones:
    numbers = [(row, rank) for row, lines in enumerate(rows) for rank in range(1, len(lines) + 1)]
    row, rank = np.array(numbers, np.int64).reshape(-1, 2).T.copy()
    values = np.array([line for lines in rows for line in lines], np.float64).reshape(-1, len(Line._fields)).T.copy()
    cycles, amplitude, phase, over_floor, cycles_error, amplitude_error, is_clear, tau = values
    return Tones(
        row, rank, cycles / n, amplitude, phase, over_floor, cycles_error / n, amplitude_error, is_clear > 0, tau
    )


def _strength(line: Line) -> tuple[float, float]:
    return -line.amplitude, line.cycles


def _strongest_bin(residual: Residual) -> list[Line]:
    """For a signal that is too short to fit."""
    n, k = residual.lens.n, np.arange(len(residual.values))
    phasors = residual.values * (n / 2) / divisors(k, n) + 0.0
    phasors[0] = 0
    best = int(np.abs(phasors).argmax())
    is_there = abs(phasors[best]) ** 2 > residual.dust
    return [Line(best, float(abs(phasors[best])), float(np.angle(phasors[best])))] if is_there else []


class _Search:
    """The search through one spectrum."""

    def __init__(self, x: Floats, residual: Residual, top: int, band: tuple[float, float], errors: bool) -> None:
        self._x, self._residual, self._lens = x, residual, residual.lens
        self._top, self._band, self._errors = top, band, errors
        # What lies just outside the band leaks into it, and so is fitted too.
        self._bins = range(max(1, int(band[0]) - REACH), min(len(residual.power), int(band[1]) + REACH + 1))
        self._humps = Humps(residual)
        self._tones, self._lines = NO_TONES, list[Line]()

    def lines(self) -> list[Line]:
        if self._top == 1 and not self._errors and (line := self._dominant()):
            return [line]
        self._explain_peaks()
        self._humps.seek(self._bins, 2 * self._top, self._weakest_wanted())
        is_ripple = self._humps.absorb(self._tones)
        ripples, self._tones = self._tones.cycles[is_ripple], self._tones.only(~is_ripple)
        lines = [line for line in self._lines if line.cycles not in ripples]
        humps = [hump for hump in self._humps.found if not self._is_skirt(hump)]
        lines += [self._line_of_hump(part) for hump in humps for part in self._humps.lines_in(hump)]
        return lines or [self._strongest_of_the_noise()]

    def _tallest_alone(self, trend_terms: int) -> tone_fit.Fit:
        residual = self._residual
        start = residual.guesses(np.array([1 + residual.power[1:].argmax()]))
        return tone_fit.fit(self._lens, residual.values, start, trend_terms)

    def _dominant(self) -> Line | None:
        """A short cut: a tone that leaves only noise beside it, and has more power than all else, is the strongest."""
        residual = self._residual
        alone = self._tallest_alone(residual.trend_terms)
        cycles, power = alone.tones.cycles[0], alone.tones.power[0]
        if not max(self._band[0], _CLEAR_OF_A_TREND) <= cycles <= self._band[1]:
            return None
        floor = residual.floor(alone.tones.bins)
        is_steady = (
            power > residual.clearance * floor[0]
            and alone.left[0] < steady.NOISE_BY_CHANCE * floor[0] + _NEGLIGIBLE * power
        )
        if not is_steady or residual.power.sum() > 2 * power * self._lens.noise_bandwidth:
            return None
        return self._lines_of_tones(alone.tones, floor, errors=False)[0]

    def _strongest_of_the_noise(self) -> Line:
        self._residual.subtract_trend(-self._residual.trend)
        tone = self._tallest_alone(1).tones
        return self._lines_of_tones(tone, self._residual.floor(tone.bins), errors=False)[0]._replace(is_clear=False)

    def _explain_peaks(self) -> None:
        residual, lobe = self._residual, self._lens.lobe
        fits = -(-self._top // candidates.AT_ONCE) + _SPARE_FITS
        most = 4 * fits * candidates.AT_ONCE
        places = candidates.summits(residual, self._bins, most)
        start = candidates.close_harmonics(self._x, residual, self._bins)
        for _ in range(fits):
            is_left = (residual.power[places] > SCALLOP * self._weakest_wanted()) & ~self._humps.holds(places)
            taken = np.append([line.cycles for line in self._lines], start.cycles)
            places = places[is_left & ~are_near(places, taken, lobe)]
            if len(places):
                outside = np.count_nonzero((places < self._band[0]) | (places > self._band[1]))
                chosen, places = candidates.worth_fitting(residual, places, self._top + int(outside))
                start = start.plus(residual.guesses(chosen[: candidates.AT_ONCE - len(start.cycles) // 2]))
            if not len(start.cycles):
                return
            had_trend = residual.trend_terms
            found = self._explain(start)
            uncovered = candidates.uncovered(residual, found, has_new_trend=residual.trend_terms != had_trend)
            places, start = candidates.tallest(residual.power, np.union1d(places, uncovered), most), NO_TONES

    def _explain(self, start: Steady) -> steady.Explained:
        explanation = steady.Explanation(self._residual, start)
        near_the_band = self._band[0] - _BESIDE_THE_BAND, self._band[1] + _BESIDE_THE_BAND
        explanation.look_again(near_the_band, self._weakest_wanted(explanation.clear))
        found = explanation.finish()
        self._tones = self._tones.plus(found.steady)
        self._lines += self._lines_of_tones(found.steady, found.floor, errors=self._errors)
        in_no_hump = self._humps.grow_from(found.unsteady, found.unsteady_floor)
        lone, floor = found.unsteady.only(in_no_hump), found.unsteady_floor[in_no_hump]
        self._lines += self._lines_of_tones(lone, floor, errors=False)
        return found

    def _weakest_wanted(self, more: Steady = NO_TONES) -> float:
        """The power that a further line would need to be among the top, with those so far and `more`."""
        known = [(line.cycles, line.amplitude**2) for line in self._lines]
        known += [(hump.centre, hump.power) for hump in self._humps.found if not self._is_skirt(hump)]
        known += zip(more.cycles.tolist(), more.power.tolist(), strict=True)
        powers = sorted(power for cycles, power in known if self._band[0] <= cycles <= self._band[1])
        return powers[-self._top] if len(powers) >= self._top else 0.0

    def _is_skirt(self, hump: Hump) -> bool:
        cycles, lobe = self._tones.cycles, self._lens.lobe
        touches = (cycles >= hump.first - lobe - 1) & (cycles <= hump.stop + lobe)
        return bool((touches & (_SKIRT * self._tones.power > hump.power)).any())

    def _lines_of_tones(self, tones: Steady, floor: Floats, *, errors: bool) -> list[Line]:
        spread = np.full((len(floor), 2), np.nan)
        if errors and len(floor):
            floor = uncertainty.mean_noise(self._residual, tones, floor)
            spread = tone_fit.standard_errors(
                self._lens, self._residual.values, tones, floor, self._residual.trend_terms
            )
        phase = np.angle(tones.phasor * np.exp(-1j * np.pi * (tones.cycles % 2)) + 0.0)
        over_floor = tones.power * self._lens.noise_bandwidth / floor
        columns = tones.cycles, np.abs(tones.phasor), phase, over_floor, *spread.T
        return [Line(*values) for values in zip(*(column.tolist() for column in columns), strict=True)]

    def _line_of_hump(self, hump: Hump) -> Line:
        bins = np.arange(hump.first, hump.stop)
        values = self._residual.values[bins]
        # The transform at the centre, interpolated between the bins.
        at_centre = values @ (np.sinc(hump.centre - bins) * np.exp(-1j * np.pi * ((hump.centre - bins) % 2)))
        spread = np.nan, np.nan
        if self._errors:
            hump = hump._replace(floor=min(hump.floor, self._humps.floor_beyond(hump)))
            spread = uncertainty.of_hump(self._residual, hump)
        over_floor = hump.power * self._lens.noise_bandwidth / max(hump.floor, self._residual.dust)
        return Line(hump.centre, hump.power**0.5, float(np.angle(at_centre)), over_floor, *spread)
