"""The pitch through time: in each frame, the candidate on the best path through the frames around it.

A path gains the strengths of its candidates, and pays for each jump in pitch and for each start or end of it. It is
judged over only a few frames each way, so that a live signal is followed closely.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...model import Floats, Ints
from ...system.parallel import threaded_map
from .register import PEAKS, Register, Taste

_VOICED = 0.55  # The strength that having no pitch has, against a pitch in the middle of the range.
_OCTAVE_BONUS, _OTHER_OCTAVE_BONUS = 0.02, 0.05
"""In strength, for each octave of f, since whatever repeats after one period also does after two. It is more for other
signals than sound, which repeat less exactly."""
_JUMP, _ON_OR_OFF, _WIDEST_JUMP = 0.35, 0.14, 2  # Costs: of an octave, and of a start or end; then octaves. As Praat's.
_QUIET = 0.1  # Of the rms of the loudest lasting sound nearby. Under it a pitch must be clearer, and at half none is.
_FORGETTING = 10 ** (-0.01 / 10)  # Of that loudest power, in a usual step: 1 dB a second for sound.
_BEHIND, _AHEAD, _LIVE_AHEAD, _LOUDNESS_AHEAD = 8, 2, 1, 512  # Usual steps.
_MOST_FINER = 4  # With still shorter steps, the path is judged over less time.
_RIVALS = 4  # In each frame, from all the registers together.
_BATCH_FRAMES, _BATCH_SAMPLES = 1000, 1 << 18
_HEARD_EDGES = (75, 480, 1900)  # Hz. The second register holds all speech.
_HEARD_WINDOW, _HEARD_STEP, _HEARD_MIDDLE = 0.02, 0.01, 500  # Seconds, seconds and Hz.
_OTHER_WINDOW = 96  # Samples, at least. In fewer, noise often seems to repeat.
_UNDER, _CLEAR_RHYTHM, _DRIFTS_COST = (3.3, 12), 0.6, 0.4
"""A wave that is so many times slower than a clear rhythm is more likely a drift under it, as breathing is under a
heartbeat, and loses so much. Less than that may be a fundamental under its harmonic, and more a rhythm under hum."""
_SUSTAINED = 12  # Usual steps. A louder sound that is briefer is a bump, and makes nothing else quiet.
_OTHER_REGISTERS = 3  # The ratio of their ends.
_STEPS_A_PERIOD = 16  # Of the lowest pitch, for other signals than sound.
_NARROWEST = 1.15  # The least ratio of a register's ends.


class Track(NamedTuple):
    """Each shaped (frames, channels)."""

    f: Floats
    """NaN where nothing repeats."""
    clarity: Floats
    power: Floats


class _Stretch(NamedTuple):
    """Samples around some frames."""

    x: Floats
    start: int
    centres: Ints


class Tracker:
    def __init__(
        self, band: tuple[float, float], hop: int | None, audio_rate: float | None, n: int, *, is_chosen: bool = False
    ) -> None:
        """`band` is in cycles a sample. `audio_rate` is given for sound, whose registers and pace are the ear's.

        The signal has at least n samples. In a band that `is_chosen`, the multiple of a period may be what is sought.
        """
        low, high = band
        if audio_rate:
            edges, least_window = [hz / audio_rate for hz in _HEARD_EDGES], _HEARD_WINDOW * audio_rate
            usual_step = max(_HEARD_STEP * audio_rate, 1 / (_STEPS_A_PERIOD * low))
            middle = min(high, _HEARD_MIDDLE / audio_rate)
        else:
            count = math.ceil(math.log(high / low, _OTHER_REGISTERS))
            edges, least_window = np.geomspace(low, high, count + 1).tolist(), _OTHER_WINDOW
            usual_step, middle = max(1, 1 / (_STEPS_A_PERIOD * low)), min(high, _OTHER_REGISTERS**2 * low)
        inside = [edge for edge in edges if _NARROWEST * low < edge < high / _NARROWEST]
        bonus = _OCTAVE_BONUS if audio_rate else _OTHER_OCTAVE_BONUS
        taste, least_window = Taste(bonus, math.inf if is_chosen else high), min(least_window, 0.8 * n - 2)
        ranges = pairwise([low, *inside, high])
        self._registers = [Register(*ends, least_window, taste, is_sound=bool(audio_rate)) for ends in ranges]
        self._no_pitch = _VOICED + bonus * math.log2(middle)
        self._is_sound, self._unbeatable = bool(audio_rate), 1 + bonus * math.log2(middle)
        self.first_centre = max(each.half_window for each in self._registers)
        self._reach = max(each.reach for each in self._registers)
        self._loudness_half = math.ceil(max(1 / low, least_window) / 2)
        self._steps_a_hop = max(1, round(hop / usual_step)) if hop else 1
        self._step = hop / self._steps_a_hop if hop else round(usual_step)
        self._finer = min(usual_step / self._step, _MOST_FINER)

    def follow(self, blocks: Iterable[Floats], *, live: bool) -> Iterator[Track]:
        """A frame for each hop. With `live` they come as soon as they can, and only the past says what is quiet."""
        judged = (map if live else threaded_map)(self._candidates, self._with_loudness(self._stretches(blocks, live)))
        behind, ahead = round(_BEHIND * self._finer), round((_LIVE_AHEAD if live else _AHEAD) * self._finer)
        waited_for = ahead if live else round(_LOUDNESS_AHEAD * self._finer)
        held, first, done = np.empty(0), 0, 0  # `held` begins with frame `first`.
        for more in chain(judged, [None]):
            if more is not None:
                held = np.concatenate([held, more]) if len(held) else more
            ready = first + len(held) - (0 if more is None else waited_for + (0 if live else ahead))
            if ready > done:
                loudest = held[..., -1] if live else _most_ahead(held[..., -1], waited_for)
                track = self._best_path(held[: ready - first + ahead], loudest[: ready - first + ahead], behind, ahead)
                rows = slice(done - first + -done % self._steps_a_hop, ready - first, self._steps_a_hop)
                yield Track(*(each[rows] for each in track))
                done, dropped = ready, max(0, ready - behind - first)
                held, first = held[dropped:], first + dropped

    def _stretches(self, blocks: Iterable[Floats], live: bool) -> Iterator[_Stretch]:
        """The signal keeps its first and its last value beyond its ends, as far as the filters reach."""
        parts: list[Floats] = []
        start, end, done = -self._reach, 0, 0
        batch = max(1, min(_BATCH_FRAMES, int(_BATCH_SAMPLES / self._step)))
        for block in chain(blocks, [None]):
            if block is None:
                parts.append(parts[-1][:, -1:].repeat(self._reach, axis=1))
            else:
                parts += [block] if parts else [block[:, :1].repeat(self._reach, axis=1), block]
                end += block.shape[1]
            last_centre = end - 1 - (self.first_centre if block is None else self._reach)
            ready = math.floor((last_centre - self.first_centre) / self._step + 1e-9) + 1
            ready -= 0 if live or block is None else ready % batch
            if ready <= done:
                continue
            x = np.concatenate(parts, axis=1)
            for first in range(done, ready, batch):
                steps = np.arange(first, min(first + batch, ready))
                centres = self.first_centre + np.rint(steps * self._step).astype(np.int64)
                begins = int(centres[0]) - self._reach
                yield _Stretch(x[:, begins - start : centres[-1] + self._reach + 1 - start], begins, centres)
            parts, start, done = (
                [x[:, begins - start + centres[-1] - centres[0] :]],
                int(centres[-1]) - self._reach,
                ready,
            )

    def _with_loudness(self, stretches: Iterator[_Stretch]) -> Iterator[tuple[_Stretch, Floats, Floats]]:
        """With each frame's power, and the greatest so far that lasted."""
        loudest, recent, count = np.zeros(1), None, max(1, round(_SUSTAINED * self._finer))
        for stretch in stretches:
            power = _Powers(stretch).around(self._loudness_half)
            fading = _FORGETTING ** (np.arange(1, power.shape[1] + 1) / self._finer)
            recent = np.concatenate(
                [np.zeros((len(power), count)) if recent is None else recent[:, -count:], power], axis=1
            )
            sustained = sliding_window_view(recent[:, 1:], count, axis=1).min(axis=2)
            so_far = np.maximum(np.maximum.accumulate(sustained / fading, axis=1), loudest[:, None]) * fading
            loudest = so_far[:, -1]
            yield stretch, power, so_far

    def _candidates(self, work: tuple[_Stretch, Floats, Floats]) -> Floats:
        """(frames, channels, values): the f, clarity and strength of each rival, the power, and the greatest so far."""
        (x, start, centres), power, loudest = work
        found = np.zeros((len(centres), len(x), 3, max(_RIVALS, PEAKS * len(self._registers))))
        found[:, :, 0], found[:, :, 2] = 1, -1
        powers = _Powers(work[0])
        # Between its beats, a heart's signal is all hum. So other signals than sound are judged over several windows.
        widening = 1 if self._is_sound else _OTHER_REGISTERS**2
        around = [powers.around(min(widening * each.half_window, self.first_centre)) for each in self._registers]
        for channel, samples in enumerate(x):
            rows, size = np.flatnonzero(power[channel] > (_QUIET / 2) ** 2 * loudest[channel]), float(np.ptp(samples))
            singles = ((samples - samples[0]) / (size or 1)).astype(np.float32)
            for at, register in enumerate(self._registers):
                if register.is_high:  # Where a lower note is beyond doubt, nothing here could win.
                    rows = rows[found[rows, channel, 2].max(axis=1) < self._unbeatable]
                if len(rows):
                    each = register.candidates(singles, start, centres[rows], around[at][channel, rows] / size**2)
                    found[rows, channel, :, at * PEAKS : (at + 1) * PEAKS] = np.stack(each, axis=1)
        if not self._is_sound:
            f, clarity, strength = (found[:, :, at, None, :] for at in range(3))
            ratio, is_clear = (
                f / f.swapaxes(2, 3),
                np.minimum(clarity, strength - self._no_pitch + _VOICED) > _CLEAR_RHYTHM,
            )
            found[:, :, 2] -= _DRIFTS_COST * (is_clear & (ratio > _UNDER[0]) & (ratio < _UNDER[1])).any(axis=3)
        best = np.argsort(-found[:, :, 2:], axis=3)[..., :_RIVALS]
        rivals = np.take_along_axis(found, best, axis=3).reshape(len(centres), len(x), -1)
        return np.concatenate([rivals, power.T[..., None], loudest.T[..., None]], axis=2)

    def _best_path(self, held: Floats, loudest: Floats, behind: int, ahead: int) -> Track:
        """Viterbi's recursion, run for every frame at once from `behind` frames before it and `ahead` after it."""
        (f, clarity, strength), power = np.split(held[..., :-2].T, 3), held[..., -2].T
        quietness = np.maximum(0, 2 - 2 * np.sqrt(power / np.maximum(loudest.T, 1e-300)) / _QUIET)
        gain = np.concatenate([[self._no_pitch + quietness], strength])
        octaves = np.log2(f)
        cost = np.zeros((_RIVALS + 1, *gain[..., 1:].shape))  # From, to, channel, frame.
        cost[1:, 1:] = _JUMP * np.minimum(np.abs(octaves[:, None, :, :-1] - octaves[None, :, :, 1:]), _WIDEST_JUMP)
        cost[0, 1:] = cost[1:, 0] = _ON_OR_OFF
        cost *= self._finer
        past, future = np.zeros(gain.shape), np.zeros(gain.shape)
        for _ in range(behind):
            past[..., 1:] = ((past + gain)[:, None, :, :-1] - cost).max(axis=0)
        for _ in range(ahead):
            future[..., :-1] = ((future + gain)[None, :, :, 1:] - cost).max(axis=1)
        best = (past + gain + future).argmax(axis=0)
        f, clarity = (np.take_along_axis(each, np.maximum(best - 1, 0)[None], axis=0)[0] for each in (f, clarity))
        is_heard = quietness < 1
        has_pitch = (best > 0) & is_heard & (clarity > 0)
        clarity = np.where(has_pitch, clarity, np.minimum(clarity, strength[0] - self._no_pitch + _VOICED))
        return Track(np.where(has_pitch, f, np.nan).T, (clarity.clip(0, 1) * is_heard).T, power.T)


class _Powers:
    """A stretch's variance in windows around its centres."""

    def __init__(self, stretch: _Stretch) -> None:
        self._x, self._at = stretch.x - stretch.x[:, :1], stretch.centres - stretch.start
        self._squares = self._x**2

    def around(self, half: int) -> Floats:
        edges, places = np.unique(np.append([self._at - half, self._at + half], 0), return_inverse=True)
        firsts, lasts = places[:-1].reshape(2, -1)
        means = []
        for values in (self._x, self._squares):
            parts = np.add.reduceat(values, edges, axis=1)
            sums = parts.cumsum(axis=1) - parts
            means.append((sums[:, lasts] - sums[:, firsts]) / (2 * half))
        variance = means[1] - means[0] ** 2
        return np.where(variance > 1e-12 * means[1].max(axis=1, keepdims=True), variance, 0)


def _most_ahead(values: Floats, count: int) -> Floats:
    """The greatest of each row and at least half of the `count` after it."""
    values, span = values.copy(), 1
    while 2 * span <= count and span < len(values):
        values[:-span] = np.maximum(values[:-span], values[span:])
        span *= 2
    return values
