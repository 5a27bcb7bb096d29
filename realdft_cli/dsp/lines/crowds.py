"""Humps of the spectrum that are not one line: a run of steady tones, or a few modes that die away."""

from typing import NamedTuple

import numpy as np

from ...model import Complexes, Floats, Ints
from .. import windows
from . import tone_fit
from .residual import Residual

_LEAST_RUN, _TRIED_OF_A_RUN = 3, 14  # Summits.
_LOWEST_SUMMIT = 1e-3  # Of the tallest in the hump.
_LEFT_BY_A_RUN = 0.005  # Of its power. Tones that are fitted to the ripple of a wandering line leave ten times that.
_SPARSE, _STRONG = (
    6,
    0.1,
)  # Bins between the summits with that share of the most power. Ripple has one every three or four.
_LEFT_BY_A_SPARSE_RUN = 0.03
_MOST_MODES, _WIDEST_RINGING = 6, 96  # And bins.
_EARLY = 0.45  # Of the record. The window centres a steady sound's energy at a half, and one that dies away before.
_LEFT_BY_MODES = 1e-3  # Of their power, beyond the noise.
_NOISE_BY_CHANCE = 2  # Times its mean.
_APART = 2  # Bins. Closer modes may stand in for one whose decay is not exponential.
_STEPS, _LONGEST_STEP, _SETTLED = 12, 2.0, 1e-3
_POINTS_A_BIN, _MARGIN = 8, 2


class Mode(NamedTuple):
    cycles: float
    power: float
    """The sum over its bins."""


def is_a_run_of_tones(residual: Residual, bins: range, floor: float) -> bool:
    """Whether steady tones explain the middle of `bins`, as they do the harmonics of a pulse train."""
    places = _summits(residual, bins, floor)
    if len(places) < _LEAST_RUN and np.diff(places).max(initial=0) < _SPARSE:
        return False
    first = max(0, int(residual.power[places].argmax()) - _TRIED_OF_A_RUN // 2)
    places = places[min(first, max(0, len(places) - _TRIED_OF_A_RUN)) :][:_TRIED_OF_A_RUN]
    inside = slice(places[0] + 1, places[-1])
    before = float(residual.power[inside].sum())
    tones = tone_fit.fit(residual.lens, residual.values, residual.guesses(places), 1, steps=2).tones
    residual.subtract(tones)
    left = residual.power[inside].copy()
    residual.put_back(tones)
    strong = tones.cycles[tones.power > _STRONG * tones.power.max()]
    is_sparse = len(strong) > _LEAST_RUN and np.diff(strong).min() >= _SPARSE
    if is_sparse:
        return bool(left.sum() < _LEFT_BY_A_SPARSE_RUN * before + _NOISE_BY_CHANCE * floor * len(left))
    return bool(left.sum() < _LEFT_BY_A_RUN * before)


def ringing_modes(residual: Residual, bins: range, floor: float) -> list[Mode]:
    """Two or more damped sinusoids that explain `bins`, in order of frequency. Empty if there are none."""
    bins = range(max(1, bins.start - _MARGIN), min(len(residual.power), bins.stop + _MARGIN))
    if len(bins) > _WIDEST_RINGING:
        return []
    seen, points = residual.values[bins.start : bins.stop], _POINTS_A_BIN * len(bins)
    t, envelope = np.arange(points) / points, np.abs(np.fft.ifft(seen, points)) ** 2
    if envelope @ t > _EARLY * envelope.sum():
        return []
    places = _summits(residual, bins, floor)
    if not 0 < len(places) <= _MOST_MODES:
        return []
    window = windows.window(residual.lens.name, points)
    allowed = _LEFT_BY_MODES * float(np.vdot(seen, seen).real) + _NOISE_BY_CHANCE * floor * len(bins)
    poles, powers, left = _damped_fit(seen, window, 2j * np.pi * (residual.guesses(places).cycles - bins.start) - 1)
    if left.sum() > allowed:  # A weaker mode may lie on the flank of another, with no summit of its own.
        poles, powers, left = _damped_fit(seen, window, np.append(poles, 2j * np.pi * left.argmax() - 1))
    order = np.argsort(poles.imag)
    cycles, widths = poles.imag[order] / (2 * np.pi), -poles.real[order] / np.pi
    are_apart = len(poles) > 1 and (np.diff(cycles) > np.maximum(_APART, (widths[1:] + widths[:-1]) / 2)).all()
    if left.sum() > allowed or not are_apart or widths.min() < 0 or cycles[0] < 0 or cycles[-1] >= len(bins):
        return []
    return [Mode(*values) for values in zip((bins.start + cycles).tolist(), powers[order].tolist(), strict=True)]


def _damped_fit(seen: Complexes, window: Floats, poles: Complexes) -> tuple[Complexes, Floats, Floats]:
    """Fit weight * exp(pole * t), for t from 0 to 1, to the first bins of a windowed transform, by Gauss-Newton steps.

    Returns the poles, the power of each mode, and what is left in each bin.
    """
    t = np.arange(len(window)) / len(window)

    def in_bins(waves: Complexes) -> Complexes:
        return np.asarray(np.fft.fft(waves * window)[:, : len(seen)].T / window.sum())

    for _ in range(_STEPS):
        waves: Complexes = np.exp(poles[:, None] * t)
        shapes = in_bins(waves)
        weights = np.linalg.lstsq(shapes, seen)[0]
        step = np.linalg.lstsq(np.hstack([shapes, in_bins(waves * (t + 0j)) * weights]), seen)[0][len(poles) :]
        if np.abs(step).max() < _SETTLED:
            break
        poles = poles + step / np.maximum(1, np.abs(step) / _LONGEST_STEP)
    return poles, (np.abs(shapes * weights) ** 2).sum(axis=0), np.abs(seen - shapes @ weights) ** 2


def _summits(residual: Residual, bins: range, floor: float) -> Ints:
    power = residual.power[bins.start : bins.stop]
    least = max(_LOWEST_SUMMIT * power.max(), residual.clearance * floor / 2)
    places = bins.start + np.flatnonzero(power > least)
    return places[residual.are_summits(places)]
