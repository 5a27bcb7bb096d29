"""The lines of a spectrum that is averaged over Kaiser frames. Unlike a fit, that bears a frequency that drifts."""

import math
from collections.abc import Callable

import numpy as np

from ...model import Bools, Floats
from ..dft.lengths import next_fast_length
from ..dft.sinusoids import divisors
from ..spectra import frames, windows
from ..spectra.welch import mapped, summed_power
from .parts import Parts, clashes, folded

_WINDOW, _LOBE = "kaiser:38", 13  # Bins to either side. Beyond them its sidelobes lie below float64's own error.
_FRAME, _CYCLES_A_FRAME, _HOPS_A_FRAME = 32_768, 100, 8
_SEARCH = 0.01  # Of the fundamental: how far it may drift, or a lobe if that is more.
_SPUR_LOBE = 6  # Bins to either side that hold all but 1e-4 of a steady line.
_BESIDE = 128  # Bins, the nearest that belong to no line, which stand for the noise beneath one.
_OVER_THE_MEDIAN = 10  # Noise passes this in one bin of a thousand, so what does is a spur.
_HEARD = 0.25  # Of the fundamental's greatest power. Weaker frames say nothing of its frequency.


def parts(x: Floats, f: float, orders: int, weights: Callable[[Floats], Floats]) -> Parts:
    """`f` is near the fundamental's. `weights` says how much a spur counts at each frequency."""
    size = min(len(x), max(_FRAME, next_fast_length(math.ceil(_CYCLES_A_FRAME / f))))
    power, centres = _mean_power(x, f, size)
    f, drift = float(centres.mean()) / size, float(np.abs(centres - centres.mean()).max())
    places, k = folded(f, orders) * size, np.arange(len(power))
    is_lost, is_measured = clashes(places, _LOBE)
    is_free = np.ones(len(power), bool)
    owned: dict[int, slice] = {}
    shares = {}
    for at in np.flatnonzero(is_measured).tolist():
        reach = _LOBE + min((at + 1) * drift, max(0, f * size / 3 - _LOBE))
        owned[at] = slice(max(0, math.ceil(places[at] - reach)), math.floor(places[at] + reach) + 1)
        shares[at] = is_free[owned[at]].copy()
        is_free[owned[at]] = False

    powers, noise = np.full(orders, np.nan), power.copy()
    for at, bins in owned.items():
        own = k[bins][shares[at]]
        line = float(power[own].sum())
        beneath = min(_noise_beside(power, is_free, places[at]) * len(own), line)
        powers[at], noise[own] = line - beneath, beneath / max(1, len(own))
    top = int((noise * weights(k / size)).argmax())
    around = noise[max(0, top - _SPUR_LOBE) : top + _SPUR_LOBE + 1]
    spur = max(float(around.sum()) - len(around) * _noise_beside(power, is_free, top), float(noise[top]))
    return Parts(f, powers, is_lost, k / size, noise, np.array([top / size]), np.array([spur]))


def _mean_power(x: Floats, f: float, size: int) -> tuple[Floats, Floats]:
    """The power in each bin, and the bin of the fundamental in each frame that has it."""
    window, k = windows.window(_WINDOW, size), np.arange(size // 2 + 1)
    near = np.flatnonzero(np.abs(k - f * size) <= max(_LOBE, _SEARCH * f * size))

    def sums(batch: Floats) -> tuple[Floats, Floats]:
        spectra = np.fft.rfft(frames.prepare(batch, window, "mean", size, weighted=True)[0])
        return summed_power(spectra)[0], np.abs(spectra[:, 0, near]) ** 2

    hop = max(1, size // _HOPS_A_FRAME)
    total, strengths, centres = np.zeros(len(k)), [], []
    for power, around in mapped(sums, frames.cut([x[None, (len(x) - size) % hop // 2 :]], size, hop, points=size)):
        total += power
        around = around * (np.abs(near - near[around.argmax(axis=1), None]) <= _LOBE)
        strengths.append(around.sum(axis=1))
        centres.append(around @ near / np.maximum(strengths[-1], 1e-300))
    strength = np.concatenate(strengths)
    scale = divisors(k, size, len(strength) * size * float(window @ window))
    return total / scale, np.concatenate(centres)[strength >= _HEARD * strength.max()]


def _noise_beside(power: Floats, is_free: Bools, place: float) -> float:
    free = np.flatnonzero(is_free)
    if not len(free):
        return 0.0
    middle = int(np.searchsorted(free, place))
    beside = power[free[max(0, middle - _BESIDE // 2) : middle + _BESIDE // 2]]
    return float(beside[beside <= _OVER_THE_MEDIAN * np.median(beside)].mean())
