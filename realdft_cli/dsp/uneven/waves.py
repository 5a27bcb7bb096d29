"""Periodic waves, each a fundamental with some harmonics, fitted together by weighted least squares."""

from typing import NamedTuple

import numpy as np

from ...model import Complexes, Floats

_STEPS = 4  # Of Gauss and Newton, at most. The search leaves a frequency close enough for two or three.
_SETTLED = 1e-7  # Cycles over the record.
_LONGEST_STEP = 0.2  # The same, for the highest harmonic. A longer one could leave its peak.
_RIDGE = 1e-13  # Keeps waves that the times cannot tell apart from making the equations singular.


class Samples(NamedTuple):
    t: Floats
    """From 0 to 1, so that a frequency is in cycles over the record."""
    x: Floats
    weights: Floats
    """They sum to 1."""
    base: Floats
    """(terms, N): the constant, and perhaps a slope, that are fitted beside the waves."""


class Wave(NamedTuple):
    cycles: float
    harmonics: int


def harmonic_terms(turns: Complexes, count: int) -> Floats:
    """For exp(i angle) shaped (..., N): cos, sin, cos 2, sin 2 and so on, shaped (..., 2 count, N)."""
    terms, power = np.empty((*turns.shape[:-1], 2 * count, turns.shape[-1])), turns
    for at in range(count):
        terms[..., 2 * at, :], terms[..., 2 * at + 1, :] = power.real, power.imag
        power = power * turns
    return terms


def explained(samples: Samples, cycles: Floats, harmonics: int) -> Floats:
    """(frequencies, harmonics): the mean square that the first 1, 2, ... harmonics explain beyond a constant."""
    root = np.sqrt(samples.weights)
    terms = harmonic_terms(np.exp(2j * np.pi * cycles[:, None] * samples.t), harmonics)
    terms -= (terms @ samples.weights)[..., None]
    terms *= root
    # Cholesky's factor makes each term orthogonal to those before it, so that their shares add up.
    lower = np.linalg.cholesky(terms @ terms.swapaxes(1, 2) + _RIDGE * np.eye(2 * harmonics))
    shares = np.linalg.solve(lower, (terms @ (root * samples.x))[..., None])[..., 0] ** 2
    return np.asarray(shares.cumsum(axis=1)[:, 1::2])


class Fit:
    def __init__(self, samples: Samples, waves: list[Wave]) -> None:
        """The frequencies of `waves` are refined too."""
        self._samples, self.waves = samples, waves
        for _ in range(_STEPS):
            change = self._solve()
            if np.abs(change).max(initial=0) < _SETTLED:
                return
            self.waves = [
                wave._replace(cycles=wave.cycles + float(step)) for wave, step in zip(self.waves, change, strict=True)
            ]
        self._solve()

    def _solve(self) -> Floats:
        """Fits the amplitudes, and returns how the frequencies should change."""
        t, x, weights, base = self._samples
        each = [harmonic_terms(np.exp(2j * np.pi * wave.cycles * t), wave.harmonics) for wave in self.waves]
        terms = np.concatenate([base, *each])
        values = _inverse(terms, weights) @ (terms @ (weights * x))
        self.residual = x - values @ terms
        self.left = float(weights @ self.residual**2)
        """The mean square of the residual."""
        self.phasors = values[len(base) :: 2] - 1j * values[len(base) + 1 :: 2]
        """Of each harmonic of each wave in turn: amplitude times exp(i phase), for a cosine at t = 0."""
        slopes, first = [], 0
        for wave, own in zip(self.waves, each, strict=True):
            turned = 2j * np.pi * np.arange(1, wave.harmonics + 1) * self.phasors[first : first + wave.harmonics]
            slopes.append((turned.real @ own[::2] - turned.imag @ own[1::2]) * (t - 0.5))
            first += wave.harmonics
        sizes = np.sqrt(np.array([weights @ slope**2 for slope in slopes]) + 1e-300)
        terms = np.concatenate([terms, np.reshape(slopes, (-1, len(t))) / sizes[:, None]])
        self._inverse, self._sizes, self.freedom = _inverse(terms, weights), sizes, len(t) - len(terms)
        change = (self._inverse @ (terms @ (weights * self.residual)))[len(values) :] / sizes
        longest = _LONGEST_STEP / np.array([wave.harmonics for wave in self.waves])
        return np.asarray(change.clip(-longest, longest))

    def errors(self) -> tuple[Floats, Floats]:
        """The standard errors of each wave's cycles and of each harmonic's amplitude, by the residual's scatter."""
        covariance = self._inverse * self.left / max(1, self.freedom)
        cosine = len(self._samples.base) + 2 * np.arange(len(self.phasors))
        along = self.phasors / np.maximum(np.abs(self.phasors), 1e-300)
        variance = along.real**2 * covariance[cosine, cosine] + along.imag**2 * covariance[cosine + 1, cosine + 1]
        variance -= 2 * along.real * along.imag * covariance[cosine, cosine + 1]
        return np.sqrt(covariance.diagonal()[len(covariance) - len(self.waves) :]) / self._sizes, np.sqrt(variance)


def _inverse(terms: Floats, weights: Floats) -> Floats:
    return np.asarray(np.linalg.inv((terms * weights) @ terms.T + _RIDGE * np.eye(len(terms))), np.float64)
