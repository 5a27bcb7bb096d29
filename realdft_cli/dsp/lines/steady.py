"""Explaining peaks by steady tones: fit, subtract, look again, and judge against what is left."""

from typing import NamedTuple

import numpy as np

from ...model import Bools, Floats, Ints
from . import tone_fit
from .residual import Residual
from .tone_fit import NO_TONES, Steady, are_near

DRIFT = 0.9
"""Cycles. Anything slower is a trend."""
_SLOWEST_ON_A_TREND = 1.5  # Cycles. A parabola takes up too much of a slower tone for the two to be told apart.
_WHOLE_TREND = 3  # Terms: an offset, a ramp and a parabola.
_UNRESOLVED = 0.8  # Bins. Two tones that come closer are standing in for one that changes.
NEAR = 4
"""Bins beyond the main lobe, within which a tone has to explain what there is."""
_PART_OF_A_TREND = 4  # Cycles. On a trend, anything slower that is not steady is a bend in it.
_MOST_UNEXPLAINED = 0.01  # Of a steady tone's power.
_SHAPED_LIKE_A_TONE = 0.1  # A peak that leaves more of its power beside it may be noise, and counts towards the floor.
_LEAST_NOISE_LEFT = 0.05
NOISE_BY_CHANCE = 3
"""Times its mean, which the noise in a dozen bins seldom passes."""
_SCREENING_STEPS = 2  # Enough to tell which peaks are worth a whole fit.
_MOST_HIDDEN = 3  # Tones that may be found behind one peak.
_FEW_PLACES = 3  # With more, the source most likely wanders as a whole, and one look at each is all that it is worth.
_SHOWN_OF_A_HIDDEN_TONE = 0.3  # Of its power, in the residual. The tone that it hides behind takes the rest.
_WORTH_A_LOOK = 0.3  # Of the clearance.
_HIDDEN_OVER_BEYOND = 100  # A hidden tone that will prove steady leaves a peak this far above the bins further out.
_FIT_ERROR = 1e-10  # Of a tone's power. The fit is no more exact, so less than this beside it is no sign of another.


class Explained(NamedTuple):
    steady: Steady
    """These have been subtracted."""
    floor: Floats
    unsteady: Steady
    """These stand clear of the noise, but are only a part of something wider. They have been put back."""
    unsteady_floor: Floats


class _Verdict(NamedTuple):
    floor: Floats
    is_clear: Bools
    """Whether it stands clear of the noise."""
    is_steady: Bools
    """Whether it does, and also explains what lies near it."""


