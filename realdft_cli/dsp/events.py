"""Where in a record a brief sound lies, such as a tap or a pluck, and how much a window would make of it."""

import math

import numpy as np

from ..model import Bools, Floats
from . import windows

MOST_LOSS = 6.0
"""dB. A sound whose level would read lower than this has been missed."""
_MOST_LOSS_IN_A_CUT = 4.0  # dB. A sound that dies away is at the start of its cut, where the window dims it too.
_MOST_BLOCKS, _LEAST_BLOCK, _LEAST_BLOCKS = 1024, 8, 8
_QUICK_BLOCKS, _EVEN = 32, 2.2  # If none of so many blocks has this many times the mean power, no window can hide much.
_OVER_THE_QUARTILE, _OVER_THE_MEDIAN = 8, 2.5  # Of the blocks' power: hum and noise stay below both.
_LEAST_SHARE = 0.1  # Of a record's energy. A lesser sound is not what was recorded.
_ONSET_BLOCKS = 128
_LEAST_BACKGROUND = 2  # Of those blocks, which must lie before a sound to tell what the background is.
_LOUDER = 4  # Times the background's power.
_ENDS = (0.999, 0.997, 0.99, 0.97, 0.9)  # Shares of the sound's energy that a cut may end at, the longest first.
_BEGINNING = 0.002  # And the share that may lie before it.
_SHORTEST_CUT = 32
_LOUD, _QUIET = 0.1, 1e-3  # Of a sound's peak: where it has surely begun, and where it has not yet.
_MOST_NARROWINGS = 4


def is_even(x: Floats) -> bool:
    """Whether the power of (channels, N) is much the same throughout. This spares most signals the rest."""
    size = x.shape[1] // _QUICK_BLOCKS
    if size < _LEAST_BLOCK:
        return _in_blocks(x) is None
    blocks = x[:, : _QUICK_BLOCKS * size].reshape(len(x), _QUICK_BLOCKS, size)
    means = blocks @ np.full(size, 1 / size)
    mean = means.sum(axis=1, keepdims=True) / _QUICK_BLOCKS
    power = np.vecdot(blocks, blocks) / size - (2 * means - mean) * mean
    return bool((_QUICK_BLOCKS * power.max(axis=1) <= _EVEN * power.sum(axis=1)).all())


def brief_sound(x: Floats) -> range | None:
    """The samples of (channels, N) that hold its sound, if a Hann window over them all would miss that."""
    cut = range(x.shape[1])
    for _ in range(_MOST_NARROWINGS):  # A very brief sound fills only a block or two at the first look.
        narrower = _narrowed(x[:, cut.start : cut.stop])
        if narrower is None:
            break
        cut = cut[narrower]
    return cut if len(cut) < x.shape[1] else None


def hidden_decibels(x: Floats, window: str) -> float:
    """How far the power that a window lets through lies below that of all of a channel, at worst. Trends aside."""
    blocks = _in_blocks(x)
    if blocks is None:
        return 0.0
    power = np.vecdot(blocks, blocks) / blocks.shape[2] - (blocks @ np.full(blocks.shape[2], 1 / blocks.shape[2])) ** 2
    return max(_loss(channel.mean(), _seen(channel, window)) for channel in power)


