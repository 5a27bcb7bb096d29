"""The tones in a signal."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..dsp import frames
from ..dsp.forms import decibels
from ..dsp.peaks import Finder, points_for
from ..errors import Failure
from ..model import Floats
from ..table import Block, Column, Marks, Points, Slices, Table
from . import limits
from .backdrop import Backdrop
from .columns import CHANNEL, FILE, FRAME, axis_columns, decibel_column, phase_column, shared_unit, time_column
from .options import Band, Shaping
from .rows import BinOptions, band_rate
from .shaping import frame_centres, shaping_facts, start_framing
from .source import Source

_MOST_HIDDEN = 6  # dB
_RANK = Column("rank", "key", "count")
_finder = lru_cache(maxsize=2)(Finder)  # The files of a batch are often of one length.


@dataclass(frozen=True)
class PeaksOptions:
    shaping: Shaping
    top: int = 10
    band: Band | None = None
    degrees: bool = False
    is_drawn: bool = False
    """Whether a view will want the spectrum behind the tones."""

    def __post_init__(self) -> None:
        self.shaping.require_frame_for_hop()


class _Columns:
    def __init__(self, options: PeaksOptions, rate: float | None, unit: str) -> None:
        self.time = time_column(rate) if options.shaping.frame else None
        self.f, self.hz = axis_columns(("f", "hz"), rate)
        if not rate:  # Then `hz` is empty.
            self.f, self.hz = replace(self.f, is_spare=False), replace(self.hz, is_spare=True)
        self.amplitude, self.level = Column("amplitude", unit=unit), decibel_column("dB", unit)
        framed = [FRAME, self.time] if self.time else []
        values = [self.amplitude, self.level, phase_column(options.degrees)]
        self.all = [FILE, CHANNEL, *framed, _RANK, self.f, self.hz, *values]

    def levels(self, block: Block) -> Floats:
        return block[self.all.index(self.amplitude)][None]


def peaks(source: Source, options: PeaksOptions) -> Table:
    shaping, report = options.shaping, source.report
    band = _band_in_f(options.band, source.rate)
    channels = len(source.channels)
    hop = None
    if shaping.frame:
        size, hop, samples = start_framing(source, shaping)
        limits.require_room_for_transform(size, points_for(size), channels=channels, copies=8)
        batches = frames.cut(samples, size, hop, points=2 * size)
    else:
        copies = 7 + channels * (4 if options.is_drawn else 1)
        x = source.whole(lambda n: limits.require_room_for_transform(n, points_for(n), channels=1, copies=copies))
        size, batches = source.count, iter([x[None]])
        report.progress("measuring", None)
    finder = _finder(shaping.window or "hann", size)
    report.facts.extend(shaping_facts(finder.window, shaping.detrend, size=size, points=size, hop=hop))
    if not hop and (hidden := max(map(finder.hidden_decibels, x))) > _MOST_HIDDEN:
        report.warn(f"the window hides most of the sound ({hidden:.0f} dB), so levels read low; use --frame or --start")
    columns = _Columns(options, source.rate, shared_unit(source.channels))
    backdrop, chart = None, None
    if options.is_drawn:
        backdrop = Backdrop(source, finder.weights, shaping.detrend, BinOptions(band=options.band), hop)
        along = columns.hz if source.rate else columns.f
        chart = Marks(backdrop.table(), along, columns.level, _RANK, CHANNEL, columns.time)

    def blocks() -> Iterator[Block]:
        done = 0
        for batch in batches:
            limits.refuse_overflow(np.vecdot(batch, batch) * size**2)
            tones = finder.find(batch.reshape(-1, size), shaping.detrend, options.top, band)
            frame = done + tones.row // channels
            if backdrop:
                backdrop.add(batch, done)
            done += len(batch)
            yield [
                np.full(len(frame), source.name, object),
                np.array([channel.name for channel in source.channels], object)[tones.row % channels],
                *([frame, frame_centres(frame, hop, size // 2, source.rate)] if hop else []),
                tones.rank,
                tones.f,
                tones.f * (source.rate or np.nan),
                tones.amplitude,
                decibels(tones.amplitude),
                np.degrees(tones.phase) if options.degrees else tones.phase,
            ]

    def record() -> dict[str, Any]:
        done = {"window": finder.window, "detrend": shaping.detrend, "samples": source.count}
        return {"n": size, **source.record(), **done, **({"frame_size": size, "hop": hop} if hop else {})}

    return Table(
        "peaks",
        columns.all,
        blocks() if hop else Slices.of(next(blocks())),
        record=record,
        summary=partial(source.summary, size),
        chart=chart,
        levels=columns.levels,
        group=3,
        live_time=columns.time if source.piped else None,
        row_noun="tones",
    )


def peaks_of_many(options: PeaksOptions) -> Table:
    """The table, still with no rows, that the tones of several inputs are gathered in."""
    columns = _Columns(options, rate=1, unit="")
    chart = Points([columns.hz, columns.f], columns.level, FILE)
    return Table("peaks", columns.all, [], chart=chart, levels=columns.levels, group=3, row_noun="tones")


def _band_in_f(band: Band | None, rate: float | None) -> tuple[float, float]:
    if band is None:
        return 0, 0.5
    rate = band_rate(rate)
    if band[0] > rate / 2:
        raise Failure(f"--band is empty: the spectrum ends at {rate / 2:g} Hz; lower it")
    return band[0] / rate, min(band[1] / rate, 0.5)
