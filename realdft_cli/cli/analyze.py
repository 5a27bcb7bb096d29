"""`realdft analyze`: a signal to its spectrum."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import click
import numpy as np

from ..batch import runner
from ..batch.emit import FORMATS, Output
from ..batch.inputs import Batch
from ..dsp import backends, frames, windows
from ..dsp.forms import FORMS, RADIANS
from ..errors import WrongUsage
from ..measure import limits
from ..measure.options import Selection, Shaping
from ..measure.rows import Bins, RowOptions, SpectrumRows
from ..measure.source import Source, open_source
from ..model import Block, Floats, Recipe, Report, Slices, Spectrum, Table
from ..readers.reading import Reading
from . import options


@click.command("analyze", cls=options.Command, short_help="A signal to its spectrum, one row a bin.")
@click.argument("signals", nargs=-1, type=options.PATH, metavar="[SIGNAL]...")
@click.option(
    "--form",
    type=click.Choice(list(FORMS), case_sensitive=False),
    default="rect",
    metavar="NAME",
    help=", ".join(f"{name} ({','.join(form.columns)})" for name, form in FORMS.items()) + ". Default: rect.",
)
@options.axis
@options.degrees
@click.option("--unwrap", is_flag=True, help="Unwrap the phase along k.")
@options.band
@options.top(None, "Keep the K strongest rows, in order of k.")
@options.backend
@options.selection()
@options.shaping(window="rect, or hann with --frame", detrend="none", frame="One spectrum a frame, of samples or time.")
@options.reading()
@options.output(FORMATS)
@options.batch()
def command(
    signals: tuple[str, ...],
    backend: str,
    selection: Selection,
    shaping: Shaping,
    reading: Reading,
    output: Output,
    batch: Batch,
    **wanted: Any,
) -> None:
    """Turn a signal into its spectrum: N//2 + 1 rows of ReX and ImX.

    A SIGNAL is audio or a table of numbers. With none, or -, standard input is read.

    \b
    Examples:
      realdft analyze take.wav
      realdft analyze scope.csv --form db --window hann -o spectrum.png
      realdft analyze take.wav --frame 20ms -o frames.npz
      seq 8 | realdft analyze --form scaled
    """
    rows = RowOptions(**wanted)
    shaping.require_frame_for_hop()
    if (rows.degrees or rows.unwrap) and RADIANS not in FORMS[rows.form].columns:
        raise WrongUsage(
            f"--degrees and --unwrap need a phase, which {rows.form} has not; add --form polar, amplitude or db"
        )
    output = output.resolved(batch.out_dir)
    work = partial(_framed, records=output.format in ("json", "npz")) if shaping.frame else _whole
    make = partial(analyzed, reading, selection, partial(work, shaping, rows, backend))
    runner.run(make, signals, reading, output, batch)


@contextmanager
def analyzed(
    reading: Reading, selection: Selection, work: Callable[[Source], Table], path: str, report: Report
) -> Iterator[Table]:
    with open_source(path, reading, selection, report) as source:
        yield work(source)


def _whole(shaping: Shaping, wanted: RowOptions, backend: str, source: Source) -> Table:
    name = shaping.window or "rect"
    copies = 2 + (shaping != Shaping()) + bool(wanted.top) + 2 * wanted.unwrap

    def check(n: int) -> None:
        points = limits.padded_length(n, shaping.pad)
        limits.check_naive(backend, points, 1 + len(source.channels) // 4)  # Channels share their basis functions.
        limits.check_transform(n, points, len(source.channels), copies)

    x = source.whole(check)[None]
    n, points = source.count, limits.padded_length(source.count, shaping.pad)
    window = windows.window(name, n)
    rows = SpectrumRows(wanted, Bins(wanted, points, source.rate), source.channels, float(window.sum()))
    x, line = frames.prepare(x, window, shaping.detrend, points)
    spectrum = Spectrum(backends.forward(x, backend, partial(source.report.progress, "transforming")), points)
    limits.check_finite(spectrum.values)
    source.report.facts.extend(limits.facts(name, shaping.detrend, n, points, None))
    return _table(source, rows, rows.slices(spectrum), wanted.form, Recipe(name, shaping.detrend), [line])


def _framed(shaping: Shaping, wanted: RowOptions, backend: str, source: Source, *, records: bool) -> Table:
    """`records` keeps each frame's trend, which an endless stream could not afford."""
    size, hop, blocks = limits.framing(source, shaping)
    name, points = shaping.window or "hann", limits.padded_length(size, shaping.pad)
    limits.check_transform(size, points, len(source.channels), 6)
    limits.check_naive(backend, points, 1 + len(source.channels) * (source.expected or 0) // hop // 8)
    window = windows.window(name, size)
    rows = SpectrumRows(wanted, Bins(wanted, points, source.rate), source.channels, float(window.sum()))
    source.report.facts.extend(limits.facts(name, shaping.detrend, size, points, hop))
    lines: list[Floats] = []

    def stream() -> Iterator[Block]:
        done = 0
        for batch in frames.cut(frames.centred(blocks, size, hop), size, hop, points=points):
            x, line = frames.prepare(batch, window, shaping.detrend, points)
            if records and shaping.detrend != "none":
                lines.append(line)
            spectrum = Spectrum(backends.forward(x, backend), points)
            limits.check_finite(spectrum.values)
            for block in rows.slices(spectrum):
                frame = np.arange(done, done + len(block[0])) // rows.bins.per_frame
                done += len(frame)
                yield [frame, limits.centres(frame, hop, 0, source.rate), *block]

    return _table(source, rows, stream(), wanted.form, Recipe(name, shaping.detrend, size, hop), lines)


def _table(
    source: Source, rows: SpectrumRows, blocks: Slices | Iterator[Block], form: str, recipe: Recipe, lines: list[Floats]
) -> Table:
    def record() -> dict[str, Any]:
        done = vars(recipe) | {
            "samples": source.count,
            "trend": np.concatenate(lines) if lines and recipe.detrend != "none" else None,
        }
        return {"n": rows.bins.n, **source.record(), "form": form} | {k: v for k, v in done.items() if v is not None}

    return Table(
        "spectrum",
        ["frame", "time"] * bool(recipe.frame_size) + rows.names,
        blocks,
        record,
        lambda: source.summary(rows.bins.n),
        levels=rows.amplitudes,
        scale=rows.bins.scale(2),
        piped=source.piped,
    )
