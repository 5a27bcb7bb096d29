"""`realdft psd`: the averaged spectrum."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import click
import numpy as np

from ..batch import runner
from ..batch.emit import FORMATS, PICTURES, Output
from ..batch.inputs import Batch
from ..dsp import frames, welch, windows
from ..measure import limits
from ..measure.options import Selection, Shaping
from ..measure.rows import Bins, RowOptions, suffixed
from ..measure.source import open_source
from ..model import Block, Floats, Report, Slices, Table
from ..readers.reading import Reading
from . import options

DEFAULT_FRAME = 4096


@click.command("psd", cls=options.Command, short_help="The averaged (Welch) spectrum, for noise.")
@click.argument("signals", nargs=-1, type=options.PATH, metavar="[SIGNAL]...")
@click.option(
    "--form",
    type=click.Choice(list(welch.FORMS), case_sensitive=False),
    default="psd",
    metavar="NAME",
    help="psd (units^2/Hz), asd (its root), psd-db, or a sine's level: amplitude, db. Default: psd.",
)
@options.axis
@options.band
@options.top(None, "Keep the K strongest rows, in order of k.")
@options.selection()
@options.shaping(window="hann", detrend="mean", frame=f"In samples or time. Default: {DEFAULT_FRAME}, or N if shorter.")
@options.reading()
@options.output(FORMATS)
@options.batch()
def command(
    signals: tuple[str, ...],
    selection: Selection,
    shaping: Shaping,
    reading: Reading,
    output: Output,
    batch: Batch,
    **wanted: Any,
) -> None:
    """Average the spectra of a signal's frames, as scipy.signal.welch does, in constant memory.

    A SIGNAL is audio or a table of numbers. With none, or -, standard input is read.

    \b
    Examples:
      realdft psd noise.wav --log
      realdft psd noise.wav --form asd --frame 1s --band 10:1k
      realdft psd before.wav after.wav -o both.png
    """
    output = output.resolved(batch.out_dir)
    make = partial(averaged, reading, selection, shaping, RowOptions(**wanted))
    runner.run(make, signals, reading, output, batch, join=list if output.format in PICTURES else None)


@contextmanager
def averaged(
    reading: Reading, selection: Selection, shaping: Shaping, wanted: RowOptions, path: str, report: Report
) -> Iterator[Table]:
    with open_source(path, reading, selection, report) as source:
        size, hop, blocks = limits.framing(source, shaping, DEFAULT_FRAME)
        name, points = shaping.window or "hann", limits.padded_length(size, shaping.pad)
        limits.check_transform(size, points, len(source.channels), 16)
        window, bins = windows.window(name, size), Bins(wanted, points, source.rate)
        batches = frames.cut(blocks, size, hop, points=points, eager=False)
        power, count = welch.mean_power(batches, window, shaping.detrend, points)
    unused = source.count - size - (count - 1) * min(hop, size)
    if unused > source.count / 10:
        report.warn(
            f"{unused:,} of {source.count:,} samples are in no whole frame and went unused; change --frame or --hop"
        )
    report.facts.extend([*limits.facts(name, shaping.detrend, size, points, hop), f"{count:,} averaged"])
    limits.check_finite(power)
    form = welch.FORMS[wanted.form]
    values = welch.scale(power, form, window, points, source.rate or 1.0)
    k = bins.strongest(values[None, :, bins.kept.start : bins.kept.stop])[0]
    record = {"n": points, **source.record(), "form": wanted.form, "window": name, "detrend": shaping.detrend}
    record |= {"frame_size": size, "hop": hop, "samples": source.count, "frames": count}

    def levels(block: Block) -> Floats:
        return form.to_root(np.array(block[len(bins.names) :]))

    names = bins.names + suffixed((form.column,), source.channels)
    columns = Slices.of([*bins.columns(k), *values[:, k]])
    yield Table("psd", names, columns, record.copy, lambda: source.summary(points), levels, bins.scale(1))
