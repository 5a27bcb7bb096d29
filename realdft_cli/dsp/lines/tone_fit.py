"""Fitting steady tones, all at once, by least squares weighted by the window.

The best fit leaves a windowed residual that is orthogonal to each tone's cosine, its sine and their derivative by
frequency. Gauss-Newton steps solve those equations in the few bins around each tone. For a lone tone away from DC
and Nyquist, the result is the true maximum of the windowed periodogram.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Bools, Complexes, Floats, Ints
from .footprint import Lens

REACH = 64
"""Bins. A tone is subtracted from what lies this near. Hann's sidelobes are at -118 dB by then."""
LOWEST, _BELOW_NYQUIST = 0.5, 0.25  # Bins. Nearer to the ends, a sinusoid cannot be told from a drift.
_BEYOND_THE_LOBE = 8  # Bins that are listened to. Under `rect`, those further out hold a twentieth of the information.
_FADING_BINS = 4  # The outermost count ever less, so that what straddles the edge does little harm.
_LONGEST_STEP, _FARTHEST = 0.3, 2.5  # Bins. A tone that has to go farther is another tone.
_RUN_TOGETHER = 0.4  # Bins. Two tones that come so close do not part again, and the fit is given up.
MOST_STEPS = 12
_SETTLED_IN_NOISE, _SETTLED_ANYWAY = (
    0.01,
    1e-10,
)  # Bins: times the noise beside a tone over its amplitude, and at least.
_STALLED = 0.03  # A step that changes what is left by less than this share has moved a tone by less than its error.
_RIDGE = 1e-12  # Keeps the equations solvable where a weight is not used, or two tones coincide.


class Steady(NamedTuple):
    """Steady tones, in any order."""

    cycles: Floats
    phasor: Complexes
    """Amplitude times exp(i phase), for a cosine at the middle of the record."""

    @property
    def power(self) -> Floats:
        return np.abs(self.phasor) ** 2

    @property
    def bins(self) -> Ints:
        return np.rint(self.cycles).astype(np.int64)

    def only(self, chosen: NDArray[Any]) -> "Steady":
        return Steady(self.cycles[chosen], self.phasor[chosen])

    def plus(self, more: "Steady") -> "Steady":
        return Steady(np.concatenate([self.cycles, more.cycles]), np.concatenate([self.phasor, more.phasor]))


NO_TONES = Steady(np.empty(0), np.empty(0, np.complex128))


class Fit(NamedTuple):
    tones: Steady
    trend: Floats
    """The weights of `Lens.trend`'s three shapes."""
    left: Floats
    """The mean power that is left in the bins of each tone."""
    is_settled: bool


def are_near(places: Floats | Ints, others: Floats | Ints, bins: float) -> Bools:
    """For each of `places`, whether one of the `others` lies within so many bins of it."""
    return np.asarray((np.abs(places[:, None] - others) <= bins).any(axis=1))


