"""`realdft bands`: the level in each band."""

from functools import partial

import click

from ..batch.joining import stacked
from ..dsp.weighting import Weighting
from ..measure.bands import FULL_SCALE_SINE, MOST_PER_OCTAVE, BandsOptions, bands, bands_of_many
from ..measure.options import Band
from . import options, params
from .job import Job


@click.command("bands", cls=options.Command, short_help="The level in octaves, in your own bands, or in all.")
@options.signals
@click.option("--per-octave", type=click.IntRange(1, MOST_PER_OCTAVE), metavar="N", help="Bands an octave. Default: 3.")
@click.option("--band", type=params.BAND, help="The bands whose centres lie there; with --total, the two edges.")
@click.option("--edges", type=params.EDGES, help="Your own bands, in Hz: 0.5,4,8,13,30.")
@click.option("--total", is_flag=True, help="One row: all of --band, or everything but DC.")
@options.weighting
@options.integrate
@click.option(
    "--ref",
    type=params.POSITIVE,
    default=FULL_SCALE_SINE,
    help="The rms that is 0 dB: 1 for dBV, 20e-6 for dB SPL. Default: a full-scale sine's.",
)
@options.job()
def command(
    signals: tuple[str, ...],
    per_octave: int | None,
    band: Band | None,
    edges: tuple[float, ...] | None,
    total: bool,
    weighting: Weighting,
    integrate: int | None,
    ref: float,
    job: Job,
) -> None:
    """Give the rms level in each band, with the mean removed. Every sample weighs the same.

    A SIGNAL is audio, a table of numbers, or a directory of audio. With none, or -, standard input is read.

    \b
    Examples:
      realdft bands noise.wav
      realdft bands recordings/ --total --weighting A
      realdft bands scope.csv --edges 4,8,13,30,70
    """
    wanted = BandsOptions(per_octave, band, edges, total, weighting, integrate, ref)
    job.run(partial(bands, options=wanted), signals, partial(stacked, bands_of_many(wanted)))
