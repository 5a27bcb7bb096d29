"""The frequency, amplitude and phase of a tone, between bins.

A sinusoid and a constant are fitted by least squares, weighted by the window. Away from DC and Nyquist that is the
true maximum of the windowed periodogram; near them it also accounts for the tone's mirror image, so a clean tone
comes out right under any window. The fit needs only the transforms of the signal and of the window at arbitrary
frequencies, and those are interpolated from one zero-padded FFT each, at a cost that does not depend on N.
"""

from typing import NamedTuple

import numpy as np

from ..model import Complexes, Floats, Ints

OVERSAMPLING = 1.25
_REACH = 32  # With OVERSAMPLING, interpolation errs by exp(-pi 32 (1 - 1/1.25)) = 2e-9.
_TAPS = np.arange(1 - _REACH, _REACH + 1)
_PROBE = 0.02
_PROBES = np.array([-_PROBE, 0, _PROBE])
_LONGEST_STEP = 0.25
_LOWEST, _BELOW_NYQUIST = 0.5, 0.25  # In bins. Nearer to the ends, a sinusoid cannot be told from a drift.


class Grid(NamedTuple):
    """A window of n samples, and its transform padded to `points`. Positions count in steps of that transform."""

    n: int
    points: int
    response: Complexes


def between(grid: Grid, spectra: Complexes, rows: Ints, positions: Floats) -> tuple[Complexes, Complexes]:
    """The transforms of `spectra[rows]` and of the window at `positions`, with the time origin at sample n/2.

    Each row of `positions` is a few places close together. The kernel is a tapered sinc.
    """
    taps = np.floor(positions[:, :1]).astype(np.int64) + _TAPS
    distance = positions[:, :, None] - taps[:, None, :]
    taper = np.sqrt(np.maximum(0, 1 - (distance / _REACH) ** 2)) - 1
    kernel = np.sinc(distance) * np.exp(taper * (np.pi * _REACH * (1 - 1 / OVERSAMPLING)))
    folded = taps % grid.points
    mirrored = 2 * folded > grid.points
    folded[mirrored] = grid.points - folded[mirrored]
    values = np.stack([spectra[rows[:, None], folded], grid.response[folded]])
    np.conjugate(values, out=values, where=mirrored)
    values *= np.exp((taps * grid.n % (2 * grid.points)) * (1j * np.pi / grid.points))
    signal, window = (values[:, :, None, :] * kernel).sum(-1)
    return signal, window


def refine(grid: Grid, spectra: Complexes, rows: Ints, start: Floats) -> tuple[Floats, Complexes]:
    """Climb from each `start` to the best fit near it. `spectra` are of frames with a weighted mean of zero.

    Returns f, in cycles a sample, and amplitude exp(i phase), the phase being a cosine's at the first sample.
    """
    per_bin = grid.points / grid.n
    ceiling = (grid.n / 2 - _BELOW_NYQUIST) * per_bin
    is_near_end = np.minimum(start, ceiling - start) < 4 * per_bin  # There the image pulls the peak aside.
    reach = np.where(is_near_end, 3 * per_bin, per_bin)
    low = np.clip(start - reach, _LOWEST * per_bin, ceiling)
    high = np.clip(start + reach, low, ceiling)
    position = np.clip(start, low, high)
    phasor = np.zeros(len(start), np.complex128)
    active = np.arange(len(start))
    for _ in range(24):
        if not len(active):
            break
        here = position[active]
        energy, phasors = _fit(grid, spectra, rows[active], here[:, None] + _PROBES)
        left, middle, right = np.log(np.maximum(energy, 1e-300)).T
        slope, bend = (right - left) / 2, np.maximum(2 * middle - left - right, 1e-300)
        longest = _LONGEST_STEP * per_bin
        there = np.clip(here + np.clip(_PROBE * slope / bend, -longest, longest), low[active], high[active])
        t = (there - here) / _PROBE
        arrived = np.abs(t) <= 1
        t *= arrived
        before, at, after = phasors.T
        phasor[active] = at + t * (after - before) / 2 + t * t * (after + before - 2 * at) / 2
        position[active] = there
        active = active[~arrived]
    # Not in place: NumPy would round a lone tone differently from one among many.
    phasor = phasor * np.exp(-1j * np.pi * (position / per_bin % 2))

    # A fit that is pressed against the ceiling is the Nyquist tone, (-1)^i, which has no sine part.
    if (top := np.flatnonzero(position >= ceiling)).size:
        signal, _ = between(grid, spectra, rows[top], np.full((len(top), 1), grid.points / 2))
        phasor[top] = (signal[:, 0] * (-1j) ** (grid.n % 4)).real / grid.response[0].real
        position[top] = grid.points / 2
    return position / grid.points, phasor


def _fit(grid: Grid, spectra: Complexes, rows: Ints, positions: Floats) -> tuple[Floats, Complexes]:
    """The energy that a cos + b sin + constant explains at each position, and a - i b."""
    signal, window = between(grid, spectra, np.concatenate([rows, rows]), np.concatenate([positions, 2 * positions]))
    count, total = len(rows), grid.response[0].real
    x_cos, x_sin = signal[:count].real, -signal[:count].imag
    cos, sin, double = window[:count].real, -window[:count].imag, window[count:]
    cos_cos = (total + double.real) / 2 - cos * cos / total
    sin_sin = (total - double.real) / 2 - sin * sin / total
    cos_sin = -double.imag / 2 - cos * sin / total
    determinant = np.maximum(cos_cos * sin_sin - cos_sin * cos_sin, 1e-12 * total * total)
    a = (x_cos * sin_sin - x_sin * cos_sin) / determinant
    b = (x_sin * cos_cos - x_cos * cos_sin) / determinant
    return a * x_cos + b * x_sin, a - 1j * b
