"""`realdft synthesize`: a spectrum back to its signal."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import click

from ..batch import runner
from ..batch.destination import AUDIO, FORMATS, Output, Product
from ..batch.folders import SPECTRA
from ..batch.inputs import Batch
from ..dsp.backends import Backend
from ..errors import WrongUsage
from ..measure.options import Size
from ..measure.synthesize import SynthesizeOptions, as_table, synthesize
from ..model import Report
from ..readers.paths import read_spectrum_table
from ..readers.reading import Reading
from ..readers.stream import display_name
from ..writers.audio import BITS, FLAC_SUBTYPES, AudioOptions, write_audio
from . import options, params


@click.command("synthesize", cls=options.Command, short_help="A spectrum back to its signal, exactly.")
@click.argument("spectra", nargs=-1, type=options.PATH, metavar="[SPECTRUM]...")
@click.option("-n", "--length", type=params.SIZE, help="N, in samples or time, where the spectrum does not give it.")
@click.option(
    "--subtype",
    type=click.Choice(list(BITS), case_sensitive=False),
    metavar="NAME",
    help=f"The audio's sample type: {', '.join(BITS)}. Default: the first that loses nothing.",
)
@click.option("--normalize", is_flag=True, help="Scale the audio so that its peak is at full scale.")
@click.option("--clip", is_flag=True, help="Cut the audio off at full scale.")
@options.backend
@options.reading(signal=False)
@options.output((*FORMATS, *AUDIO), log=False)
@options.batch()
def command(
    spectra: tuple[str, ...],
    length: Size | None,
    subtype: str | None,
    normalize: bool,
    clip: bool,
    backend: Backend,
    reading: Reading,
    output: Output,
    batch: Batch,
) -> None:
    """Turn a spectrum back into its signal, as audio or as a table.

    A SPECTRUM is what `analyze` writes, in any form and format, edited or not, or one that you type. Absent bins
    are zero. With no SPECTRUM, or -, standard input is read.

    \b
    Examples:
      realdft analyze in.wav | realdft synthesize -o out.wav
      realdft analyze in.wav | awk -F, 'NR==1 || $3<1000' | realdft synthesize -o low.wav
      printf 'hz,amplitude\\n440,0.5\\n' | realdft synthesize -r 8000 -n 1s -o a440.wav
    """
    output = output.resolved(batch.out_dir, may_be_audio=True)
    if normalize and clip:
        raise WrongUsage("--normalize and --clip exclude each other; choose one")
    if output.format not in AUDIO and (subtype or normalize or clip):
        raise WrongUsage("--subtype, --normalize and --clip are for audio; add -o FILE.wav or --format wav")
    if output.format == "flac" and subtype not in (None, *FLAC_SUBTYPES):
        raise WrongUsage(f"FLAC cannot hold {subtype}; choose PCM_S8, PCM_16 or PCM_24, or write WAV")
    audio = None
    if output.format in AUDIO:
        audio = AudioOptions(output.format, subtype, "normalize" if normalize else "clip" if clip else "refuse")
    make = partial(_synthesized, reading, SynthesizeOptions(length, reading.rate, backend), audio)
    runner.run(make, spectra, SPECTRA, output, batch)


@contextmanager
def _synthesized(
    reading: Reading, wanted: SynthesizeOptions, audio: AudioOptions | None, path: str, report: Report
) -> Iterator[Product]:
    signal = synthesize(partial(read_spectrum_table, path, reading, report), wanted, report)
    if audio:
        yield partial(write_audio, signal.samples, signal.rate, signal.subtype, audio)
    else:
        yield as_table(display_name(path), signal, report)
