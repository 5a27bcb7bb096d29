"""The tones in a signal."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp import axes, events, frames
from ..dsp.decay import decaying_lines
from ..dsp.forms import decibels
from ..dsp.lines.steady import DRIFT
from ..dsp.peaks import Finder, Line, Tones, as_tones
from ..model import Floats, Ints
from ..system.parallel import forked_map
from ..table import Block, Column, Marks, Points, Slices, Table
from ..units import spelled
from . import limits
from .backdrop import Backdrop
from .columns import CHANNEL, FILE, FRAME, axis_columns, decibel_column, phase_column, shared_unit, time_column
from .options import Band, Shaping
from .rows import BinOptions, band_in_f, require_rate_for_axes
from .shaping import frame_centres, shaping_facts, start_framing
from .source import Source

DEFAULT_WINDOW = "hann"
_RANK = Column("rank", "key", "count")
_WORKING_COPIES = 2  # Of one channel: its spectrum, and that one's power and what is made of it.
_COPIES_FOR_A_VIEW, _COPIES_OF_A_FRAME = 3, 8
_RINGING = 0.1  # Of a brief sound's power, which its lines must hold. A click or a settling trend has none.
_LINES_OF_A_SOUND = 10
_GLIMPSES, _SHORTEST_GLIMPSE, _LONGEST_GLIMPSE = 64, 64, 4096  # A sweep is all but a tone in so small a part.
_FAR_STRONGER = 4


@dataclass(frozen=True)
class PeaksOptions:
    shaping: Shaping
    top: int = 10
    band: Band | None = None
    axis: tuple[str, ...] | None = None
    degrees: bool = False
    errors: bool = False
    decay: bool = False
    is_drawn: bool = False
    """Whether a view will want the spectrum behind the tones."""

    def __post_init__(self) -> None:
        self.shaping.require_frame_for_hop()


class _Layout:
    """The table's columns, and how tones fill them."""

    def __init__(self, options: PeaksOptions, rate: float | None, unit: str) -> None:
        self._options, self._rate = options, rate
        self.time = time_column(rate) if options.shaping.frame else None
        self.axes = axis_columns(options.axis or ("f", "hz"), rate)
        """The one that charts are drawn along is the last that is not spare."""
        if not options.axis and not rate:  # Then `hz` is empty.
            self.axes = [replace(column, is_spare=not column.is_spare) for column in self.axes]
        self.amplitude, self.level = Column("amplitude", unit=unit), decibel_column("dB", unit)
        self.columns = [FILE, CHANNEL, FRAME, self.time] if self.time else [FILE, CHANNEL]
        self.columns += [_RANK, *self.axes, self.amplitude, self.level]
        self.columns.append(replace(phase_column(options.degrees), is_spare=options.errors or options.decay))
        if options.errors:
            self.columns.append(Column("over_floor_dB", quantity="dB", unit="dB"))
            self.columns += [Column("hz_error", unit="Hz"), Column("amplitude_error", unit=unit)]
        if options.decay:
            self.columns += [Column("tau", unit="s" if rate else "samples"), Column("Q", quantity="ratio")]

    def values(self, tones: Tones) -> Block:
        """The columns from the rank on."""
        options, rate = self._options, self._rate
        block: Block = [tones.rank]
        for column in self.axes:
            is_known = rate or not axes.AXES[column.name].needs_rate
            block.append(axes.values(column.name, tones.f, 1, rate or 1.0) if is_known else tones.f * np.nan)
        block += [
            tones.amplitude,
            decibels(tones.amplitude),
            np.degrees(tones.phase) if options.degrees else tones.phase,
        ]
        if options.errors:
            block += [decibels(tones.over_floor) / 2, tones.f_error * (rate or np.nan), tones.amplitude_error]
        if options.decay:
            block += [tones.tau / (rate or 1), np.pi * tones.f * tones.tau]
        return block

    def levels(self, block: Block) -> Floats:
        return block[self.columns.index(self.amplitude)][None]


