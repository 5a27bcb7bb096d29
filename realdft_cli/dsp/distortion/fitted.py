"""A constant, a drifting frequency and its harmonics, fitted together by least squares to any number of cycles."""

import math
from collections.abc import Iterator

import numpy as np

from ...model import Floats, Ints
from ..dft.sinusoids import divisors
from ..lines.finder import find_lines
from .parts import Parts, clashes, folded

_RESOLVED = 0.9  # Bins.
_FURTHER_ORDERS = 40  # They count as noise, but left out of the fit they would leak into it.
_DRIFT_TERMS, _REACH = 2, np.array([1 / 2, 1 / 6, 1 / 20])  # And the greatest value of each term of the phase.
_CYCLES_FOR_MORE = 3  # With fewer, further orders and a drift could stand in for anything.
_CLOSE, _MUCH_CLOSE, _OVER_THE_MEDIAN, _DUST = 4, 0.25, 8, 1e-18  # Bins; of the noise; times a bin's; of the tone.
_BESIDE = 64  # Bins to either side of an order, whose median gives the noise beneath it.
_MOST_SPURS = 20  # A weighting may favour any of them.
_SAMPLES_AN_ORDER = 8
_AT_NYQUIST = 0.5  # Bins. So near it, only one phase of a sinusoid can be seen.
_MOST_STEPS, _LONGEST_STEP = 20, 0.02  # And cycles, at any one sample.
_SETTLED, _SETTLED_IN_NOISE = 1e-13, 0.01  # Of the frequency; and of the variance of the noise.
_PIECE = 1 << 13


def parts(x: Floats, f: float, orders: int, band: tuple[float, float]) -> Parts:
    """`f` is near the fundamental's."""
    n = len(x)
    most = min(_FURTHER_ORDERS, n // _SAMPLES_AN_ORDER, int(0.5 / f)) if f * n >= _CYCLES_FOR_MORE else 0
    is_lost, is_measured = clashes(folded(f, max(orders, most)), _RESOLVED / n)
    is_measured &= np.cumsum(is_measured) <= max(1, n // 4)
    fitted = 1 + np.flatnonzero(is_measured)
    f, weights, residual = _fit(x - x.mean(), f, fitted)

    places = folded(f, len(is_measured))
    cosine, sine = weights[1:].reshape(2, -1)
    powers = np.full(len(places), np.nan)
    powers[fitted - 1] = (cosine**2 + sine**2) / 2
    for at in np.flatnonzero(0.5 - places[fitted - 1] < _AT_NYQUIST / n):
        angle = 2 * np.pi * f * fitted[at] * (np.arange(n) - (n - 1) / 2)
        powers[fitted[at] - 1] = np.mean((cosine[at] * np.cos(angle) + sine[at] * np.sin(angle)) ** 2)

    # Each weight took the noise of one sample's worth with it, which goes back to the noise.
    k = np.arange(n // 2 + 1)
    noise = np.abs(np.fft.rfft(residual)) ** 2 / divisors(k, n, n * max(1, n - len(weights) - 1 - _DRIFT_TERMS))
    for order, centre in enumerate(np.rint(places[1:] * n).astype(int).tolist(), 1):
        beneath = np.median(noise[max(0, centre - _BESIDE) : centre + _BESIDE + 1]) / math.log(2)
        powers[order] = np.maximum(powers[order] - beneath, 0)
    further = fitted[fitted > orders] - 1
    np.add.at(noise, np.rint(places[further] * n).astype(np.int64).clip(0, n // 2), powers[further])
    strongest = find_lines(residual, _MOST_SPURS, band, to_the_ends=False)
    spur_f = np.append(places[further], [line.cycles / n for line in strongest])
    spurs = np.append(powers[further], [line.amplitude**2 / 2 for line in strongest])
    return Parts(f, powers[:orders], is_lost[:orders], k / n, noise, spur_f, spurs)


def wanders(found: Parts) -> bool:
    """Whether much of what a fit has left lies close around the tone, as where its frequency or level is not steady."""
    is_close = np.abs(found.noise_f - found.f) <= _CLOSE * found.noise_f[1]
    close, by_chance = found.noise[is_close].sum(), np.count_nonzero(is_close) * np.median(found.noise)
    return bool(close > max(_MUCH_CLOSE * found.noise.sum(), _OVER_THE_MEDIAN * by_chance, _DUST * found.powers[0]))


def _fit(x: Floats, f: float, orders: Ints) -> tuple[float, Floats, Floats]:
    """The mean frequency; the weights of the constant, the cosines and the sines; and what is left of x.

    The phase in cycles is a polynomial in u, which runs from -1/2 to 1/2. Its higher terms are the drift.
    """
    n, weights = len(x), np.zeros(1 + 2 * len(orders))
    phase = np.array([f * n, *[0.0] * (_DRIFT_TERMS if f * n >= _CYCLES_FOR_MORE else 0)])
    residual, size = np.empty(n), len(weights) + len(phase)
    for attempt in range(_MOST_STEPS):
        products, projections = np.zeros((size, size)), np.zeros(size)
        for piece, design in _designs(n, phase, orders, weights):
            residual[piece] = x[piece] - weights @ design[: len(weights)]
            products += design @ design.T
            projections += design @ residual[piece]
        step = np.linalg.lstsq(products, projections, rcond=1e-12)[0]
        slope = np.hypot(*weights[1:].reshape(2, -1)).max() or 1.0
        cycles = step[len(weights) :] / slope
        gain = float(step @ projections)  # How much less the next step would leave.
        if attempt > 1 and (gain < _SETTLED_IN_NOISE * residual @ residual / n or abs(cycles).max() < _SETTLED * f * n):
            break
        weights = weights + step[: len(weights)]
        phase = phase + cycles / max(1, np.abs(cycles * _REACH[: len(phase)]).max() / _LONGEST_STEP)
    return float(phase[0]) / n, weights, residual


def _designs(n: int, phase: Floats, orders: Ints, weights: Floats) -> Iterator[tuple[slice, Floats]]:
    """A piece at a time: the shapes, then their sum's derivative by each term of the phase, scaled to about 1."""
    cosine, sine = weights[1:].reshape(2, -1)
    scale = 2 * np.pi / (np.hypot(cosine, sine).max() or 1.0)
    for first in range(0, n, _PIECE):
        u = (np.arange(first, min(first + _PIECE, n)) - (n - 1) / 2) / n
        terms = np.array([u, u * u - 1 / 12, u * (u * u - 1 / 4)])[: len(phase)]
        turn = np.broadcast_to(np.exp(2j * np.pi * (phase @ terms)), (orders[-1], len(u)))
        waves = np.cumprod(turn, axis=0)[orders - 1]
        derivatives = scale * terms * ((orders * (sine + 1j * cosine)) @ waves).real
        yield slice(first, first + _PIECE), np.vstack([np.ones(len(u)), waves.real, waves.imag, derivatives])
