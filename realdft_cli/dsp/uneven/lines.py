"""The lines in samples at uneven times: fit, subtract, and look again.

1. The periodogram of what is left gives its tallest peaks, among them the true line's aliases.
2. Each is judged by a fit with harmonics, since an alias of a wave that is no sine has the wrong ones.
3. The best is kept if the noise around it would seldom give it. All the waves so far are fitted again together.

Evidence is the logarithm of how seldom noise would explain as much at one frequency.
"""

from itertools import pairwise
from math import inf, log
from typing import NamedTuple

import numpy as np

from ...model import Floats, Ints
from ..lines.line import Line
from .periodogram import Periodogram
from .waves import Fit, Samples, Wave, explained

OVERSAMPLING = 5
"""Frequencies for each cycle over the record. A peak then loses at most 3% of its power between two of them."""
_DIGITS = 6  # Of the search. The fits that follow it are exact.
_FALSE_ALARMS = 1e-3  # The share of records of noise that get a line.
_TRIALS_A_CYCLE = 4  # Independent chances that noise has in each cycle over the record, with some to spare.
_RIVAL = 0.5  # Of the tallest peak's power. A sawtooth's own peak can lie that far under its alias's.
_MOST_RIVALS, _MOST_JUDGED_VALUES = 40, 400_000  # Many samples leave few rivals, and each costs more.
_JUDGED_HARMONICS, _MOST_HARMONICS = 4, 12
_SAMPLES_A_TERM = 5  # With fewer, harmonics fit anything.
_NEARLY_AS_GOOD = log(100)  # An alias that the samples make less than a hundred times less likely.
_SLOWER_FIRST = 0.5
"""Of two waves that fit alike, the slower wins. 0 would make each hertz as likely as another, and 1 each octave."""
_LEAST_REPEATS = 5  # Of a wave with harmonics. With fewer, they would fit any drift.
_LARGEST = 10  # Times the samples' variance. A wave with more hides between them, as one of a day does at midnight.
_MISFIT = 0.01
"""Of the samples' variance. No few harmonics fit a real wave better, so the search trusts no sample more than that."""
_A_VISIT = 0.1  # Cycles. Averaging over so many loses under 2% of a wave.
_LEAST_VISITS = 20  # Fewer could show no line, so their samples are kept apart.
_DUST = 1e-20  # Of the variance.
_LEAST_FOR_A_FLOOR, _SHARE_FOR_A_FLOOR = 24, 0.3  # Cycles, and share of the frequency, over which noise is judged.


class Found(NamedTuple):
    lines: list[Line]
    """Strongest first."""
    cycles: float | None = None
    """Those of the first wave, at which the samples fold."""
    alias: float | None = None
    """The cycles of another wave that fits nearly as well as that one."""


class _Candidate(NamedTuple):
    wave: Wave
    evidence: float


class _Step(NamedTuple):
    fit: Fit
    """With one wave more."""
    is_clear: bool
    alias: float | None


def find_lines(
    samples: Samples, band: tuple[float, float], top: int, nyquist: float = inf, errors: Floats | None = None
) -> Found:
    """`band` and `nyquist` are in cycles over the record. No harmonic is fitted above `nyquist`.

    `errors` are the standard errors that the weights came from.
    """
    weighed = samples
    if errors is not None:
        weights = 1 / (errors**2 + _MISFIT * samples.x.var())
        samples = samples._replace(weights=weights / weights.sum())
    samples = _with_visits_merged(samples, band[1])
    fit = Fit(samples, [])
    variance = fit.left
    if variance <= _DUST * float(samples.weights @ samples.x**2):
        return Found([])
    search = _Search(samples, band, nyquist, variance)
    lines: list[Line] = []
    alias = None
    while len(lines) < top and fit.left > _DUST * variance and fit.freedom > 3 and (step := search.next_wave(fit)):
        if fit.waves and not step.is_clear:
            break
        alias = alias if fit.waves else step.alias
        fit = step.fit
        lines = [line._replace(is_clear=step.is_clear) for line in _lines_of(fit, band)]
        if not step.is_clear:
            break
    if samples is not weighed and lines:
        fit = Fit(weighed, fit.waves)
        lines = [line._replace(is_clear=lines[0].is_clear) for line in _lines_of(fit, band)]
    return Found(sorted(lines, key=lambda line: -line.amplitude)[:top], fit.waves[0].cycles if lines else None, alias)


