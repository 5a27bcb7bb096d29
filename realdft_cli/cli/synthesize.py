"""`realdft synthesize`: a spectrum back to its signal."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import click
import numpy as np

from ..batch import runner
from ..batch.emit import AUDIO, FORMATS, Output, Result
from ..batch.inputs import SPECTRA, Batch
from ..dsp import backends, frames, trend, windows
from ..errors import Failure, WrongUsage
from ..measure import limits, phrases
from ..measure.options import Size
from ..measure.rows import suffixed
from ..measure.source import overruled
from ..model import Block, Floats, Report, Slices, Table
from ..readers.reading import Reading
from ..readers.spectra.saved import Saved, read_spectrum
from ..readers.stream import display_name
from ..writers.audio import BITS, FLAC_SUBTYPES, Overflow, write_audio
from . import options, params


class Audio(NamedTuple):
    format: str
    subtype: str | None
    overflow: Overflow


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
    backend: str,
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
    output = output.resolved(batch.out_dir, audio=True)
    if normalize and clip:
        raise WrongUsage("--normalize and --clip exclude each other; choose one")
    if output.format not in AUDIO and (subtype or normalize or clip):
        raise WrongUsage("--subtype, --normalize and --clip are for audio; add -o FILE.wav or --format wav")
    if output.format == "flac" and subtype not in (None, *FLAC_SUBTYPES):
        raise WrongUsage(f"FLAC cannot hold {subtype}; choose PCM_S8, PCM_16 or PCM_24, or write WAV")
    audio = Audio(str(output.format), subtype, "normalize" if normalize else "clip" if clip else "refuse")
    runner.run(partial(synthesized, reading, length, backend, audio), spectra, reading, output, batch, suffixes=SPECTRA)


@contextmanager
def synthesized(
    reading: Reading, length: Size | None, backend: str, audio: Audio, path: str, report: Report
) -> Iterator[Result]:
    saved = read_spectrum(path, reading, partial(length.samples, option="--length") if length else None, report)
    rate, rate_source = overruled(saved.rate, saved.rate_source, reading.rate, report)
    if audio.format in AUDIO:
        whole_rate = _whole_rate(rate)
        yield partial(
            write_audio,
            _samples(saved, backend, report),
            rate=whole_rate,
            recorded=saved.subtype,
            **audio._asdict(),
        )
        return
    x = _samples(saved, backend, report)
    channels, n = x.shape

    def make(rows: slice) -> Block:
        i = np.arange(rows.start, rows.stop)
        return [i, *([i / rate] if rate else []), *(x[:, rows] + 0.0)]

    names = ["i", *["time"] * bool(rate), *suffixed(("x",), [str(at + 1) for at in range(channels)])]
    record = {"n": n, "rate": rate, "channels": channels, "subtype": saved.subtype}
    summary = [display_name(path), *phrases.signal(n, rate, rate_source, channels), *report.facts]
    yield Table("signal", names, Slices(n, len(names), make), record.copy, summary.copy)


def _samples(saved: Saved, backend: str, report: Report) -> Floats:
    """The inverse transform, with the recorded padding, trend and framing undone."""
    values, points, recipe = saved.spectrum.values, saved.spectrum.n, saved.recipe
    limits.check_naive(backend, points, 1 + len(values) * values.shape[1] // 8)
    n = recipe.samples or points
    size = recipe.frame_size or n
    x = backends.inverse(values, points, backend, partial(report.progress, "transforming"))[..., :size]
    window = windows.window(recipe.window, size)
    if recipe.trend is not None:
        x += trend.values(recipe.trend, size) * window
    limits.check_finite(x)
    if not recipe.hop:
        if recipe.window != "rect":
            report.warn(f"the {recipe.window} window stays on the signal; analyze with --frame to have it undone")
        return x.reshape(x.shape[1:])
    report.facts.append(f"{len(x):,} frames added up")
    try:
        return frames.overlap_add(x, window, recipe.hop, n)
    except ValueError as gap:
        raise Failure(f"the frames leave gaps, the first at {gap}; analyze again with a smaller --hop") from gap


def _whole_rate(rate: float | None) -> int:
    if rate is None:
        raise Failure("audio needs a sample rate, and the spectrum has none; give --rate")
    if abs(rate - round(rate)) > 1e-9 * rate:
        raise Failure(f"audio needs a whole sample rate, not {rate:.10g} Hz; give one with --rate")
    return round(rate)
