"""`realdft peaks`: the tones in a signal."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, NamedTuple

import click
import numpy as np

from ..batch import runner
from ..batch.emit import FORMATS, PICTURES, Output
from ..batch.inputs import Batch
from ..dsp import backends, frames, peaks
from ..dsp.forms import DEGREES, RADIANS, decibels
from ..errors import Failure, counted
from ..measure import limits
from ..measure.options import Selection, Shaping
from ..measure.rows import Bins, RowOptions, SpectrumRows, band_rate
from ..measure.source import Source, open_source
from ..model import Block, Floats, Report, Slices, Spectrum, Table, joined_blocks
from ..readers.reading import Reading
from . import options

_MOST_HIDDEN = 6  # dB
_finder = lru_cache(maxsize=2)(peaks.Finder)  # The files of a batch are often of one length.


class Wanted(NamedTuple):
    top: int
    band: tuple[float, float] | None
    degrees: bool
    backdrop: bool


@click.command("peaks", cls=options.Command, short_help="The tones in a signal, one row each.")
@click.argument("signals", nargs=-1, type=options.PATH, metavar="[SIGNAL]...")
@options.top(10, "At most K tones for each channel. Default: 10.")
@options.band
@options.degrees
@options.selection()
@options.shaping(window="hann", detrend="mean", frame="The tones of each frame, of samples or time.", pad=False)
@options.reading()
@options.output(FORMATS)
@options.batch()
def command(
    signals: tuple[str, ...],
    top: int,
    band: tuple[float, float] | None,
    degrees: bool,
    selection: Selection,
    shaping: Shaping,
    reading: Reading,
    output: Output,
    batch: Batch,
) -> None:
    """List the tones in a signal, strongest first, with frequency, amplitude and phase measured between bins.

    A SIGNAL is audio, a table of numbers, or a directory of audio. With none, or -, standard input is read.

    \b
    Examples:
      realdft peaks take.wav --band 40:70
      realdft peaks recordings/ --top 1 -o pitches.csv
      arecord -f S16_LE -r 44100 | realdft peaks --frame 100ms --top 1
    """
    shaping.require_frame_for_hop()
    output = output.resolved(batch.out_dir)
    wanted = Wanted(top, band, degrees, output.draws)
    make = partial(measured, reading, selection, shaping, wanted)
    is_spectrogram = shaping.frame and output.format in PICTURES  # Of which each input needs its own.
    join = None if is_spectrogram else partial(_joined, _names(shaping, wanted))
    runner.run(make, signals, reading, output, batch, join=join)


@contextmanager
def measured(
    reading: Reading, selection: Selection, shaping: Shaping, wanted: Wanted, path: str, report: Report
) -> Iterator[Table]:
    with open_source(path, reading, selection, report) as source:
        band = _band_in_f(wanted.band, source.rate)
        channels = len(source.channels)
        hop = None
        if shaping.frame:
            size, hop, samples = limits.framing(source, shaping)
            limits.check_transform(size, peaks.points_for(size), channels, 8)
            batches = frames.cut(samples, size, hop, points=2 * size)
        else:
            x = source.whole(
                lambda n: limits.check_transform(n, peaks.points_for(n), 1, 7 + channels * (1 + 3 * wanted.backdrop))
            )
            size, batches = source.count, iter([x[None]])
            report.progress("measuring", None)
        finder = _finder(shaping.window or "hann", size)
        report.facts.extend(limits.facts(finder.window, shaping.detrend, size, size, hop))
        if not hop and (hidden := max(map(finder.hidden_decibels, x))) > _MOST_HIDDEN:
            report.warn(
                f"the window hides most of the sound ({hidden:.0f} dB), so levels read low; use --frame or --start"
            )
        backdrop = _Backdrop(source, finder, shaping.detrend, wanted.band, hop) if wanted.backdrop else None

        def stream() -> Iterator[Block]:
            done = 0
            for batch in batches:
                limits.check_finite(np.vecdot(batch, batch) * size**2)
                tones = finder.find(batch.reshape(-1, size), shaping.detrend, wanted.top, band)
                frame = done + tones.row // channels
                if backdrop:
                    backdrop.add(batch, done)
                done += len(batch)
                yield [
                    np.full(len(frame), source.name, object),
                    np.array(source.channels, object)[tones.row % channels],
                    *([frame, limits.centres(frame, hop, size // 2, source.rate)] if hop else []),
                    tones.rank,
                    tones.f,
                    tones.f * (source.rate or np.nan),
                    tones.amplitude,
                    decibels(tones.amplitude),
                    np.degrees(tones.phase) if wanted.degrees else tones.phase,
                ]

        def record() -> dict[str, Any]:
            done = {"window": finder.window, "detrend": shaping.detrend, "samples": source.count}
            return {"n": size, **source.record(), **done, **({"frame_size": size, "hop": hop} if hop else {})}

        yield Table(
            "peaks",
            _names(shaping, wanted),
            stream() if hop else Slices.of(next(stream())),
            record,
            lambda: source.summary(size),
            levels=_levels,
            backdrop=backdrop.table() if backdrop else None,
            piped=source.piped,
        )


class _Backdrop:
    """The amplitude spectra that a view draws the tones on. Iterating gives the rows that have come since last time."""

    def __init__(
        self, source: Source, finder: peaks.Finder, detrend: str, band: tuple[float, float] | None, hop: int | None
    ) -> None:
        self._source, self._finder, self._detrend, self._hop = source, finder, detrend, hop
        self._points = finder.n if hop else max(finder.points, 1024)
        if band and source.rate:  # A band between two bins may still hold a tone.
            band = band[0] - source.rate / self._points, band[1] + source.rate / self._points
        wanted = RowOptions("amplitude", band=band)
        self._rows = SpectrumRows(wanted, Bins(wanted, self._points, source.rate), source.channels, finder.gain)
        self._pending: list[tuple[int, Slices]] = []

    def add(self, batch: Floats, first_frame: int) -> None:
        x, _ = frames.prepare(batch, self._finder.weights, self._detrend, self._points, weighted=True)
        self._pending.append((first_frame, self._rows.slices(Spectrum(backends.forward(x), self._points))))

    def __iter__(self) -> Iterator[Block]:
        while self._pending:
            first_frame, slices = self._pending.pop(0)
            for index, block in enumerate(slices):
                frame = first_frame + (index * slices.step + np.arange(len(block[0]))) // self._rows.bins.per_frame
                centre = limits.centres(frame, self._hop or 0, self._finder.n // 2, self._source.rate)
                yield [frame, centre, *block] if self._hop else block

    def table(self) -> Table:
        names = ["frame", "time"] * bool(self._hop) + self._rows.names
        return Table(
            "spectrum", names, self, self._source.record, levels=self._rows.amplitudes, scale=self._rows.bins.scale(2)
        )


def _names(shaping: Shaping, wanted: Wanted) -> list[str]:
    framed = ["frame", "time"] if shaping.frame else []
    return ["file", "channel", *framed, "rank", "f", "hz", "amplitude", "dB", DEGREES if wanted.degrees else RADIANS]


def _levels(block: Block) -> Floats:
    return block[-3][None]


def _band_in_f(band: tuple[float, float] | None, rate: float | None) -> tuple[float, float]:
    if band is None:
        return 0, 0.5
    rate = band_rate(rate)
    if band[0] > rate / 2:
        raise Failure(f"--band is empty: the spectrum ends at {rate / 2:g} Hz; lower it")
    return band[0] / rate, min(band[1] / rate, 0.5)


def _joined(names: list[str], tables: Iterator[Table]) -> list[Table]:
    count = 0

    def blocks() -> Iterator[Block]:
        nonlocal count
        held: list[Block] = []
        due = 0.0
        for table in tables:  # Writing a few rows costs as much as measuring them, so quick files go together.
            count += 1
            held += table.blocks
            if held and time.monotonic() > due:
                yield joined_blocks(held)
                held, due = [], time.monotonic() + 0.1
        if held:
            yield joined_blocks(held)

    record = dict.fromkeys(("n", "rate", "channels", "subtype"))
    return [Table("peaks", names, blocks(), record.copy, lambda: [counted(count, "file")], levels=_levels)]
