"""A signal's spectrum, of the whole or frame by frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..dsp import backends, frames, windows
from ..model import Floats, Recipe, Spectrum
from ..table import Block, Curves, Levels, Spectrogram, Table
from . import limits
from .columns import FRAME, K, time_column
from .options import Shaping
from .rows import BinOptions, Bins, FormOptions, SpectrumRows
from .shaping import frame_centres, padded_length, shaping_facts, start_framing
from .source import Source

_NAIVE_CHANNELS_AS_ONE = 4  # Channels share their basis functions, so this many cost about as much as one.
_COPIES_OF_A_FRAME = 6  # As it is read, held, cut, prepared, transformed and turned into rows.
_LEVELS_IN_DECIBELS = {"db": True, "amplitude": False}


@dataclass(frozen=True)
class AnalyzeOptions:
    shaping: Shaping
    bins: BinOptions
    form: FormOptions
    backend: backends.Backend = "fft"
    records_trends: bool = True
    """Whether the record keeps each frame's trend, which an endless stream could not afford."""

    def __post_init__(self) -> None:
        self.shaping.require_frame_for_hop()
        self.form.require_phase()


def analyze(source: Source, options: AnalyzeOptions) -> Table:
    return _by_frame(source, options) if options.shaping.frame else _whole(source, options)


def _whole(source: Source, options: AnalyzeOptions) -> Table:
    shaping, channels = options.shaping, len(source.channels)

    def require_room(n: int) -> None:
        points = padded_length(n, shaping.pad)
        limits.refuse_slow_naive(options.backend, points, transforms=1 + channels // _NAIVE_CHANNELS_AS_ONE)
        limits.require_room_for_transform(n, points, channels=channels, copies=_copies_of_the_whole(options))

    x = source.whole(require_room)[None]
    n, points = source.count, padded_length(source.count, shaping.pad)
    recipe = Recipe(shaping.window or "rect", shaping.detrend)
    window = windows.window(recipe.window, n)
    bins = Bins(options.bins, points, source.rate)
    rows = SpectrumRows(options.form, bins, source.channels, float(window.sum()))
    x, trend = frames.prepare(x, window, shaping.detrend, points)
    spectrum = Spectrum(backends.forward(x, options.backend, partial(source.report.progress, "transforming")), points)
    limits.refuse_overflow(spectrum.values)
    source.report.facts.extend(shaping_facts(recipe.window, shaping.detrend, size=n, points=points))
    return Table(
        "spectrum",
        rows.columns,
        rows.slices(spectrum),
        record=partial(_record, source, points, options, recipe, [trend]),
        summary=partial(source.summary, points),
        chart=Curves(bins.x, rows.value_columns, "spectrum", bins.range()),
        screen_chart=Levels(bins.x, bins.range(), _LEVELS_IN_DECIBELS.get(options.form.form)),
        channels=source.channels,
        levels=rows.amplitudes,
        group=2,
    )


def _copies_of_the_whole(options: AnalyzeOptions) -> int:
    copies = 2  # The samples, and their spectrum.
    if options.shaping != Shaping():
        copies += 1  # The samples as they were prepared.
    if options.bins.top:
        copies += 1  # The magnitudes to rank.
    if options.form.unwrap:
        copies += 2  # The phase, and its turns.
    return copies


def _by_frame(source: Source, options: AnalyzeOptions) -> Table:
    shaping, channels = options.shaping, len(source.channels)
    size, hop, samples = start_framing(source, shaping)
    points = padded_length(size, shaping.pad)
    limits.require_room_for_transform(size, points, channels=channels, copies=_COPIES_OF_A_FRAME)
    transforms = channels * (source.expected or 0) // hop
    limits.refuse_slow_naive(options.backend, points, transforms=1 + transforms // limits.NAIVE_FRAMES_AS_ONE)
    recipe = Recipe(shaping.window or "hann", shaping.detrend, size, hop)
    window = windows.window(recipe.window, size)
    bins = Bins(options.bins, points, source.rate)
    rows = SpectrumRows(options.form, bins, source.channels, float(window.sum()))
    source.report.facts.extend(shaping_facts(recipe.window, shaping.detrend, size=size, points=points, hop=hop))
    trends: list[Floats] = []

    def blocks() -> Iterator[Block]:
        rows_done = 0
        for batch in frames.cut(frames.centred(samples, size, hop), size, hop, points=points):
            x, trend = frames.prepare(batch, window, shaping.detrend, points)
            if options.records_trends and shaping.detrend != "none":
                trends.append(trend)
            spectrum = Spectrum(backends.forward(x, options.backend), points)
            limits.refuse_overflow(spectrum.values)
            for block in rows.slices(spectrum):
                frame = np.arange(rows_done, rows_done + len(block[0])) // bins.per_frame
                rows_done += len(frame)
                yield [frame, frame_centres(frame, hop, 0, source.rate), *block]

    time = time_column(source.rate)
    return Table(
        "spectrum",
        [FRAME, time, *rows.columns],
        blocks(),
        record=partial(_record, source, points, options, recipe, trends),
        summary=partial(source.summary, points),
        chart=Spectrogram(FRAME, time, K, bins.x, bins.range()),
        channels=source.channels,
        levels=rows.amplitudes,
        group=2,
        live_time=time if source.piped else None,
    )


def _record(
    source: Source, points: int, options: AnalyzeOptions, recipe: Recipe, trends: list[Floats]
) -> dict[str, Any]:
    done = vars(recipe) | {"samples": source.count}
    if trends and recipe.detrend != "none":
        done["trend"] = np.concatenate(trends)
    known = {name: value for name, value in done.items() if value is not None}
    return {"n": points, **source.record(), "form": options.form.form, **known}
