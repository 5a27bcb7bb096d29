"""`realdft peaks`: the tones in a signal."""

from functools import partial

import click

from ..batch.destination import PICTURES
from ..batch.joining import stacked
from ..measure.options import Band, Shaping
from ..measure.peaks import PeaksOptions, peaks, peaks_of_many
from . import options
from .job import Job


@click.command("peaks", cls=options.Command, short_help="The tones in a signal, one row each.")
@options.signals
@click.option(
    "--top", type=click.IntRange(1), default=10, metavar="K", help="At most K tones for each channel. Default: 10."
)
@options.band
@options.axis
@options.degrees
@click.option("--errors", is_flag=True, help="Add each tone's height over the noise, and its standard errors.")
@click.option(
    "--decay", is_flag=True, help="Add the time constant and Q of what rings, with its amplitude at the onset."
)
@options.shaping(window="hann", detrend="mean", frame="The tones of each frame, of samples or time.", pad=False)
@options.job(rows_follow_frames=True)
def command(
    signals: tuple[str, ...],
    top: int,
    band: Band | None,
    axis: tuple[str, ...] | None,
    degrees: bool,
    errors: bool,
    decay: bool,
    shaping: Shaping,
    job: Job,
) -> None:
    """List the tones in a signal, strongest first, with frequency, amplitude and phase measured between bins.

    A SIGNAL is audio, a table of numbers, or a directory of audio. With none, or -, standard input is read.

    \b
    Examples:
      realdft peaks take.wav --band 40:70
      realdft peaks recordings/ --top 1 -o pitches.csv
      realdft peaks take.wav --decay --axis per_min
      arecord -f S16_LE -r 44100 | realdft peaks --frame 100ms --top 1
    """
    wanted = PeaksOptions(shaping, top, band, axis, degrees, errors, decay, is_drawn=job.output.draws)
    is_spectrogram = shaping.frame and job.output.format in PICTURES  # Of which each input needs its own.
    join = None if is_spectrogram else partial(stacked, peaks_of_many(wanted))
    job.run(partial(peaks, options=wanted), signals, join)
