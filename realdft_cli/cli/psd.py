"""`realdft psd`: the averaged spectrum."""

from functools import partial

import click

from ..batch.destination import PICTURES
from ..batch.joining import overlaid
from ..dsp import welch
from ..dsp.weighting import Weighting
from ..measure.options import Shaping
from ..measure.psd import DEFAULT_FRAME, PsdOptions, psd
from ..measure.rows import BinOptions
from . import options
from .job import Job


@click.command("psd", cls=options.Command, short_help="The averaged (Welch) spectrum, for noise.")
@options.signals
@click.option(
    "--form",
    type=click.Choice(list(welch.FORMS), case_sensitive=False),
    default="psd",
    metavar="NAME",
    help="psd (units^2/Hz), asd (its root), psd-db, or a sine's level: amplitude, db. Default: psd.",
)
@click.option(
    "--average",
    type=click.Choice(welch.AVERAGES),
    default="mean",
    help="median ignores rare bursts, and max holds them. Default: mean.",
)
@options.weighting
@options.integrate
@options.bins()
@options.shaping(window="hann", detrend="mean", frame=f"In samples or time. Default: {DEFAULT_FRAME}, or N if shorter.")
@options.job()
def command(
    signals: tuple[str, ...],
    form: welch.PowerFormName,
    average: welch.Average,
    weighting: Weighting,
    integrate: int | None,
    bins: BinOptions,
    shaping: Shaping,
    job: Job,
) -> None:
    """Average the spectra of a signal's frames, as scipy.signal.welch does, in constant memory.

    A SIGNAL is audio or a table of numbers. With none, or -, standard input is read.

    \b
    Examples:
      realdft psd noise.wav --log
      realdft psd noise.wav --form asd --frame 1s --band 10:1k
      realdft psd before.wav after.wav -o both.png
    """
    join = overlaid if job.output.format in PICTURES else None
    job.run(partial(psd, options=PsdOptions(shaping, bins, form, average, weighting, integrate)), signals, join)