def fit(
    lens: Lens,
    spectrum: Complexes,
    start: Steady,
    trend_terms: int,
    steps: int = MOST_STEPS,
    subtracted: Steady = NO_TONES,
) -> Fit:
    """The best fit near `start`, with an offset, then a ramp, then a parabola, as far as `trend_terms` says.

    With no `steps`, the frequencies stay as they are. `subtracted` is an earlier fit that is missing from `spectrum`:
    it is added back where this one takes its place, and what it took out of far-off tones stays out.
    """
    system = _System(lens, spectrum, start, trend_terms)
    system.add_back(subtracted)
    nyquist = lens.n / 2
    ceiling = nyquist - _BELOW_NYQUIST
    low, high = np.maximum(start.cycles - _FARTHEST, LOWEST), np.minimum(start.cycles + _FARTHEST, ceiling)
    tones = Steady(np.where(start.cycles < nyquist, _between(start.cycles, low, high), nyquist), start.phasor)
    is_settled, left_before = False, np.zeros(len(start.cycles))
    for _ in range(steps):
        solution = system.solve(tones, is_free=tones.cycles < nyquist)
        amplitude = np.abs(solution.phasor) + 1e-300
        # The change was found along the old phasor, from which the new one may have turned away.
        step = solution.change / amplitude * np.cos(np.angle(solution.phasor * tones.phasor.conj()))
        cycles = _between(tones.cycles + _between(step, -_LONGEST_STEP, _LONGEST_STEP), low, high)
        # A fit that is pressed against the ceiling is the Nyquist tone, (-1)^i, of which only one phase can be seen.
        cycles[(tones.cycles >= ceiling) & (step >= 0)] = nyquist
        # A step leaves an error of about its own square.
        allowed = _SETTLED_IN_NOISE * np.sqrt(solution.left) / amplitude + _SETTLED_ANYWAY
        has_stalled = np.abs(solution.left - left_before) < _STALLED * solution.left
        is_settled = bool((has_stalled | ((cycles - tones.cycles) ** 2 < allowed)).all())
        tones, left_before = Steady(cycles, solution.phasor), solution.left
        if len(cycles) > 1 and np.diff(np.sort(cycles)).min() < _RUN_TOGETHER:
            return Fit(tones, solution.trend, solution.left, is_settled=False)
        if is_settled:
            if (step * step < allowed).all():
                return Fit(tones, solution.trend, solution.left, is_settled)
            break
    solution = system.solve(tones, is_free=np.zeros(len(tones.cycles), bool))  # The phasors, at those frequencies.
    return Fit(Steady(tones.cycles, solution.phasor), solution.trend, solution.left, is_settled)


