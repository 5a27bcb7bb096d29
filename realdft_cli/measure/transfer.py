"""The response from one channel to the others."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from ..dsp import cross, delay, frames, windows
from ..dsp.sinusoids import divisors
from ..errors import Failure, WrongUsage, counted
from ..model import Bools, Complexes, Floats, Report
from ..table import Channel, Table
from ..units import spelled
from . import limits, response_rows
from .options import Shaping
from .pairing import Pair
from .psd import DEFAULT_FRAME, warn_of_unused_samples
from .response_rows import ResponseForm
from .rows import BinOptions, Bins
from .shaping import padded_length, shaping_facts
from .source import Source

Estimator = Literal["h1", "h2"]
ESTIMATORS: tuple[Estimator, ...] = get_args(Estimator)
_ENOUGH_FRAMES, _SHORTEST_FRAME = 8, 8
_HEAD = 1 << 18  # Samples in which a delay is sought.
_COPIES_OF_A_FRAME, _COPIES_OF_THE_WHOLE = 16, 8
_WEAK, _DUST = 1e-8, 1e-26  # Of the power in the input's strongest bin.
_FEW_FRAMES_COUNT, _SMALL_SHARE_COUNTS = 4, 0.3  # In a sweep or a tap, each frequency comes by only once.


@dataclass(frozen=True)
class TransferOptions:
    shaping: Shaping
    bins: BinOptions
    form: ResponseForm = "db"
    estimator: Estimator = "h1"
    whole: bool = False
    align: bool = False
    degrees: bool = False
    unwrap: bool = False

    def __post_init__(self) -> None:
        if self.whole and replace(self.shaping, pad=None) != Shaping():
            raise WrongUsage("--whole is one plain transform; leave out --frame, --hop, --window and --detrend")
        if (self.degrees or self.unwrap) and self.form not in response_rows.WITH_A_PHASE:
            raise WrongUsage(f"--degrees and --unwrap need a phase, which {self.form} has not; use --form db or polar")


class _Measured(NamedTuple):
    spectra: cross.Cross
    window: Floats
    points: int
    delays: Floats
    """In samples, for each output."""
    still_late: Floats
    """The part of those that is still in `spectra`."""
    record: dict[str, Any]


def transfer(source: Source, options: TransferOptions, stimulus: Source | None = None) -> Table:
    pair, report = Pair(source, stimulus, pads=options.whole), source.report
    report.facts.append(f"from {pair.input_name}")
    measured = _as_a_whole(pair, options, report) if options.whole else _by_frames(pair, options, report)
    spectra, points = measured.spectra, measured.points
    limits.refuse_overflow(spectra.xx_squared)
    limits.refuse_overflow(spectra.yy)
    _refuse_silence(pair, np.vstack([spectra.xx, spectra.yy]).max(axis=1) > 0)
    bins = Bins(options.bins, points, pair.rate)
    if not options.whole and (doubt := _doubt_about_the_average(spectra)):
        report.warn(doubt)
    if options.whole or not _is_a_sweep_or_a_tap(spectra):
        _warn_of_weak_bins(spectra.xx, bins, pair.rate, report)

    response = _response(measured, options, pair.rate)
    channels = [Channel(each.name, _unit(each.unit, pair.input.unit, options.form)) for each in pair.outputs]
    if options.form == "impulse":
        table = response_rows.impulse(response, bins, channels, pair.rate)
    else:
        is_known = (spectra.frames > 1) & (spectra.xx > _DUST * spectra.xx.max())
        coherence = np.where(is_known, spectra.coherence, np.nan)
        table = response_rows.by_bin(
            response, coherence, bins, channels, options.form, degrees=options.degrees, unwrapped=options.unwrap
        )
    record = {"n": points, **source.record(), "form": options.form, "estimator": options.estimator}
    record |= {"samples": pair.count, "frames": spectra.frames, **measured.record}
    if options.align:
        seconds = measured.delays / pair.rate
        record["delay"] = float(seconds[0]) if len(seconds) == 1 else seconds
    return replace(table, record=record.copy, summary=partial(source.summary, points))


def _as_a_whole(pair: Pair, options: TransferOptions, report: Report) -> _Measured:
    blocks, channels = [], 1 + len(pair.outputs)
    for block in pair:
        blocks.append(block)
        if len(blocks).bit_count() <= 2:  # Now and then, since asking the system for free memory takes time.
            limits.require_room_for_transform(pair.count, pair.count, channels=channels, copies=_COPIES_OF_THE_WHOLE)
    n, points = pair.count, padded_length(pair.count, options.shaping.pad)
    limits.require_room_for_transform(n, points, channels=channels, copies=_COPIES_OF_THE_WHOLE)
    x, window = np.concatenate(blocks, axis=1), windows.window("rect", n)
    _refuse_silence(pair, np.ptp(x, axis=1) > 0)
    delays = _delays(pair, x, DEFAULT_FRAME, options, report)
    report.facts.extend(["the whole record", *shaping_facts("rect", "none", size=n, points=points)])
    spectra = cross.averaged([x[None]], window, "none", points)
    return _Measured(spectra, window, points, delays, delays, {"window": "rect", "detrend": "none"})


def _by_frames(pair: Pair, options: TransferOptions, report: Report) -> _Measured:
    shaping = options.shaping
    size = shaping.frame.samples(pair.rate, "--frame") if shaping.frame else DEFAULT_FRAME
    given_hop = shaping.hop.samples(pair.rate, "--hop") if shaping.hop else None
    limits.require_room_for_transform(size, size, channels=1 + len(pair.outputs), copies=_COPIES_OF_A_FRAME)
    head = pair.head(max(_HEAD, 2 * size))
    if head.shape[1] < max(_HEAD, 2 * size):
        _refuse_silence(pair, np.ptp(head, axis=1) > 0)

    def frame_for(n: int) -> int:
        shortened = size
        while not shaping.frame and shortened > _SHORTEST_FRAME:
            if (n - shortened) // (given_hop or shortened // 2) + 1 >= _ENOUGH_FRAMES:
                break
            shortened //= 2
        return shortened

    delays = _delays(pair, head, frame_for(head.shape[1]), options, report)
    lags = [0, *np.rint(delays).astype(int).tolist()]
    overlap = head.shape[1] - (max(lags) - min(lags))
    size = frame_for(overlap)
    if size > overlap:
        raise Failure(f"a frame is {size:,} samples, longer than the signal's {overlap:,}; give a shorter --frame")
    hop, window_name, points = given_hop or (size + 1) // 2, shaping.window or "hann", padded_length(size, shaping.pad)
    limits.require_room_for_transform(size, points, channels=len(lags), copies=_COPIES_OF_A_FRAME)
    window = windows.window(window_name, size)
    blocks: Iterable[Floats] = delay.shifted(pair, lags) if any(lags) else pair
    spectra = cross.averaged(frames.cut(blocks, size, hop, points=points, eager=False), window, shaping.detrend, points)
    report.facts.extend(shaping_facts(window_name, shaping.detrend, size=size, points=points, hop=hop))
    report.facts.append(f"{spectra.frames:,} averaged")
    warn_of_unused_samples(pair.count - (max(lags) - min(lags)), size, hop, spectra.frames, report)
    record = {"window": window_name, "detrend": shaping.detrend, "frame_size": size, "hop": hop}
    return _Measured(spectra, window, points, delays, delays - lags[1:], record)


def _delays(pair: Pair, x: Floats, frame: int, options: TransferOptions, report: Report) -> Floats:
    """What --align takes out of each output, in samples. Without it, a delay that does harm is warned of."""
    delays = np.zeros(len(pair.outputs))
    if options.whole and not options.align:
        return delays
    for at, output in enumerate(pair.outputs):
        found = delay.find(x[0], x[1 + at], frame)
        name = f"channel {output.name}" if len(delays) > 1 else "the output"
        lag = f"{spelled(abs(found.samples) / pair.rate, 's', 7)} ({abs(found.samples):.2f} samples)"
        lag += " late" if found.samples >= 0 else " early"
        if options.align and found.is_clear:
            delays[at] = found.samples
            report.note(f"{name} is {lag}, which was taken out")
        elif options.align:
            looked_at = spelled(x.shape[1] / pair.rate, "s", 2)
            report.warn(f"{name} shows no clear delay in the first {looked_at}, so none was taken out")
        elif found.spoils_frames:
            report.warn(f"{name} is {lag}, so its gain and coherence read low; add --align")
    return delays


def _response(measured: _Measured, options: TransferOptions, rate: float) -> Complexes:
    spectra, k = measured.spectra, np.arange(measured.points // 2 + 1)
    xy = spectra.xy
    if measured.still_late.any():
        xy = xy * np.exp(2j * np.pi * np.outer(measured.still_late, k) / measured.points)
    if options.form == "cross":
        return xy / divisors(k, measured.points, rate * float(np.square(measured.window).sum()))
    response = xy / spectra.xx if options.estimator == "h1" else spectra.yy / xy.conj()
    return np.where((spectra.xx > _DUST * spectra.xx.max()) & np.isfinite(response), response, complex(np.nan, np.nan))


def _refuse_silence(pair: Pair, has_sound: Bools) -> None:
    """`has_sound` is for the input, and then each output."""
    if not has_sound[0]:
        raise Failure(f"the input, {pair.input_name}, is silent or constant; -c gives the input first")
    if not has_sound.all():
        raise Failure(f"channel {pair.outputs[int(has_sound.argmin()) - 1].name} is silent or constant; see -c")


def _doubt_about_the_average(spectra: cross.Cross) -> str | None:
    if spectra.frames < _ENOUGH_FRAMES:
        doubt = "there is no coherence" if spectra.frames == 1 else "noise alone would seem coherent"
        return f"with only {counted(spectra.frames, 'frame')}, {doubt}; give a shorter --frame, or use --whole"
    if _is_a_sweep_or_a_tap(spectra):
        return "the input looks like a sweep or a tap, whose response frames distort; add --whole"
    return None


def _is_a_sweep_or_a_tap(spectra: cross.Cross) -> bool:
    counting = np.median(spectra.frames_that_count[spectra.xx > _WEAK * spectra.xx.max()])
    return bool(counting < min(_FEW_FRAMES_COUNT, _SMALL_SHARE_COUNTS * spectra.frames))


def _warn_of_weak_bins(power: Floats, bins: Bins, rate: float, report: Report) -> None:
    k = np.arange(max(1, bins.kept.start), bins.kept.stop)
    weak = k[power[k] <= _WEAK * power[1:].max(initial=0)]
    if len(weak):
        first, last = (spelled(each * rate / bins.n, "Hz") for each in weak[[0, -1]])
        place = f"at {first}" if len(weak) == 1 else f"between {first} and {last}"
        report.warn(
            f"the input has next to no energy in {counted(len(weak), 'bin')} {place}, "
            "so the response there means little; see --band"
        )


def _unit(output: str, input: str, form: ResponseForm) -> str:
    if not (output and input):
        return ""
    output, input = (f"({unit})" if "/" in unit else unit for unit in (output, input))
    if form == "cross":
        return f"{output} {input}/Hz"
    return "" if output == input else f"{output}/{input}"
