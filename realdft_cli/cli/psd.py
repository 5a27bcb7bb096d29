"""`realdft psd`: the averaged spectrum."""

from functools import partial

import click

from ..batch.destination import PICTURES
from ..batch.joining import overlaid
from ..measure.psd import PsdOptions, psd, reading_for
from .job import Job, takes_a_job
from .options import Command, signals, takes


@click.command("psd", cls=Command, short_help="The averaged (Welch) spectrum, for noise.")
@signals
@takes("options", PsdOptions)
@takes_a_job()
def command(signals: tuple[str, ...], options: PsdOptions, job: Job) -> None:
    """Average the spectra of a signal's frames, as scipy.signal.welch does, in constant memory.

    A SIGNAL is audio or a table of numbers. With none, or -, standard input is read.

    \b
    Examples:
      realdft psd noise.wav --log
      realdft psd noise.wav --form asd --frame 1s --band 10:1k
      realdft psd before.wav after.wav -o both.png
    """
    job = job._replace(reading=reading_for(options, job.reading))
    job.run(partial(psd, options=options), signals, overlaid if job.output.format in PICTURES else None)
