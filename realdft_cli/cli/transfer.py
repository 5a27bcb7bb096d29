"""`realdft transfer`: the response from one channel to the others."""

from functools import partial

import click

from ..errors import WrongUsage
from ..measure.transfer import TransferOptions, transfer
from ..readers.stream import STDIN
from .job import Job, takes_a_job
from .options import Command, signals, takes


@click.command("transfer", cls=Command, short_help="The response between two channels, with its coherence.")
@signals
@takes("options", TransferOptions)
@takes_a_job()
def command(signals: tuple[str, ...], options: TransferOptions, job: Job) -> None:
    """Give the gain, phase and coherence from the first chosen channel to each of the others.

    A SIGNAL is audio or a table of numbers. With none, or -, standard input is read.

    \b
    Examples:
      realdft transfer pair.wav --log
      realdft transfer pair.wav -c 2 -c 1 --align --degrees
      realdft transfer after.wav --stimulus before.wav --whole --band 300:2500
    """
    if options.stimulus == STDIN and (STDIN in signals or len(signals) != 1 or job.batch.out_dir):
        raise WrongUsage("standard input (-) can be read only once")
    also_read = (options.stimulus,) if isinstance(options.stimulus, str) else ()
    job.run(partial(transfer, options=options), signals, also_read=also_read)
