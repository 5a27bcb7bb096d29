"""`realdft bands`: the level in each band."""

from functools import partial

import click

from ..batch.joining import stacked
from ..measure.bands import BandsOptions, bands, bands_of_many
from .job import Job, takes_a_job
from .options import Command, signals, takes


@click.command("bands", cls=Command, short_help="The level in octaves, in your own bands, or in all.")
@signals
@takes("options", BandsOptions)
@takes_a_job()
def command(signals: tuple[str, ...], options: BandsOptions, job: Job) -> None:
    """Give the rms level in each band, with the mean removed. Every sample weighs the same.

    A SIGNAL is audio, a table of numbers, or a directory of audio. With none, or -, standard input is read.

    \b
    Examples:
      realdft bands noise.wav
      realdft bands recordings/ --total --weighting A
      realdft bands scope.csv --edges 4,8,13,30,70
    """
    job.run(partial(bands, options=options), signals, partial(stacked, bands_of_many(options)))
