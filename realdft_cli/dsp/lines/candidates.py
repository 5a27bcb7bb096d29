"""Where in a spectrum to look for tones."""

import math

import numpy as np

from ...model import Bools, Floats, Ints
from . import tone_fit
from .residual import QUARTILE_OF_THE_MEAN, Residual
from .steady import NEAR, Explained
from .tone_fit import NO_TONES, REACH, Steady, are_near

AT_ONCE = 48
"""Tones in one fit. Of a series, that is the ten that are usually asked for and those that they are judged among."""
SCALLOP = 0.4
"""The least share of a tone's power that its tallest bin has, under any window."""
_BLOCK, _EVERY = 128, 2  # A rough floor is taken from every second bin in blocks of so many.
_ROUGH = 0.3  # Of the clearance over the rough floor: it passes every tone and few peaks of noise.
_NEIGHBOURS_DEEP = 4
_CROWDED, _CROWD = 8, 3  # So many of the tallest peaks, within so many bins of one, may have hidden the floor.

_MOST_SAMPLES = 2048  # A period is sought in the means of so many blocks.
_FEWEST_CYCLES, _MOST_CYCLES = 1.8, 4.5  # With fewer no repeat is seen, and with more the harmonics are peaks anyway.
_REPEATS = 0.05  # The most that the signal may differ from itself a period later, as a share of its power.
_OVER_THE_RESIDUAL = 10  # A harmonic with less than so many times the power that the series leaves is not there.


def summits(residual: Residual, bins: range, most: int) -> Ints:
    """Those in `bins` that could be tones, tallest first: the tallest of all, and any that stand out of their place."""
    power = residual.power[bins.start : bins.stop]
    is_summit = power > residual.dust
    is_summit[1:] &= power[1:] > power[:-1]
    is_summit[:-1] &= power[:-1] >= power[1:]
    of_all = tallest(power, np.flatnonzero(is_summit & (power >= _bar_of_all(power))), AT_ONCE)
    _drop_the_low(is_summit, power, residual.clearance)
    is_summit[of_all] = True
    return bins.start + tallest(power, np.flatnonzero(is_summit), most)


def worth_fitting(residual: Residual, places: Ints, wanted: int) -> tuple[Ints, Ints]:
    """Of `places`, tallest first: those to fit so as to find the `wanted` strongest tones, and those to try later.

    A peak is worth it if it stands clear of the floor, or stands in a crowd that may have hidden the floor.
    """
    heights = residual.power[places]
    is_clear = heights > SCALLOP * residual.clearance * residual.floor(places)
    is_clear[0] = True  # In a very short spectrum, its own lobe is all the floor that there is.
    clear_so_far = np.cumsum(is_clear)
    count = len(places)
    if clear_so_far[-1] > wanted:  # Those that may yet prove as strong as the last of the wanted.
        count = int(np.count_nonzero(heights >= SCALLOP * heights[np.searchsorted(clear_so_far, wanted)]))
    first = places[:count]
    is_crowded = (np.abs(first[:, None] - places[:AT_ONCE]) <= _CROWDED).sum(axis=1) >= _CROWD
    is_not_noise = heights > residual.clearance * _lowest_floor(residual)
    in_crowds = first[is_crowded & (is_not_noise & ~is_clear)[:count]]
    is_chosen = is_clear & (np.arange(len(places)) < count)
    is_chosen[:AT_ONCE] |= are_near(places[:AT_ONCE], in_crowds, REACH)
    # Weaker neighbours pull at a tone, and a run of them that was left out would pass for one wide line.
    for _ in range(_NEIGHBOURS_DEEP):
        is_chosen |= is_not_noise & are_near(places, places[is_chosen], _CROWDED)
    is_chosen &= np.cumsum(is_chosen) <= AT_ONCE
    return places[is_chosen], places[is_clear & ~is_chosen]


def uncovered(residual: Residual, found: Explained, *, has_new_trend: bool) -> Ints:
    """The summits that have come out from under the sidelobes of what was subtracted."""
    offsets = np.arange(-REACH, REACH + 1)
    stands_out = residual.around(found.steady.bins, offsets, 0) > SCALLOP * residual.clearance * found.floor[:, None]
    is_beyond_hiding = np.abs(offsets) > residual.lens.lobe + NEAR
    places = (found.steady.bins[:, None] + offsets)[stands_out & is_beyond_hiding]
    places = places[~are_near(places, found.unsteady.cycles, residual.lens.lobe)]
    if has_new_trend:
        places = np.append(places, np.arange(2, min(REACH, len(residual.power))))
    return places[residual.are_summits(places)] if len(places) else places


