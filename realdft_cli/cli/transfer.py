"""`realdft transfer`: the response from one channel to the others."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import click
from click.core import ParameterSource

from ..errors import WrongUsage, about
from ..measure.options import Band, Selection, Shaping
from ..measure.psd import DEFAULT_FRAME
from ..measure.response_rows import FORMS, ResponseForm
from ..measure.rows import BinOptions
from ..measure.source import Source, open_source
from ..measure.transfer import ESTIMATORS, Estimator, TransferOptions, transfer
from ..readers.reading import Reading
from ..readers.stream import STDIN, display_name
from ..table import Table
from . import options
from .job import Job


@click.command("transfer", cls=options.Command, short_help="The response between two channels, with its coherence.")
@options.signals
@click.option("--stimulus", type=options.PATH, metavar="FILE", help="Take the input from this file instead.")
@click.option(
    "--form",
    type=click.Choice(FORMS, case_sensitive=False),
    default="db",
    metavar="NAME",
    help="db, polar, rect, cross (the cross-spectrum) or impulse. Default: db.",
)
@click.option(
    "--estimator",
    type=click.Choice(ESTIMATORS, case_sensitive=False),
    default="h1",
    help="h1 bears noise in the output, and h2 in the input. Default: h1.",
)
@click.option("--whole", is_flag=True, help="One transform of the whole record: for sweeps, clicks and taps.")
@click.option("--align", is_flag=True, help="Find the output's delay, and take it out first.")
@options.band
@options.axis
@options.degrees
@options.unwrap
@options.shaping(
    window="hann", detrend="mean", frame=f"In samples or time. Default: {DEFAULT_FRAME}, or less to have 8."
)
@options.job()
def command(
    signals: tuple[str, ...],
    stimulus: str | None,
    form: ResponseForm,
    estimator: Estimator,
    whole: bool,
    align: bool,
    band: Band | None,
    axis: tuple[str, ...] | None,
    degrees: bool,
    unwrap: bool,
    shaping: Shaping,
    job: Job,
) -> None:
    """Give the gain, phase and coherence from the first chosen channel to each of the others.

    A SIGNAL is audio or a table of numbers. With none, or -, standard input is read.

    \b
    Examples:
      realdft transfer pair.wav --log
      realdft transfer pair.wav -c 2 -c 1 --align --degrees
      realdft transfer after.wav --stimulus before.wav --whole --band 300:2500
    """
    if whole and click.get_current_context().get_parameter_source("detrend") is ParameterSource.DEFAULT:
        shaping = replace(shaping, detrend="none")
    wanted = TransferOptions(shaping, BinOptions(axis, band), form, estimator, whole, align, degrees, unwrap)
    if stimulus is None:
        job.run(partial(transfer, options=wanted), signals)
        return
    if stimulus == STDIN and (STDIN in signals or len(signals) != 1 or job.batch.out_dir):
        raise WrongUsage("standard input (-) can be read only once")
    measure = partial(_against, stimulus, job.reading, job.selection.of_the_stimulus(), wanted)
    job.run(measure, signals, also_read=(stimulus,))


def _against(path: str, reading: Reading, selection: Selection, wanted: TransferOptions, source: Source) -> Table:
    name = display_name(path)
    with ExitStack() as stack:
        with about(name):
            stimulus = stack.enter_context(open_source(path, reading, selection, source.report.about(name)))
        return transfer(source, wanted, stimulus)
