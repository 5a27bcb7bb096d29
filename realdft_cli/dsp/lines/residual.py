"""A windowed spectrum that tones are taken out of, and the noise floor in what is left."""

import math

import numpy as np

from ...model import Bools, Complexes, Floats, Ints
from .footprint import Lens
from .tone_fit import NO_TONES, REACH, Steady

QUARTILE_OF_THE_MEAN = 0.2877
"""The power of noise in a bin has an exponential distribution, whose lower quartile is -ln(3/4) of its mean."""
_LEAST_FLANK = 12  # Bins. Fewer say too little about a floor.
_SHARE_OF_EACH_SIDE = 0.62  # More than half, so that the edge of a band of noise does not pass for a tone.
_ONE_SIDE_ALONE = 1.5  # It has half as many bins to go by, so it may be further off.
_NEAR_DC, _FAR_FROM_DC = 16, 48  # Bins above a place near DC, and above those, that show whether the floor slopes.
_SLOPING = 2  # If the near ones are this much louder, the noise is taken to be brown at least.
_FALSE_ALARMS = 1e-3  # A spectrum. Noise passes t times its mean in a bin with a chance of exp(-t).
_FOR_AN_UNSURE_FLOOR = 1.5  # The floor is itself judged from noise.
_NEIGHBOURS, _WITHIN_REACH = np.arange(-1, 2), np.arange(-REACH, REACH + 1)
_BOTH_SIDES = np.concatenate([-np.arange(1, REACH + 1), np.arange(1, REACH + 1)])


class Residual:
    def __init__(self, lens: Lens, spectrum: Complexes, dust: float, trend_terms: int) -> None:
        """It takes over `spectrum`. `dust` is the power of its rounding errors."""
        self.lens, self.values, self.dust = lens, spectrum, dust
        self.power: Floats = np.abs(spectrum)
        self.power *= self.power
        self.trend_terms = trend_terms
        """How many of an offset, a ramp and a parabola are fitted with the tones."""
        self.trend = np.zeros(3)
        """Their weights, as they have been subtracted."""
        self.clearance = _FOR_AN_UNSURE_FLOOR * math.log(lens.n / _FALSE_ALARMS)
        """How many times the floor's power a tone must have."""
        self._leaking = NO_TONES

    def subtract(self, tones: Steady) -> None:
        if len(tones.cycles):
            self._subtract(tones.bins, self.lens.footprints(tones.cycles, tones.phasor, REACH))

    def put_back(self, tones: Steady) -> None:
        self.subtract(Steady(tones.cycles, -tones.phasor))

    def subtract_trend(self, weights: Floats) -> None:
        if weights.any():
            self.trend = self.trend + weights
            self._subtract(np.zeros(1, np.int64), weights @ self.lens.trend(REACH).windowed)

    def keep_subtracted(self, tones: Steady) -> None:
        self._leaking = self._leaking.plus(tones)

    def _subtract(self, centres: Ints, footprints: Complexes) -> None:
        bins = centres[:, None] + _WITHIN_REACH
        inside = (bins >= 0) & (bins < len(self.values))
        bins = bins[inside]
        np.subtract.at(self.values, bins, footprints[inside])
        left = self.values[bins]
        self.power[bins] = left.real**2 + left.imag**2

    def around(self, places: Ints, offsets: Ints, outside: float) -> Floats:
        """The power at each place plus each offset, with `outside` for DC and past the ends."""
        bins = places[:, None] + offsets
        return np.where((bins > 0) & (bins < len(self.power)), self.power.take(bins, mode="clip"), outside)

    def are_summits(self, places: Ints) -> Bools:
        below, here, above = self.around(places, _NEIGHBOURS, 0).T
        return np.asarray((here > below) & (here >= above))

    def guesses(self, places: Ints) -> Steady:
        """Tones to start a fit from."""
        below, here, above = np.sqrt(self.power.take(places[:, None] + _NEIGHBOURS, mode="clip")).T
        shift = self.lens.lean_to_bins * (above - below) / (below + 2 * here + above)
        cycles = np.minimum(places + np.minimum(np.maximum(shift, -0.5), 0.5), self.lens.n / 2 - 0.5)
        return Steady(np.maximum(cycles, 1), self.values[places] * (1 - 2 * (places % 2)))

    def floor(self, places: Ints) -> Floats:
        """The mean power of the noise in a bin at each place, judged from both sides.

        Lower quartiles are used, which other lines hardly raise.
        """
        sides = self.around(places, _BOTH_SIDES, np.inf).reshape(len(places), 2, REACH)
        is_long_enough = np.isfinite(sides[:, :, _LEAST_FLANK - 1])
        quartiles = _lower_quartile(sides)
        floor = quartiles.sum(axis=1) * _SHARE_OF_EACH_SIDE
        if not is_long_enough.all():
            is_one_sided = ~is_long_enough.all(axis=1)
            floor[is_one_sided] = np.where(is_long_enough, quartiles, 0)[is_one_sided].max(axis=1) * _ONE_SIDE_ALONE
            are_low = ~is_long_enough[:, 0] & is_long_enough[:, 1]
            floor[are_low] = np.maximum(floor[are_low], self._floor_near_dc(places[are_low]))
            floor[~is_long_enough.any(axis=1)] = _lower_quartile(self.power[1 : 2 * _LEAST_FLANK + 1])
        return np.asarray(np.maximum(floor / QUARTILE_OF_THE_MEAN, self.unexplainable(places)))

    def unexplainable(self, places: Ints) -> Floats:
        """The power that is at each place whatever the signal: rounding error, and the far sidelobes of what has been
        subtracted, which the subtraction did not reach.
        """
        leaking = self._leaking
        if self.trend_terms > 1:
            leaking = leaking.plus(Steady(np.zeros(1), np.abs(self.trend[1:]).sum(keepdims=True) + 0j))
        if not len(leaking.cycles):
            return np.full(len(places), self.dust)
        distances = np.abs(places[:, None] - leaking.cycles)
        leaks = self.lens.sidelobe(np.maximum(distances, REACH)) * (distances > REACH / 2)
        return np.maximum((leaks @ np.abs(leaking.phasor)) ** 2, self.dust)

    def _floor_near_dc(self, places: Ints) -> Floats:
        """With no side below, the slope of the floor above is carried on down: noise often climbs steeply there."""
        steps = np.arange(1, _NEAR_DC + _FAR_FROM_DC + 1)
        above = self.around(places, steps, np.inf)
        near, far = _lower_quartile(above[:, :_NEAR_DC]), _lower_quartile(above[:, _NEAR_DC:])
        distances = (places + _NEAR_DC + _FAR_FROM_DC / 2) / (places + _NEAR_DC / 2)
        slope = np.log(np.maximum(near, 1e-150) / np.clip(far, 1e-150, 1e150)) / np.log(distances)
        slope = np.where(near > _SLOPING * far, np.clip(slope, 2, 4), 0)
        ratios = 1 + steps[: 2 * _NEAR_DC] / np.maximum(places, 1)[:, None]
        return _lower_quartile(above[:, : 2 * _NEAR_DC] * ratios ** slope[:, None])


def _lower_quartile(powers: Floats) -> Floats:
    """Along the last axis, of the finite values."""
    rows = np.sort(powers).reshape(-1, powers.shape[-1])
    quartiles: Floats = rows[np.arange(len(rows)), np.isfinite(rows).sum(axis=1) // 4]
    return quartiles.reshape(powers.shape[:-1])