def _between(values: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """`numpy.clip`, which takes several times as long on a few values."""
    return np.minimum(np.maximum(values, low), high)


def standard_errors(lens: Lens, spectrum: Complexes, tones: Steady, noise: Floats, trend_terms: int) -> Floats:
    """Of each tone's frequency and amplitude, shaped (tones, 2). `noise` is the mean power of a bin beside each."""
    system = _System(lens, spectrum, tones, trend_terms)
    own = system.covariance(tones, tones.cycles < lens.n / 2) * noise[:, None, None]
    direction = np.column_stack([tones.phasor.real, tones.phasor.imag]) / np.abs(tones.phasor)[:, None]
    along_phasor = np.einsum("ia,iab,ib->i", direction, own[:, :2, :2], direction)
    return np.sqrt(np.column_stack([own[:, 2, 2] / tones.power, along_phasor]))


class _Solution(NamedTuple):
    trend: Floats
    phasor: Complexes
    change: Floats
    """The step in frequency, times the amplitude."""
    left: Floats


class _System:
    """The equations of one fit. Its parts are the tones, and then the trend if it is near enough to matter.

    Each part has three weights, and three equations that listen to the bins around it. A pair is a part that listens,
    and one that it hears, which may be itself.
    """

    def __init__(self, lens: Lens, spectrum: Complexes, start: Steady, trend_terms: int) -> None:
        self._lens, self._tone_bins, self._count = lens, start.bins, len(start.cycles)
        self._earshot = min(lens.leak_reach, REACH)
        has_trend = trend_terms > 1 or not self._count or start.cycles.min() <= self._earshot
        centres = np.append(self._tone_bins, 0) if has_trend else self._tone_bins
        half = lens.lobe + _BEYOND_THE_LOBE
        offsets, fading = _listening_window(half)
        self._centres = centres
        self._bins = centres[:, None] + offsets
        self._values = spectrum.take(self._bins, mode="clip")
        # The other half of the spectrum mirrors this one, but for DC and Nyquist.
        self._counts = np.sign(np.minimum(self._bins, lens.n / 2 - self._bins)) / 2 + 0.5
        self._listening = (self._counts * fading)[:, None, :]

        distances = centres[:, None] - centres
        self._listener, self._heard = np.nonzero(np.abs(distances) <= self._earshot)
        self._first_pairs = np.searchsorted(self._listener, np.arange(len(centres)))
        distances = distances[self._listener, self._heard]
        self._half = half + int(distances.max())
        self._own_bins = slice(self._half - half, self._half + half + 1)
        # Where in the flattened shapes each pair's (3, bins) lie.
        rows = (3 * self._heard[:, None] + np.arange(3)) * (2 * self._half + 1)
        self._heard_bins = (rows + (self._half + distances[:, None]))[:, :, None] + offsets
        self._is_used = np.ones((len(centres), 3), bool)
        self._trend = lens.trend(self._half) if has_trend else None
        if has_trend:
            self._is_used[-1, trend_terms:] = False

    def add_back(self, tones: Steady) -> None:
        distances = self._centres[:, None] - tones.bins
        listener, heard = np.nonzero(np.abs(distances) <= self._earshot)
        if len(heard):
            half = self._bins.shape[1] // 2 + int(np.abs(distances[listener, heard]).max())
            places = self._bins[listener] - tones.bins[heard, None] + half
            np.add.at(
                self._values, listener, self._lens.footprints(tones.cycles, tones.phasor, half)[heard[:, None], places]
            )

    def solve(self, tones: Steady, *, is_free: Bools) -> _Solution:
        probes, heard, matrix = self._linearised(tones, is_free)
        sums = (probes @ self._values[:, :, None]).real
        weights = np.linalg.solve(matrix, sums.ravel()).reshape(-1, 3)
        explained = np.add.reduceat((weights[self._heard, None, :] @ heard)[:, 0], self._first_pairs)
        left = (self._values - explained) * self._counts
        left = np.vecdot(left, left).real / left.shape[1]
        of_tones = weights[: self._count]
        trend = weights[-1] if self._trend else np.zeros(3)
        return _Solution(
            trend, of_tones[:, 0] + 1j * of_tones[:, 1], np.asarray(of_tones[:, 2], float), left[: self._count]
        )

    def covariance(self, tones: Steady, is_free: Bools) -> Floats:
        """Of each tone's three weights, in white noise with a mean power of 1 in each bin."""
        probes, _, matrix = self._linearised(tones, is_free)
        listener, heard = self._listener, self._heard
        correlation = self._lens.noise_correlation(self._bins[listener, :, None] - self._bins[heard, None, :])
        spread = np.zeros((len(probes), 3, len(probes), 3))
        spread[listener, :, heard, :] = (probes[listener] @ correlation @ probes[heard].conj().swapaxes(1, 2)).real / 2
        inverse = np.linalg.inv(matrix)
        covariance = (inverse @ spread.reshape(matrix.shape) @ inverse.T).reshape(spread.shape)
        return np.asarray(np.einsum("iaib->iab", covariance)[: self._count])

    def _linearised(self, tones: Steady, is_free: Bools) -> tuple[Complexes, Complexes, Floats]:
        """What a part's bins are multiplied by to give its equations, what each pair hears, and the matrix."""
        bare, windowed = self._lens.tones(self._tone_bins, tones.cycles, tones.phasor, self._half)
        if self._trend:
            bare, windowed = np.concatenate([bare, self._trend.bare]), np.concatenate([windowed, self._trend.windowed])
        self._is_used[: self._count, 2] = is_free
        unseen_at_nyquist = 0 if self._lens.n % 2 else 1  # The cosine or the sine, about the middle of the record.
        self._is_used[: self._count, unseen_at_nyquist] = tones.cycles < self._lens.n / 2
        probes = bare[:, :, self._own_bins].conj() * (self._listening * self._is_used[:, :, None])
        heard = windowed.take(self._heard_bins)
        parts = len(probes)
        blocks = np.zeros((parts, 3, parts, 3))
        blocks[self._listener, :, self._heard, :] = (probes[self._listener] @ heard.swapaxes(1, 2)).real
        matrix = blocks.reshape(3 * parts, -1) * self._is_used.ravel()
        matrix.flat[:: 3 * parts + 1] += _RIDGE
        return probes, heard, matrix


@cache
def _listening_window(half: int) -> tuple[Ints, Floats]:
    offsets = np.arange(-half, half + 1)
    return offsets, np.sin(np.minimum((half + 1 - np.abs(offsets)) / (_FADING_BINS + 1), 1) * (np.pi / 2)) ** 2
