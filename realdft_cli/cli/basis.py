"""`realdft basis`: the cosine and sine waves under the transform."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import click
import numpy as np

from ..batch import runner
from ..batch.emit import FORMATS, Output
from ..batch.inputs import Batch
from ..dsp import backends
from ..dsp.forms import FORMS
from ..dsp.sinusoids import on_circle
from ..errors import Failure, WrongUsage, counted
from ..measure import limits
from ..measure.options import Selection
from ..measure.source import open_source
from ..model import Block, Floats, Ints, Report, Slices, Table
from ..readers.reading import Reading
from . import options, params

MOST_VALUES = 300_000_000


@click.command("basis", cls=options.Command, short_help="The cosine and sine waves under the transform.")
@click.argument("n", type=click.IntRange(1), required=False)
@click.option("-k", "chosen", type=params.BINS, help="Which waves, such as 0,2,10-12. Default: 0 to N//2.")
@click.option("--of", "signals", type=options.PATH, multiple=True, metavar="SIGNAL", help="Take one channel apart.")
@options.selection()
@options.reading()
@options.output(FORMATS, log=False)
@options.batch()
def command(
    n: int | None,
    chosen: tuple[range, ...] | None,
    signals: tuple[str, ...],
    selection: Selection,
    reading: Reading,
    output: Output,
    batch: Batch,
) -> None:
    """Show the basis functions c_k and s_k of N points, or a signal taken apart into them.

    With --of, each wave is multiplied by its weight; `sum` adds up the waves shown, and `x` is the signal.

    \b
    Examples:
      realdft basis 32
      realdft basis 32 -k 0,2,10-12 -o basis.png
      realdft basis --of sample_signals/sixteen_points.csv
    """
    if (n is None) == (not signals and batch.files_from is None):
        raise WrongUsage("give either N, as in `realdft basis 32`, or --of SIGNAL")
    if n is None:
        runner.run(partial(taken_apart, reading, selection, chosen), signals, reading, output, batch)
        return
    if (selection, reading, batch) != (Selection(), Reading(), Batch()):
        raise WrongUsage("options that read or choose samples need --of SIGNAL, not N")
    k = _bins(n, chosen)
    names = _names(k)

    def make(rows: slice) -> Block:
        i = np.arange(rows.start, rows.stop)
        return [i, *_waves(k, i, n)]

    summary = ["basis", f"N = {n:,}", f"{counted(len(k), 'cosine')} and {counted(len(k), 'sine')}"]
    runner.show(Table("basis", names, Slices(n, len(names), make), lambda: {"n": n}, summary.copy), output)


@contextmanager
def taken_apart(
    reading: Reading, selection: Selection, chosen: tuple[range, ...] | None, path: str, report: Report
) -> Iterator[Table]:
    with open_source(path, reading, selection, report) as source:
        if len(source.channels) > 1:
            raise Failure(f"has {len(source.channels)} channels, and --of takes one; choose with -c, or add --mix")

        def check(n: int) -> None:
            _check_size(n, chosen)
            limits.check_transform(n, n, 1, 2)

        (x,) = source.whole(check)
    n = len(x)
    k = _bins(n, chosen)
    spectrum = backends.forward(x)
    limits.check_finite(spectrum)
    weights = np.column_stack(FORMS["scaled"].encode(spectrum[k], k, n, n)).reshape(-1, 1)
    names = [*_names(k), "sum", "x"]

    def make(rows: slice) -> Block:
        i = np.arange(rows.start, rows.stop)
        waves = _waves(k, i, n) * weights + 0.0
        return [i, *waves, waves.sum(axis=0), x[rows]]

    yield Table(
        "basis", names, Slices(n, len(names), make), lambda: {"n": n, **source.record()}, lambda: source.summary(n)
    )


def _check_size(n: int, chosen: tuple[range, ...] | None) -> None:
    waves = 2 * (min(sum(map(len, chosen)), n // 2 + 1) if chosen else n // 2 + 1)
    if n * waves > MOST_VALUES:
        raise Failure(
            f"{waves:,} waves of {n:,} points are over {MOST_VALUES:,} values; choose a few with -k, or fewer points"
        )


def _bins(n: int, chosen: tuple[range, ...] | None) -> Ints:
    _check_size(n, chosen)
    if chosen is None:
        return np.arange(n // 2 + 1)
    if (last := max(span[-1] for span in chosen)) > n // 2:
        raise WrongUsage(f"-k {last} is past the last wave: N = {n} has k from 0 to {n // 2}")
    return np.array(list(dict.fromkeys(k for span in chosen for k in span)))


def _names(k: Ints) -> list[str]:
    return ["i", *(f"{wave}_{each}" for each in k.tolist() for wave in "cs")]


def _waves(k: Ints, i: Ints, n: int) -> Floats:
    """Rows of c_k[i] and s_k[i] in turn."""
    return np.stack(on_circle(np.outer(k, i), n), axis=1).reshape(2 * len(k), len(i))
