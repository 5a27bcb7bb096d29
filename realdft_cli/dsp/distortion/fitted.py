"""A constant, a frequency and its harmonics, fitted together by least squares. It needs no whole number of cycles."""

from collections.abc import Iterator

import numpy as np

from ...model import Floats, Ints
from ..peaks import Finder
from ..sinusoids import divisors
from .parts import Parts, clashes, folded

_RESOLVED = 0.9  # Bins.
_FURTHER_ORDERS, _CYCLES_FOR_THOSE = 40, 3  # They count as noise, but left out of the fit they would leak into it.
_SAMPLES_AN_ORDER = 8
_AT_NYQUIST = 0.5  # Bins. So near it, only one phase of a sinusoid can be seen.
_MOST_STEPS, _LONGEST_STEP, _SETTLED = 20, 0.02, 1e-13  # And cycles in the whole record.
_PIECE = 1 << 13


def parts(x: Floats, f: float, orders: int, band: tuple[float, float]) -> Parts:
    """`f` is near the fundamental's."""
    n = len(x)
    most = min(_FURTHER_ORDERS, n // _SAMPLES_AN_ORDER, int(0.5 / f)) if f * n >= _CYCLES_FOR_THOSE else 0
    is_lost, is_measured = clashes(folded(f, max(orders, most)), _RESOLVED / n)
    is_measured &= np.cumsum(is_measured) <= max(1, n // 4)
    fitted = 1 + np.flatnonzero(is_measured)
    f, weights, residual = _fit(x - x.mean(), f, fitted)

    places = folded(f, len(is_measured))
    cosine, sine = weights[1:].reshape(2, -1)
    powers = np.full(len(places), np.nan)
    powers[fitted - 1] = (cosine**2 + sine**2) / 2
    for at in np.flatnonzero(0.5 - places[fitted - 1] < _AT_NYQUIST / n):
        angle = 2 * np.pi * f * fitted[at] * _times(n)
        powers[fitted[at] - 1] = np.mean((cosine[at] * np.cos(angle) + sine[at] * np.sin(angle)) ** 2)

    # Each weight took the noise of one sample's worth with it, which goes back to the noise.
    k = np.arange(n // 2 + 1)
    noise = np.abs(np.fft.rfft(residual)) ** 2 / divisors(k, n, n * max(1, n - len(weights) - 1))
    powers[1:] = np.maximum(powers[1:] - 2 * noise.sum() / n, 0)
    further = fitted[fitted > orders] - 1
    np.add.at(noise, np.rint(places[further] * n).astype(np.int64).clip(0, n // 2), powers[further])
    strongest = Finder("hann", n).lines(residual, "mean", 1, band)
    spur_f = np.append(places[further], [line.cycles / n for line in strongest])
    spurs = np.append(powers[further], [line.amplitude**2 / 2 for line in strongest])
    return Parts(f, powers[:orders], is_lost[:orders], k / n, noise, spur_f, spurs)


def _fit(x: Floats, f: float, orders: Ints) -> tuple[float, Floats, Floats]:
    """The frequency; the weights of the constant, the cosines and the sines; and what is left of x."""
    n, weights = len(x), np.zeros(1 + 2 * len(orders))
    residual = np.empty(n)
    for attempt in range(_MOST_STEPS):
        products, projections = np.zeros((len(weights) + 1,) * 2), np.zeros(len(weights) + 1)
        for piece, design in _designs(n, f, orders, weights):
            residual[piece] = x[piece] - weights @ design[:-1]
            products += design @ design.T
            projections += design @ residual[piece]
        step = np.linalg.lstsq(products, projections, rcond=1e-11)[0]
        slope = np.hypot(*weights[1:].reshape(2, -1)).max() or 1.0
        cycles = step[-1] / slope
        if attempt > 1 and abs(cycles) < _SETTLED * max(1, f * n):
            break
        weights, f = weights + step[:-1], f + float(np.clip(cycles, -_LONGEST_STEP, _LONGEST_STEP)) / n
    return f, weights, residual


def _designs(n: int, f: float, orders: Ints, weights: Floats) -> Iterator[tuple[slice, Floats]]:
    """A piece at a time: the shapes, and last their sum's derivative by the number of cycles, scaled to about 1."""
    times = _times(n)
    cosine, sine = weights[1:].reshape(2, -1)
    scale = 2 * np.pi / n / (np.hypot(cosine, sine).max() or 1.0)
    for first in range(0, n, _PIECE):
        t = times[first : first + _PIECE]
        turn = np.broadcast_to(np.exp(2j * np.pi * f * t), (orders[-1], len(t)))
        waves = np.cumprod(turn, axis=0)[orders - 1]
        derivative = scale * t * ((orders * (sine + 1j * cosine)) @ waves).real
        yield slice(first, first + _PIECE), np.vstack([np.ones(len(t)), waves.real, waves.imag, derivative])


def _times(n: int) -> Floats:
    return np.arange(n, dtype=np.float64) - (n - 1) / 2
