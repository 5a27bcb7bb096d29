"""`realdft analyze`: a signal to its spectrum."""

from functools import partial

import click

from ..dsp.backends import Backend
from ..dsp.forms import FORMS, FormName
from ..measure.analyze import AnalyzeOptions, analyze
from ..measure.options import Shaping
from ..measure.rows import BinOptions, FormOptions
from . import options
from .job import Job


@click.command("analyze", cls=options.Command, short_help="A signal to its spectrum, one row a bin.")
@options.signals
@click.option(
    "--form",
    type=click.Choice(list(FORMS), case_sensitive=False),
    default="rect",
    metavar="NAME",
    help=", ".join(f"{name} ({','.join(form.columns)})" for name, form in FORMS.items()) + ". Default: rect.",
)
@options.degrees
@options.unwrap
@options.bins()
@options.backend
@options.shaping(window="rect, or hann with --frame", detrend="none", frame="One spectrum a frame, of samples or time.")
@options.job(rows_follow_frames=True)
def command(
    signals: tuple[str, ...],
    form: FormName,
    degrees: bool,
    unwrap: bool,
    bins: BinOptions,
    backend: Backend,
    shaping: Shaping,
    job: Job,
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
    has_record = job.output.format in ("json", "npz")
    wanted = AnalyzeOptions(shaping, bins, FormOptions(form, degrees, unwrap), backend, records_trends=has_record)
    job.run(partial(analyze, options=wanted), signals)
