"""Where a record's lines are, before any is measured."""

from bisect import bisect, insort
from functools import cached_property

import numpy as np

from ...model import Floats
from .record import Look, Record, noise_in
from .regions import linked
from .series import pulse_train
from .summits import CLEAR, Region, summits
from .window_transform import HANN, Window

SLOW = 8
"""Cycles. A slower line has no room for a valley below it."""
_FLANK = 32  # Bins to either side of a region, which show the noise.
_NEAR, _FAR = 16, 48  # Bins above a slow line, and above those, that show how the noise slopes.
_SLOPE_ERROR = 1  # The power of the frequency with which the noise falls may be so much steeper than those show.
_STEEPEST = 4


class Survey:
    """`flat` is a window that sees more of the record's ends than Hann's does, or None to leave those out."""

    def __init__(self, x: Floats, record: Record, flat: Window | None, bins: range) -> None:
        self.record, self.trend = record, record.trend()
        self.looks = [record.look(window, self.trend) for window in (HANN, flat) if window]
        harmonics = pulse_train(x, self.looks, record.dust)
        centres = [harmonic.centre for harmonic in harmonics]
        found = summits(self.looks, bins, record.dust)
        holding_one = [each for each in found if bisect(centres, each.last) - bisect(centres, each.first) <= 1]
        self.regions = linked(holding_one + harmonics, self.looks)
        """Strongest first."""
        if slow := self._slow_region():
            self.regions = sorted([*self.regions, slow], key=lambda region: -region.power)

    @property
    def sharp(self) -> Look:
        """The look in which a strong line hides least."""
        return self.looks[0]

    @cached_property
    def rough_lines(self) -> tuple[Floats, Floats]:
        """The cycles and the rough amplitude of each, and last of the trend."""
        lines = [(region.centre, region.power) for region in self.regions if not region.is_doubtful]
        cycles, power = np.array([*lines, (0, self.trend[1:] @ self.trend[1:])]).T
        return cycles, np.sqrt(power)

    def holders(self, cycles: float) -> list[Region]:
        return [region for region in self.regions if region.first <= cycles <= region.last]

    def add(self, found: Region, after: Region) -> None:
        """A region that came to light when another was measured."""
        insort(self.regions, found, lo=self.regions.index(after) + 1, key=lambda region: -region.power)

    def noise_at(self, region: Region) -> float:
        """The power of the noise in a bin. A strong line's own floor is only its sidelobes."""
        flanks = self.sharp.power[max(1, region.first - _FLANK) : region.last + _FLANK]
        return max(min(region.floor, noise_in(flanks)), self.record.dust)

    def _slow_region(self) -> Region | None:
        """That of the tallest of the first bins, on a floor that is carried down from the bins above."""
        power = self.sharp.power
        k = 1 + int(power[1:SLOW].argmax())
        above = np.arange(k + 3, min(k + 3 + _NEAR + _FAR, len(power)))
        near, far = above[:_NEAR], above[_NEAR:]
        if len(near) < _NEAR // 2 or self.holders(k):
            return None
        slope = 0.0
        if len(far):
            fall = (noise_in(power[near]) + self.record.dust) / (noise_in(power[far]) + self.record.dust)
            slope = float(np.clip(np.log(fall) / np.log(far.mean() / near.mean()) + _SLOPE_ERROR, 0, _STEEPEST))
        floor = max(noise_in(power[near] * (near / k) ** slope), noise_in(power[above]), self.record.dust)
        # Taking off the trend has taken part of so slow a line, so its power is that of the bare bins.
        bare = float(np.sum(np.abs(self.record.bins[max(1, k - 2) : k + 3]) ** 2))
        return Region(1, k + 2, k, 0, bare, floor, is_doubtful=True) if bare > CLEAR * noise_in(power[near]) else None