def _with_visits_merged(samples: Samples, highest: float) -> Samples:
    """Samples that are simultaneous for even the fastest wave count as one, such as a night's exposures."""
    t, x, weights, base = samples
    firsts = np.flatnonzero(np.diff(t, prepend=-inf) * highest > _A_VISIT)
    sizes = np.diff(firsts, append=len(t))
    is_brief = np.repeat((t[firsts + sizes - 1] - t[firsts]) * highest <= _A_VISIT, sizes)
    firsts = np.flatnonzero(~is_brief | (np.bincount(firsts, minlength=len(t)) > 0))
    if not _LEAST_VISITS <= len(firsts) < len(t):
        return samples
    merged = np.add.reduceat(weights, firsts)
    t, x, base = (np.add.reduceat(each * weights, firsts, axis=-1) / merged for each in (t, x, base))
    return Samples(t, x, merged, base)


def _lines_of(fit: Fit, band: tuple[float, float]) -> list[Line]:
    """Each wave's fundamental, and those of its harmonics that stand clear."""
    cycles_errors, amplitude_errors = fit.errors()
    owners = [(at, order) for at, wave in enumerate(fit.waves) for order in range(1, wave.harmonics + 1)]
    lines = []
    for (at, order), phasor, error in zip(owners, fit.phasors.tolist(), amplitude_errors.tolist(), strict=True):
        cycles, over_floor = order * fit.waves[at].cycles, abs(phasor) ** 2 / max(2 * error**2, 1e-300)
        if order == 1 or (cycles <= band[1] and over_floor > -log(_FALSE_ALARMS)):
            lines.append(Line(cycles, abs(phasor), np.angle(phasor), over_floor, order * cycles_errors[at], error))
    return lines