def onset(x: Floats) -> int:
    """The first sample of the loudest sound in one channel."""
    size = np.abs(x - np.median(x))
    peak = size.max()
    if (change := _end_of_the_background(x)) and size[: change - change // 8].max() >= _LOUD * peak:
        return change
    first = int(np.argmax(size >= _LOUD * peak))
    before = size[: first - first // 8]  # The last of them may be the sound's own rise.
    quiet = max(_QUIET * peak, 4 * float(np.median(before)) if len(before) else 0)
    rise = np.flatnonzero(size[:first] <= quiet)
    return int(rise[-1]) + 1 if len(rise) else 0


def _end_of_the_background(x: Floats) -> int | None:
    """Where hum, noise or a drift gives way to something much louder, if it does."""
    size = max(_LEAST_BLOCK, len(x) // _ONSET_BLOCKS)
    if len(x) < _LEAST_BLOCKS * size:
        return None
    blocks = x[: len(x) // size * size].reshape(-1, size)
    blocks = blocks - blocks.mean(axis=1, keepdims=True)
    rough = _change_point(blocks[: int(np.vecdot(blocks, blocks).argmax()) + 1].ravel())
    first = rough - _LEAST_BACKGROUND * size
    if first < 0:
        return None
    change = first + _change_point(x[first : rough + 2 * size])  # Over so short a stretch, a drift does not matter.
    before, after = x[first:change], x[change : change + size]
    return change if np.mean((after - before.mean()) ** 2) > _LOUDER * before.var() else None


def _change_point(x: Floats) -> int:
    """The k that makes k log var(x[:k]) + (N - k) log var(x[k:]) least, which is the likeliest for two noises."""
    y, k, least = x - x.mean(), np.arange(1, len(x)), _LEAST_BLOCK // 2
    sums, squares = np.cumsum(y), np.cumsum(y * y)
    before = squares[:-1] / k - (sums[:-1] / k) ** 2
    after = (squares[-1] - squares[:-1]) / k[::-1] - ((sums[-1] - sums[:-1]) / k[::-1]) ** 2
    dust = 1e-12 * squares[-1] / len(x) + 1e-300
    cost = k * np.log(np.maximum(before, dust)) + k[::-1] * np.log(np.maximum(after, dust))
    return least + int(cost[least - 1 : len(x) - least].argmin())


def _in_blocks(x: Floats) -> Floats | None:
    size = max(_LEAST_BLOCK, x.shape[1] // _MOST_BLOCKS)
    count = x.shape[1] // size
    return x[:, : count * size].reshape(len(x), count, size) if count >= _LEAST_BLOCKS else None


def _narrowed(x: Floats) -> slice | None:
    blocks = _in_blocks(x)
    if blocks is None:
        return None
    size = blocks.shape[2]
    means = blocks @ np.full(size, 1 / size)
    power = np.vecdot(blocks, blocks) / size - means**2
    power += (means - np.median(means, axis=1, keepdims=True)) ** 2
    quartile, median = np.quantile(power, [0.25, 0.5], axis=1, keepdims=True)
    ceiling = np.minimum(_OVER_THE_QUARTILE * quartile, _OVER_THE_MEDIAN * median)
    sound = np.where(power > ceiling, power - ceiling / _OVER_THE_MEDIAN, 0)
    sound[~_lies_in_a_loud_stretch(power, ceiling)] = 0
    has_sound = sound.sum(axis=1) > _LEAST_SHARE * power.sum(axis=1)
    if not has_sound.any():
        return None
    power, sound = power[has_sound], sound[has_sound]
    # A loud background would pass for the sound in any window, so there the sound alone is weighed.
    has_loud_background = sound.sum(axis=1, keepdims=True) < power.sum(axis=1, keepdims=True) / 2
    power = np.where(has_loud_background, sound, power)
    # Channels may be in different units, so each counts the same.
    so_far = np.cumsum((sound / sound.sum(axis=1, keepdims=True)).mean(axis=0))
    first = int(np.searchsorted(so_far, _BEGINNING))
    for share in _ENDS:
        stop = min(max(int(np.searchsorted(so_far, share)) + 1, first + -(-_SHORTEST_CUT // size)), sound.shape[1])
        seen = [(channel[first:stop].mean(), _seen(channel[first:stop]), _seen(channel)) for channel in power]
        if max(_loss(mean, in_cut) for mean, in_cut, _ in seen) <= _MOST_LOSS_IN_A_CUT:
            if max(_loss(in_cut, in_all) for _, in_cut, in_all in seen) <= MOST_LOSS:
                return None
            look_from = max(0, first - 1) * size
            start = look_from + min(onset(channel[look_from : stop * size]) for channel in x[has_sound])
            return slice(min(start, (first + 1) * size, stop * size - _LEAST_BLOCK), stop * size)
    return None


def _lies_in_a_loud_stretch(power: Floats, ceiling: Floats) -> Bools:
    """Noise passes the ceiling in a lone block now and then, and would drag a cut out to there."""
    padded = np.pad(power, ((0, 0), (1, 1)))
    return np.asarray(padded[:, :-2] + power + padded[:, 2:] > 3 * ceiling)


def _seen(power: Floats, window: str = "hann") -> float:
    """The mean of the blocks' power, as a window over them weighs it."""
    weights = windows.window(window, 2 * len(power))[1::2] ** 2
    return float(power @ weights / weights.sum())


def _loss(true: float, seen: float) -> float:
    return 10 * math.log10(true / max(seen, 1e-30 * true)) if true > 0 else 0.0
