"""Lines that are wider than a steady tone: humps of the spectrum, each with its centre and its whole power.

A hump's own ripple is as deep as noise's, so it is looked at through a moving mean as wide as the hump itself. It ends
where that has fallen to the floor, or at a valley that is too deep to be ripple.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...model import Bools, Floats, Ints
from . import crowds
from .residual import QUARTILE_OF_THE_MEAN, Residual
from .tone_fit import REACH, Steady

_FINEST, _FINEST_BLOCK = 3, 4  # Bins in the narrowest moving mean, and in the narrowest block that humps are sought in.
_MOST_SPREAD = 0.15  # Of its centre. A hump with a greater standard deviation is the colour of the noise, not a line.
_DEEPEST = 1e-3  # Of a hump's top. What lies lower adds nothing to its power.
_OVER_THE_FLOOR, _LEAST_HEIGHT = 1.5, 4  # Times the floor: where a hump ends, and what its middle must reach.
_LEAST_VALLEY, _RIPPLE = 4.0, 30.0  # dB. Ripple in a mean of w bins reaches the second over sqrt(w).
_LEAST_CONTRAST, _CHANCE = 7.0, 34.0  # The same for a hump to be sought at all, which noise has many chances of.
_OVER_A_HUMP, _LEAST_BESIDE = (
    2,
    12,
)  # Clearances over the mean of at least so many bins a side, to be a tone of its own.
_FLANK_BLOCKS = 4
_VIEW = 12  # Moving means to either side of a hump's top.
_MOST_WIDENINGS, _GROWN = 10, 1.25  # A hump is looked at again while its spread or its floor changes by this factor.


class Hump(NamedTuple):
    first: int
    stop: int
    centre: float
    power: float
    """The square of the amplitude of a tone with as much power."""
    spread: float
    floor: float


class Humps:
    """Those found so far in one spectrum. No two share a bin."""

    def __init__(self, residual: Residual) -> None:
        self._residual = residual
        self.found: list[Hump] = []
        self._runs: list[Hump] = []
        """Those that proved to be runs of steady tones."""

    def holds(self, places: Floats | Ints) -> Bools:
        held = np.zeros(len(places), bool)
        for hump in self.found:
            held |= (hump.first <= places) & (places < hump.stop)
        return held

    def grow_from(self, tones: Steady, floors: Floats) -> Bools:
        """Take each of these unsteady tones for the top of a hump. Returns which stand clear, but lie in none."""
        tops = tones.bins
        for at in np.argsort(-tones.power):
            self._grow(int(tops[at]), _FINEST, float(floors[at]))
        return ~self.holds(tones.cycles) & (
            self._residual.power.take(tops, mode="clip") > self._residual.clearance * floors
        )

    def absorb(self, tones: Steady) -> Bools:
        """Take in those of the steady `tones` that are only the highest ripple of a hump. Returns which they are."""
        residual = self._residual
        is_ripple = np.zeros(len(tones.cycles), bool)
        for hump in list(self.found):
            inside = np.flatnonzero((hump.first <= tones.cycles) & (tones.cycles < hump.stop))
            if not len(inside):
                continue
            half = max(_LEAST_BESIDE, round(hump.spread / 2))
            level = residual.around(tones.bins[inside], np.arange(-half, half + 1), 0).mean(axis=1)
            ripples = inside[tones.power[inside] < _OVER_A_HUMP * residual.clearance * level]
            if not len(ripples):
                continue
            residual.put_back(tones.only(ripples))
            self.found.remove(hump)
            if crowds.is_a_run_of_tones(residual, range(hump.first, hump.stop), hump.floor):
                residual.subtract(tones.only(ripples))
            else:
                is_ripple[ripples] = True
                self.found.append(self._measured(hump.first, hump.stop, hump.floor) or hump)
        return is_ripple

    def lines_in(self, hump: Hump) -> list[Hump]:
        """The hump itself, unless it is several modes that ring."""
        modes = crowds.ringing_modes(self._residual, range(hump.first, hump.stop), hump.floor)
        if not modes:
            return [hump]
        between = [round((low.cycles + high.cycles) / 2) for low, high in pairwise(modes)]
        bandwidth = self._residual.lens.noise_bandwidth
        return [
            Hump(first, stop, mode.cycles, mode.power / bandwidth, hump.spread / len(modes), hump.floor)
            for mode, (first, stop) in zip(modes, pairwise([hump.first, *between, hump.stop]), strict=True)
        ]

    def seek(self, bins: range, most: int, least_power: float) -> None:
        """Look for humps in ever wider blocks. At each width, the `most` strongest are followed up."""
        for top, width, floor in self._tops(bins, most, least_power):
            self._grow(top, width, floor)

    def _tops(self, bins: range, most: int, least_power: float) -> Iterator[tuple[int, int, float]]:
        """The place, the width and the floor of each pair of blocks that stands above a valley on either side."""
        power, width = self._residual.power, _FINEST_BLOCK
        blocks = power[: len(power) // width * width].reshape(-1, width) @ np.full(width, 1 / width)
        while len(blocks) > 2 * _FLANK_BLOCKS:
            pairs = blocks[:-1] + blocks[1:]
            contrast = 10 ** (max(_LEAST_CONTRAST, _CHANCE / math.sqrt(width)) / 10)
            middle = pairs[1:-1]
            tops = 1 + np.flatnonzero((middle > pairs[:-2]) & (middle >= pairs[2:]) & (middle > least_power / width))
            steps = np.arange(2, 2 + _FLANK_BLOCKS)[:, None]
            for side in (-1, 1):
                tops = tops[pairs[tops] > contrast * pairs.take(tops + side * steps, mode="clip").min(axis=0)]
            tops = tops[((tops + 1) * width >= bins.start) & ((tops + 1) * width < bins.stop)]
            tops = tops[~self.holds((tops + 1.0) * width) & (pairs[tops] > contrast * self._residual.dust)]
            for top in tops[np.argsort(-pairs[tops])][:most].tolist():
                valleys = [pairs.take(top + side * steps, mode="clip").min() / 2 for side in (-1, 1)]
                yield (top + 1) * width, width, float(min(valleys))
            blocks, width = pairs[::2] / 2, 2 * width

    def _grow(self, top: int, width: int, floor: float) -> None:
        if any(hump.first <= top < hump.stop for hump in self.found + self._runs):
            return
        least_floor = float(self._residual.unexplainable(top + width * np.arange(-2, 3)).max())
        floor = max(floor, least_floor)
        best, joins = None, None
        for _ in range(_MOST_WIDENINGS):
            first, stop, neighbour = self._extent(top, width, floor)
            hump = self._measured(first, stop, floor)
            if hump is None or hump.spread > _MOST_SPREAD * hump.centre + self._residual.lens.lobe / 2:
                break
            best, joins = hump, neighbour
            lower_floor = max(self.floor_beyond(hump), least_floor) if width > _FINEST else floor
            if joins or (hump.spread < _GROWN * width and floor < _GROWN * lower_floor):
                break
            width, floor = round(min(max(hump.spread, width), 2 * width)), min(floor, lower_floor)
        if not best or not self._stands_out(best):
            return
        if joins:
            best = self._measured(min(best.first, joins.first), max(best.stop, joins.stop), min(floor, joins.floor))
            if not best or best.spread > _MOST_SPREAD * best.centre:
                return
            self.found.remove(joins)
        if crowds.is_a_run_of_tones(self._residual, range(best.first, best.stop), best.floor):
            self._runs.append(best)
        else:
            self.found.append(best)

    def _stands_out(self, hump: Hump) -> bool:
        residual, half = self._residual, max(1, round(hump.spread))
        floor = max(
            hump.floor,
            float(residual.unexplainable(np.linspace(hump.first, hump.stop, _FLANK_BLOCKS).astype(np.int64)).max()),
        )
        middle = residual.power[max(1, round(hump.centre) - half) : round(hump.centre) + half + 1].mean()
        return bool(
            middle > _LEAST_HEIGHT * floor and hump.power * residual.lens.noise_bandwidth > residual.clearance * floor
        )

    def floor_beyond(self, hump: Hump) -> float:
        """What was taken for the floor beside a wide hump's top may have been the hump itself."""
        power, reach = self._residual.power, max(REACH, round(2 * hump.spread))
        sides = power[max(1, hump.first - reach) : hump.first], power[hump.stop : hump.stop + reach]
        if min(map(len, sides)) < REACH // 2:
            return math.inf
        return (
            sum(float(np.partition(side, len(side) // 4)[len(side) // 4]) for side in sides) / 2 / QUARTILE_OF_THE_MEAN
        )

    def _extent(self, top: int, width: int, floor: float) -> tuple[int, int, Hump | None]:
        """The bins of the hump at `top`, and the known hump that it is a shoulder of, if any."""
        power, half = self._residual.power, width // 2
        below = max((hump for hump in self.found if hump.stop <= top), default=None)
        above = min((hump for hump in self.found if hump.first > top), default=None)
        first = max(top - _VIEW * width, below.stop if below else 1)
        stop = min(top + _VIEW * width + 1, above.first if above else len(power))
        sums = np.cumsum(power.take(np.arange(first - half - 1, stop + half), mode="clip"))
        means = (sums[2 * half + 1 :] - sums[: -2 * half - 1]) / (2 * half + 1)
        valley = 10 ** (max(_LEAST_VALLEY, _RIPPLE / math.sqrt(width)) / 10)
        start = top - first
        down, down_is_open = _run(means[start::-1], valley, floor)
        up, up_is_open = _run(means[start:], valley, floor)
        neighbour = None
        if below and first == below.stop and down_is_open:
            neighbour = below
        elif above and stop == above.first and up_is_open:
            neighbour = above
        return top - down + 1, top + up, neighbour

    def _measured(self, first: int, stop: int, floor: float) -> Hump | None:
        excess = self._residual.power[first:stop] - floor
        so_far = np.cumsum(excess)
        if not so_far[-1] > 0:
            return None
        # Long skirts weigh much in a mean, so it is taken over as many bins to either side of the median.
        median = int(np.argmax(so_far >= so_far[-1] / 2))
        half = max(min(median, len(excess) - 1 - median), self._residual.lens.lobe + 1)
        even = np.arange(max(0, median - half), min(len(excess), median + half + 1))
        weight = excess[even].sum()
        centre = float(excess[even] @ even / weight) if weight > 0 else -1
        if not 0 <= centre < len(excess):
            return None
        spread = math.sqrt(max(0, excess @ (np.arange(len(excess)) - centre) ** 2 / so_far[-1]))
        return Hump(first, stop, first + centre, float(so_far[-1]) / self._residual.lens.noise_bandwidth, spread, floor)


def _run(means: Floats, valley: float, floor: float) -> tuple[int, bool]:
    """How many of `means`, which start at a top and go outwards, belong to it; and whether no end was met."""
    highest, lowest = np.maximum.accumulate(means), np.minimum.accumulate(means)
    has_faded = means < np.maximum(_DEEPEST * highest, _OVER_THE_FLOOR * floor)
    has_risen_again = (means > valley * lowest) & (means[0] > valley * lowest)
    ends = np.flatnonzero(has_faded | has_risen_again)
    if not len(ends):
        return len(means), bool(means[0] <= valley * lowest[-1])
    return (int(ends[0]) if has_faded[ends[0]] else int(means[: ends[0]].argmin())) + 1, False