def _lowest_floor(residual: Residual) -> float:
    """That of the quietest tenth of the spectrum. A crowd that does not stand clear even of this is noise."""
    power = residual.power[1 :: 1 + len(residual.power) // _MOST_SAMPLES]
    return float(np.partition(power, len(power) // 10)[len(power) // 10]) / -math.log(0.9)


def tallest(power: Floats, places: Ints, count: int) -> Ints:
    if len(places) > count:
        places = np.sort(places[np.argpartition(power[places], -count)[-count:]])
    return places[np.argsort(-power[places], kind="stable")]


def _bar_of_all(power: Floats) -> float:
    """A height that the `AT_ONCE` tallest summits reach, which spares a long spectrum the ranking of them all."""
    tops = np.maximum.reduceat(power, np.arange(0, len(power), _BLOCK))
    return float(np.partition(tops, -2 * AT_ONCE)[-2 * AT_ONCE]) if len(tops) > 2 * AT_ONCE else 0.0


def _drop_the_low(is_summit: Bools, power: Floats, clearance: float) -> None:
    """Those that do not pass a rough floor, which is quick to find."""
    blocks = len(power) // _BLOCK
    if blocks < 2:
        return
    in_blocks = power[: blocks * _BLOCK].reshape(blocks, _BLOCK)
    quartiles = np.partition(in_blocks[:, ::_EVERY], _BLOCK // _EVERY // 4)[:, _BLOCK // _EVERY // 4]
    bars = quartiles * (_ROUGH * clearance / QUARTILE_OF_THE_MEAN)
    is_summit[: in_blocks.size] &= (in_blocks > bars[:, None]).ravel()
    is_summit[in_blocks.size :] &= power[in_blocks.size :] > bars[-1]


def close_harmonics(x: Floats, residual: Residual, bins: range) -> Steady:
    """The harmonics of a wave of which there are so few cycles that their main lobes run together."""
    cycles = _cycles_of_a_repeat(x)
    if cycles is None:
        return NO_TONES
    places = np.arange(max(1, np.ceil(bins.start / cycles)), (bins.stop - 1) / cycles) * cycles
    power = residual.power[np.rint(places).astype(np.int64)]
    if len(places) > AT_ONCE:  # The strongest, with their neighbours.
        places = places[np.sort(np.argsort(-np.convolve(power, np.hanning(9), "same"))[:AT_ONCE])]
    start = Steady(places, np.ones(len(places), np.complex128))
    series = tone_fit.fit(residual.lens, residual.values, start, residual.trend_terms, steps=0).tones
    residual.subtract(series)
    left = residual.around(series.bins, np.arange(-2, 3), 0).mean(axis=1)
    residual.put_back(series)
    return series.only(series.power > _OVER_THE_RESIDUAL * np.maximum(left, residual.dust))


def _cycles_of_a_repeat(x: Floats) -> float | None:
    """How often the signal's shortest period fits into it, if it has one and that is only a few times."""
    block = -(-len(x) // _MOST_SAMPLES)
    y = x[: len(x) // block * block].reshape(-1, block) @ np.ones(block)
    y -= y.mean()
    n, lags = len(y), np.arange(int(len(y) / _FEWEST_CYCLES) + 2)
    products = np.fft.irfft(np.abs(np.fft.rfft(y, 2 * _MOST_SAMPLES)) ** 2)[: len(lags)]
    energy = np.concatenate([[0], np.cumsum(y * y)])
    difference = 1 - 2 * products / np.maximum(energy[n - lags] + energy[n] - energy[lags], 1e-300)
    before, here, after = difference[:-2], difference[1:-1], difference[2:]
    has_differed = np.maximum.accumulate(here) > 1  # Until then, it has only not yet moved away from itself.
    dips = np.flatnonzero((here < before) & (here <= after) & (here < _REPEATS) & has_differed)
    if not len(dips):
        return None
    same_dip = dips[dips < dips[0] * 1.2]
    best = same_dip[here[same_dip].argmin()]
    lag = best + 1 + (before[best] - after[best]) / 2 / (before[best] - 2 * here[best] + after[best])
    cycles = float(len(x) / (lag * block))
    return cycles if cycles <= _MOST_CYCLES else None