def peaks(source: Source, options: PeaksOptions) -> Table:
    shaping, channels = options.shaping, len(source.channels)
    require_rate_for_axes(options.axis or (), source.rate)
    band = band_in_f(options.band, source.rate)
    hop = None
    if shaping.frame:
        size, hop, samples = start_framing(source, shaping)
        limits.require_room_for_transform(size, size, channels=channels, copies=_COPIES_OF_A_FRAME)
        batches = frames.cut(samples, size, hop, points=hop)
    else:
        x = _whole_or_its_sound(source, options)
        size, batches = x.shape[1], iter([x[None]])
    finder = Finder(shaping.window or DEFAULT_WINDOW, size, errors=options.errors)
    source.report.facts.extend(shaping_facts(finder.lens.name, shaping.detrend, size=size, points=size, hop=hop))
    layout = _Layout(options, source.rate, shared_unit(source.channels))
    backdrop, chart = None, None
    if options.is_drawn:
        backdrop = Backdrop(
            source, finder.lens.weights, shaping.detrend, BinOptions(options.axis or None, options.band), hop
        )
        along = next(column for column in layout.axes if not column.is_spare)
        chart = Marks(backdrop.table(), along, layout.level, _RANK, CHANNEL, layout.time)

    def lines_of(x: Floats) -> list[Line]:
        if options.decay:
            return decaying_lines(x, finder.lens.name, shaping.detrend, options.top, band, errors=options.errors)
        lines = finder.lines(x, shaping.detrend, options.top, band)
        if not hop and (moving := _moving_tone(x, lines, band)):
            place = spelled(moving.cycles * source.rate, "Hz") if source.rate else f"f = {moving.cycles:.3g}"
            source.report.warn(
                f"a much stronger tone, near {place} halfway through, moves too far to have a row; --frame follows it"
            )
        return lines

    def tones_of(rows: list[Floats]) -> Tones:
        each = forked_map(lambda at: lines_of(rows[at]), len(rows)) if hop else map(lines_of, rows)
        return as_tones(list(each), size)

    def blocks() -> Iterator[Block]:
        frames_done, has_warned = 0, False
        names = np.array(source.channel_names, object)
        for batch in batches:
            limits.refuse_overflow(np.vecdot(batch, batch) * size**2)
            tones = tones_of([x for frame in batch for x in frame])
            frame, channel = frames_done + tones.row // channels, names[tones.row % channels]
            keys = [np.full(len(frame), source.name, object), channel]
            if hop:
                keys += [frame, frame_centres(frame, hop, size // 2, source.rate)]
            if not has_warned and not tones.is_clear.all():
                has_warned = True
                source.report.warn(
                    _nothing_stands_clear(tones, size, channel if channels > 1 else None, frame if hop else None)
                )
            if backdrop:
                backdrop.add(batch, frames_done)
            frames_done += len(batch)
            yield keys + layout.values(tones)

    def record() -> dict[str, Any]:
        done = {"window": finder.lens.name, "detrend": shaping.detrend, "samples": source.count}
        return {"n": size, **source.record(), **done, **({"frame_size": size, "hop": hop} if hop else {})}

    return Table(
        "peaks",
        layout.columns,
        blocks() if hop else Slices.of(next(blocks())),
        record=record,
        summary=partial(source.summary, size),
        chart=chart,
        levels=layout.levels,
        group=3,
        live_time=layout.time if source.piped else None,
        row_noun="tones",
    )


def peaks_of_many(options: PeaksOptions) -> Table:
    """The table, still with no rows, that the tones of several inputs are gathered in."""
    layout = _Layout(options, rate=1, unit="")
    chart = Points(layout.axes[::-1], layout.level, FILE)
    return Table("peaks", layout.columns, [], chart=chart, levels=layout.levels, group=3, row_noun="tones")


def _whole_or_its_sound(source: Source, options: PeaksOptions) -> Floats:
    """All the samples, unless the user left the choice open and the window would miss the sound in them."""
    copies = _WORKING_COPIES + len(source.channels) * (1 + _COPIES_FOR_A_VIEW if options.is_drawn else 1)
    x = source.whole(lambda n: limits.require_room_for_transform(n, n, channels=1, copies=copies))
    source.report.progress("measuring", None)
    if options.decay:  # It finds the onset itself, and follows each line for as long as that lasts.
        return x
    if events.is_even(x):
        return x
    window, warn = options.shaping.window, source.report.warn
    if cut := _ringing_sound(x):
        values = f"--start {source.start + cut.start} --length {len(cut)}"
        if window is None and not source.is_sliced:
            warn(
                f"the sound is brief, and the window would hide it, so only {values} was measured; --frame shows it all"
            )
            source.narrow(cut)
            return x[:, cut.start : cut.stop].copy()
        if events.hidden_decibels(x[:, cut.start : cut.stop], window or DEFAULT_WINDOW) <= events.MOST_LOSS:
            warn(f"the sound is brief, so its levels read low; measure it with {values}, or use --frame")
            return x
    if (hidden := events.hidden_decibels(x, window or DEFAULT_WINDOW)) > events.MOST_LOSS:
        warn(
            f"the window hides most of the sound ({hidden:.0f} dB), so whatever is brief reads low; "
            "use --frame, or --window rect"
        )
    return x


def _ringing_sound(x: Floats) -> range | None:
    """The cut for all the channels, or else for the longest ringing in one: a hammer's own pulse suits no cut."""

    def cut_of(channels: Floats) -> range | None:
        cut = events.brief_sound(channels)
        return cut if cut and _rings(channels[:, cut.start : cut.stop]) else None

    if (cut := cut_of(x)) or len(x) == 1:
        return cut
    return max(filter(None, (cut_of(channel[None]) for channel in x)), key=len, default=None)


def _moving_tone(x: Floats, lines: list[Line], band: tuple[float, float]) -> Line | None:
    """A tone in the middle of x that is far stronger than any of `lines`, as a wide sweep is. `cycles` is its f."""
    size, strongest = len(x) // _GLIMPSES, max((line.amplitude for line in lines), default=0)
    glimpse = x[len(x) // 2 :][: min(size, _LONGEST_GLIMPSE)]
    if size < _SHORTEST_GLIMPSE or 2 * glimpse.var() < (_FAR_STRONGER * strongest) ** 2:
        return None
    for line in Finder(DEFAULT_WINDOW, len(glimpse)).lines(glimpse, "linear", 1, band):
        is_listed = any(abs(other.cycles / len(x) * len(glimpse) - line.cycles) < 1 for other in lines)
        if line.is_clear and line.amplitude > _FAR_STRONGER * strongest and not is_listed:
            return line._replace(cycles=line.cycles / len(glimpse))
    return None


def _rings(x: Floats) -> bool:
    """Whether some channel's lines hold a fair share of its power."""
    finder = Finder(DEFAULT_WINDOW, x.shape[1])
    weights = finder.lens.weights**2
    for channel in x:
        lines = [line for line in finder.lines(channel, "mean", _LINES_OF_A_SOUND) if line.is_clear]
        power = np.average((channel - np.average(channel, weights=weights)) ** 2, weights=weights)
        if sum(line.amplitude**2 / 2 for line in lines) > _RINGING * power:
            return True
    return False


def _nothing_stands_clear(tones: Tones, size: int, channel: NDArray[Any] | None, frame: Ints | None) -> str:
    at = int(tones.is_clear.argmin())
    places = []
    if channel is not None:
        places.append(f"channel {', '.join(dict.fromkeys(channel[~tones.is_clear]))}")
    if frame is not None:
        places.append(f"frame {frame[at]}, and perhaps later ones")
    where = f" in {', '.join(places)}" if places else ""
    what = "a trend, with under one cycle" if tones.f[at] * size < DRIFT else "only its strongest peak"
    return f"no tone stands clear of the noise{where}; the row is {what}. `realdft psd` measures noise"
