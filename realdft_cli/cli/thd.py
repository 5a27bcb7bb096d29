"""`realdft thd`: how pure one tone is."""

from functools import partial

import click

from ..batch.joining import stacked
from ..dsp.weighting import Weighting
from ..measure.options import Band
from ..measure.thd import MOST_HARMONICS, ThdOptions, thd, thd_of_many
from . import options, params
from .job import Job


@click.command("thd", cls=options.Command, short_help="How pure a tone is: THD, THD+N, SNR, SINAD, SFDR and ENOB.")
@options.signals
@click.option(
    "--harmonics",
    type=click.IntRange(2, MOST_HARMONICS),
    default=10,
    metavar="N",
    help="The highest order. Default: 10.",
)
@click.option(
    "--no-aliases", is_flag=True, help="Leave out harmonics past Nyquist, rather than count them where they fold."
)
@click.option("--fundamental", type=params.FREQUENCY, help="The tone near there. Default: the strongest.")
@click.option("--band", type=params.BAND, help="Count harmonics and noise only there, such as 20:20k.")
@options.weighting
@click.option("--full-scale", type=params.POSITIVE, help="The peak that ENOB is against. Default: 1 for audio.")
@click.option("--list", "lists_orders", is_flag=True, help="A row for each order instead.")
@options.job()
def command(
    signals: tuple[str, ...],
    harmonics: int,
    no_aliases: bool,
    fundamental: float | None,
    band: Band | None,
    weighting: Weighting,
    full_scale: float | None,
    lists_orders: bool,
    job: Job,
) -> None:
    """Measure the distortion and the noise of one steady tone: a row for each input and channel.

    A SIGNAL is audio, a table of numbers, or a directory of audio. With none, or -, standard input is read.

    \b
    Examples:
      realdft thd tone.wav
      realdft thd tone.wav --band 20:20k --weighting A
      realdft thd scope.csv --fundamental 50 --list
    """
    wanted = ThdOptions(
        harmonics, no_aliases, fundamental, band, weighting, full_scale, lists_orders, is_drawn=job.output.draws
    )
    job.run(partial(thd, options=wanted), signals, partial(stacked, thd_of_many(wanted)))