class _Search:
    def __init__(self, samples: Samples, band: tuple[float, float], nyquist: float, variance: float) -> None:
        self._samples, self._band, self._nyquist, self._variance = samples, band, nyquist, variance
        self._k = range(int(band[0] * OVERSAMPLING) - 1, int(band[1] * OVERSAMPLING) + 3)
        self._periodogram = Periodogram(samples.t, samples.weights, self._k, 1 / OVERSAMPLING, _DIGITS)
        self._bar = log(_TRIALS_A_CYCLE * max(1, band[1] - band[0]) / _FALSE_ALARMS)

    def next_wave(self, fit: Fit) -> _Step | None:
        """That of the tallest peaks; or, if those are only a drift's, that of the tallest which stand clear."""
        power = self._periodogram.power(fit.residual)
        summits = 1 + np.flatnonzero((power[1:-1] >= power[:-2]) & (power[1:-1] > power[2:]))
        cycles = (self._k.start + summits) / OVERSAMPLING
        is_free = (cycles >= self._band[0] - 0.1) & (cycles <= self._band[1] + 0.1)
        for wave in fit.waves:
            is_free &= np.abs(cycles - np.clip(np.rint(cycles / wave.cycles), 1, wave.harmonics) * wave.cycles) > 1
        summits = summits[is_free]
        tallest = self._best_among(summits, power, fit)
        if not tallest or tallest.is_clear:
            return tallest
        over_white = power[summits] / fit.left * fit.freedom / 2
        other = self._best_among(summits[over_white > self._bar * _redness(power, summits, fit)], power, fit)
        return other if other and other.is_clear else tallest

    def _best_among(self, summits: Ints, power: Floats, fit: Fit) -> _Step | None:
        if not len(summits):
            return None
        rivals = summits[power[summits] >= _RIVAL * power[summits].max()]
        rivals = rivals[
            np.argsort(-power[rivals])[: max(2, min(_MOST_RIVALS, _MOST_JUDGED_VALUES // len(fit.residual)))]
        ]
        before, at, after = (power[rivals + side] for side in (-1, 0, 1))
        judged = self._judged(
            fit, (self._k.start + rivals + (after - before) / (4 * at - 2 * (before + after))) / OVERSAMPLING
        )
        for best in sorted(judged, key=lambda each: _SLOWER_FIRST * log(max(1, each.wave.cycles)) - each.evidence):
            wave = self._with_its_harmonics(fit, best.wave) if best.evidence > self._bar else best.wave
            trial = Fit(self._samples, [*fit.waves, wave])
            if np.sum(np.abs(trial.phasors) ** 2) / 2 < _LARGEST * self._variance:
                break
        else:
            return None
        place = np.array([round(best.wave.cycles * OVERSAMPLING) - self._k.start])
        redness = _redness(power, place, fit)[0]
        if self._bar < best.evidence < self._bar * redness:  # What lies around it may be its own leakage.
            redness = _redness(self._periodogram.power(trial.residual), place, trial)[0]
        if best.evidence <= self._bar * redness:
            return _Step(trial if fit.waves else Fit(self._samples, [wave._replace(harmonics=1)]), False, None)
        others = (each for each in judged if abs(each.wave.cycles - best.wave.cycles) > 1)
        rival = max(others, key=lambda each: each.evidence, default=None)
        is_nearly_as_good = rival and rival.evidence > best.evidence - _NEARLY_AS_GOOD * redness
        return _Step(trial, True, rival.wave.cycles if rival and is_nearly_as_good else None)

    def _judged(self, fit: Fit, cycles: Floats) -> list[_Candidate]:
        """Harmonics make a peak narrower, so they are tried on both sides of it too."""
        harmonics = int(np.clip(fit.freedom // (2 * _SAMPLES_A_TERM), 1, _JUDGED_HARMONICS))
        sides = np.array([0, -0.5, 0.5, -1, 1] if len(cycles) > 1 else [0]) / (2 * OVERSAMPLING)
        tried = (cycles[:, None] + sides).ravel()
        left = self._samples._replace(x=fit.residual)
        evidence = _evidence(explained(left, tried, harmonics) / fit.left, fit.freedom)
        evidence[:, 1:][tried[:, None] * np.arange(2, harmonics + 1) > self._nyquist] = 0
        by_peak = evidence.reshape(len(cycles), -1)
        best = by_peak.argmax(axis=1) + np.arange(len(cycles)) * by_peak.shape[1]
        return [
            _Candidate(Wave(float(tried[at // harmonics]), at % harmonics + 1), float(evidence.flat[at]))
            for at in best.tolist()
        ]

    def _with_its_harmonics(self, fit: Fit, wave: Wave) -> Wave:
        """As many as make it likeliest."""
        if wave.cycles < _LEAST_REPEATS:
            return wave._replace(harmonics=1)
        most = int(min(_MOST_HARMONICS, fit.freedom // (2 * _SAMPLES_A_TERM), self._nyquist / wave.cycles))
        if wave.harmonics == 1 or most <= wave.harmonics:
            return wave
        left = self._samples._replace(x=fit.residual)
        cycles = Fit(left, [wave]).waves[0].cycles
        evidence = _evidence(explained(left, np.array([cycles]), most) / fit.left, fit.freedom)
        return Wave(cycles, 1 + int(evidence.argmax()))


def _redness(power: Floats, at: Ints, fit: Fit) -> Floats:
    """How many times stronger a residual's periodogram is around some of its places than white noise's would be."""
    edges = [0]
    while edges[-1] < len(power):
        width = max(_LEAST_FOR_A_FLOOR * OVERSAMPLING, int(_SHARE_FOR_A_FLOOR * edges[-1]))
        edges.append(edges[-1] + width if edges[-1] + 2 * width <= len(power) else len(power))
    parts = [power[low:high:OVERSAMPLING] for low, high in pairwise(edges)]
    if len(parts[0]) < _LEAST_FOR_A_FLOOR or not fit.left:
        return np.ones(len(at))
    medians = np.array([np.partition(part, len(part) // 2)[len(part) // 2] for part in parts])
    of_white = log(2) * 2 * fit.left / max(1, fit.freedom)
    middles = (np.array(edges[:-1]) + edges[1:]) / 2
    return np.asarray(np.exp(np.interp(at, middles, np.log(np.maximum(medians / of_white, 1)))))


def _evidence(share: Floats, freedom: int) -> Floats:
    """For the shares of a residual that 1, 2, ... harmonics explain. Noise explains a share p or more with the chance

        (1 - p)^v  times the sum, over j below the number of harmonics H, of  C(v + j - 1, j) p^j,

    where 2 v = freedom - 2 H. Harmonics also make a peak H times narrower, which gives noise H times the chances.
    """
    share = share.clip(0, 1 - 1e-15)
    harmonics = np.arange(1, share.shape[1] + 1)
    v = np.maximum(freedom - 1 - 2 * harmonics, 1) / 2
    term, total = np.ones(share.shape), np.ones(share.shape)
    for j in range(1, share.shape[1]):
        term = term * share * (v + j - 1) / j
        total += np.where(j < harmonics, term, 0)
    return np.asarray(-v * np.log1p(-share) - np.log(total * harmonics))