class Explanation:
    """The steady tones at and near some peaks. All of `tones` are subtracted from the residual, until `finish`."""

    def __init__(self, residual: Residual, start: Steady) -> None:
        self._residual, self._near = residual, residual.lens.lobe + NEAR
        screened = self._fitted(start, _SCREENING_STEPS)
        residual.subtract(screened.tones)
        self.tones = self._without_noise(screened.tones)
        is_done = screened.is_settled and len(self.tones.cycles) == len(screened.tones.cycles) == 1
        if not is_done and (len(self.tones.cycles) or residual.trend_terms > 1):
            self.tones = self._refitted(self.tones, self.tones)
        self._verdict = self._judge(self.tones)

    @property
    def clear(self) -> Steady:
        return self.tones.only(self._verdict.is_clear)

    def look_again(self, bins: tuple[float, float], least_power: float) -> None:
        """Try further tones where those so far leave a peak. They are kept only if all near them then prove steady.

        Only tones within `bins` that could have `least_power` are worth that.
        """
        places = self._hiding_places(self.tones, self._verdict, least_power)
        places = places[(places >= bins[0]) & (places <= bins[1])]
        if not len(places):
            return
        is_involved = are_near(self.tones.cycles, places, self._residual.lens.leak_reach + self._near)
        others, accepted = self.tones.only(~is_involved), self.tones.only(is_involved)
        tried, first_places, failed = accepted, places, np.empty(0)
        for _ in range(_MOST_HIDDEN if len(places) <= _FEW_PLACES else 1):
            count = len(tried.cycles)
            tried = self._refitted(tried, tried.plus(self._residual.guesses(places)))
            verdict = self._judge(tried)
            # Tones that have moved, or are new, must all be steady for a neighbourhood to be accepted.
            is_new = are_near(tried.cycles, places, self._near)
            doubts = tried.cycles[is_new & verdict.is_clear & ~verdict.is_steady]
            unsettled = places[are_near(places, doubts, self._near)]
            is_settled = ~are_near(tried.cycles, unsettled, 2 * self._near)
            accepted = tried.only(is_settled).plus(accepted.only(are_near(accepted.cycles, unsettled, 2 * self._near)))
            failed = np.append(failed, places[~are_near(places, tried.cycles[count:], self._near)])
            places = self._hiding_places(tried, verdict, least_power)
            places = places[are_near(places, first_places, self._near + 1) & ~are_near(places, failed, self._near)]
            if not len(places):
                break
        if len(unsettled):
            self._residual.put_back(tried)
            self._residual.subtract(accepted)
        is_needless = ~self._judge(accepted).is_clear & are_near(accepted.cycles, first_places, self._near)
        if is_needless.any():  # They stood in for a hidden tone, or were tried in vain.
            accepted = self._refitted(accepted, accepted.only(~is_needless))
        self.tones = others.plus(accepted)
        self._verdict = self._judge(self.tones)

    def finish(self) -> Explained:
        tones, verdict = self.tones, self._verdict
        is_steady, is_unsteady = verdict.is_steady, verdict.is_clear & ~verdict.is_steady
        if self._residual.trend_terms == _WHOLE_TREND:
            is_unsteady &= tones.cycles >= _PART_OF_A_TREND
        self._residual.put_back(tones.only(~is_steady))
        self._residual.keep_subtracted(tones.only(is_steady))
        return Explained(
            tones.only(is_steady), verdict.floor[is_steady], tones.only(is_unsteady), verdict.floor[is_unsteady]
        )

    def _without_noise(self, tones: Steady) -> Steady:
        """Those that stand clear of a floor from which only the peaks that are shaped like tones are gone.

        That lets a crowd of tones uncover the floor beneath them, but not a crowd of peaks of noise.
        """
        residual = self._residual
        is_shaped = self._left_beside(tones) < _SHAPED_LIKE_A_TONE * tones.power * residual.lens.noise_bandwidth
        residual.put_back(tones.only(~is_shaped))
        is_clear = tones.power > residual.clearance * residual.floor(tones.bins)
        # A series goes on past the tones that were fitted, and its last ones keep the rest from being pulled aside.
        is_kept = is_clear | (is_shaped & are_near(tones.cycles, tones.cycles[is_clear & is_shaped], self._near))
        changes = is_kept != is_shaped
        residual.subtract(Steady(tones.cycles, np.where(is_kept, 1, -1) * tones.phasor).only(changes))
        return tones.only(is_kept)

    def _refitted(self, subtracted: Steady, start: Steady) -> Steady:
        """The fit from `start`, which takes the place of tones that have been subtracted."""
        tones = self._fitted(start, tone_fit.MOST_STEPS, subtracted).tones
        self._residual.subtract(tones.plus(Steady(subtracted.cycles, -subtracted.phasor)))
        return tones

    def _fitted(self, start: Steady, steps: int, subtracted: Steady = NO_TONES) -> tone_fit.Fit:
        """A fit in which no tone is a drift and no two have run together. Its trend is subtracted."""
        residual = self._residual
        while True:
            found = tone_fit.fit(residual.lens, residual.values, start, residual.trend_terms, steps, subtracted)
            tones = found.tones
            is_drift = tones.cycles < (_SLOWEST_ON_A_TREND if residual.trend_terms == _WHOLE_TREND else DRIFT)
            are_close = np.abs(tones.cycles[:, None] - tones.cycles) < _UNRESOLVED
            is_lost = is_drift | np.tril(are_close, -1).any(axis=1)  # Of two, the one that came later.
            if not is_lost.any():
                residual.subtract_trend(found.trend)
                return found
            if is_drift.any():
                residual.trend_terms = _WHOLE_TREND
            # Those that were pulled aside by a lost one begin again, and the others go on from where they are.
            begins_again = are_near(start.cycles, start.cycles[is_lost], self._near)
            start = Steady(*(np.where(begins_again, old, new) for old, new in zip(start, tones, strict=True)))
            start = start.only(~is_lost)

    def _judge(self, tones: Steady) -> _Verdict:
        residual = self._residual
        floor, left = residual.floor(tones.bins), self._left_beside(tones)
        is_clear = tones.power > residual.clearance * floor
        is_only_noise = left < NOISE_BY_CHANCE * floor * (2 * self._near + 1)
        is_little = left < _MOST_UNEXPLAINED * tones.power * residual.lens.noise_bandwidth
        return _Verdict(floor, is_clear, is_clear & (is_only_noise | is_little))

    def _left_beside(self, tones: Steady) -> Floats:
        """The power that is left near each tone, with the noise that its neighbours will have absorbed.

        A tone has three real weights, and a bin two real numbers. Under Hann, tones at a density of d a bin leave
        about (1 - 1.5 d)^3 of noise.
        """
        near = self._residual.around(tones.bins, np.arange(-self._near, self._near + 1), 0)
        neighbours = (np.abs(tones.cycles[:, None] - tones.cycles) <= self._near).sum(axis=1) - 1
        share_left = np.maximum((1 - 1.5 * neighbours / near.shape[1]) ** 3, _LEAST_NOISE_LEFT)
        return np.asarray(near.sum(axis=1) / share_left)

    def _hiding_places(self, tones: Steady, verdict: _Verdict, least_power: float) -> Ints:
        """The highest peak of the residual beside each clear tone, where there is one, and only one for neighbours."""
        residual, half, floor = self._residual, self._near, verdict.floor
        near = residual.around(tones.bins, np.arange(-half, half + 1), 0)
        heights = near.max(axis=1)
        least = np.maximum(_WORTH_A_LOOK * residual.clearance * floor, _FIT_ERROR * tones.power)
        # One that is too weak to be listed still matters at the end of a series, whose last tones it spoils.
        ends_a_series = ~verdict.is_steady & are_near(tones.cycles, tones.cycles[verdict.is_steady], 2 * half)
        matters = ends_a_series | (heights > _SHOWN_OF_A_HIDDEN_TONE * least_power)
        is_worth_it = verdict.is_clear & (heights > least) & matters
        if not is_worth_it.any():
            return np.empty(0, np.int64)
        # Where the residual goes on further out, the line wanders, and a few more tones would not explain it.
        further = np.arange(half + 1, 2 * half + 1)
        beyond = np.sort(residual.around(tones.bins, np.concatenate([-further, further]), 0))[:, half]
        is_worth_it &= (beyond < NOISE_BY_CHANCE * floor) | (heights > _HIDDEN_OVER_BEYOND * beyond)
        places = np.unique((tones.bins - half + near.argmax(axis=1))[is_worth_it])
        places = places[residual.are_summits(places)]
        heights = residual.power[places]
        is_outdone = (np.abs(places[:, None] - places) <= half) & (heights[:, None] < heights)
        return np.asarray(places[~is_outdone.any(axis=1)])
