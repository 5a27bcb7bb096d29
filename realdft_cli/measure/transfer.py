"""The response from one channel to the others."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from ..advice import advice, flag
from ..dsp.dft.sinusoids import divisors
from ..dsp.response import cross, delay, excitation
from ..dsp.spectra import frames, windows
from ..errors import Failure, WrongUsage, counted
from ..model import Bools, Complexes, Floats, Report
from ..options import values
from ..options.declaring import option, switch
from ..options.values import Size
from ..table import Channel, Table
from ..units import spelled
from .common import limits, response_rows
from .common.options import BEFORE, DEGREES, UNWRAP, BinOptions, Shaping
from .common.pairing import STRETCH, Pair
from .common.response_rows import ResponseForm
from .common.rows import Bins
from .common.shaping import DEFAULT_FRAME, padded_length, shaping_facts, warn_of_unused_samples
from .common.source import Input, Source

Estimator = Literal["h1", "h2"]
_ENOUGH_FRAMES, _SHORTEST_FRAME = 8, 8
_COPIES_OF_A_FRAME, _COPIES_OF_THE_WHOLE = 16, 8
_WEAK, _DUST = 1e-8, 1e-26  # Of the power in the input's strongest bin.


class TransferOptions(BinOptions, Shaping):
    stimulus: Input | None = option(values.PATH, "Take the input from this file instead.")
    form: ResponseForm = option(
        values.one_of(response_rows.FORMS, "NAME"),
        "db, polar, rect, cross (the cross-spectrum) or impulse.",
        default="db",
    )
    estimator: Estimator = option(
        values.one_of(get_args(Estimator)), "h1 bears noise in the output, and h2 in the input.", default="h1"
    )
    whole: bool = switch("One transform of the whole record: for sweeps, clicks and taps.")
    align: bool = switch("Find the output's delay, and take it out first.")
    degrees: bool = DEGREES
    unwrap: bool = UNWRAP
    frame: Size | None = option(
        values.SIZE, f"In samples or time. Default: {DEFAULT_FRAME}, or less to have 8.", section=BEFORE
    )
    top: None = None

    def check(self) -> None:
        if self.whole and (self.window or self.frame or self.hop or self.given.get("detrend", "none") != "none"):
            raise WrongUsage(
                f"{flag('whole', True)} is one plain transform; "
                f"leave out {flag('frame')}, {flag('hop')}, {flag('window')} and {flag('detrend')}"
            )
        if (self.degrees or self.unwrap) and self.form not in response_rows.WITH_A_PHASE:
            raise WrongUsage(
                f"{flag('degrees', True)} and {flag('unwrap', True)} need a phase, "
                f"which {self.form} has not; use {advice(form='db')} or {advice(form='polar')}"
            )


class _Measured(NamedTuple):
    spectra: cross.Cross
    window: Floats
    points: int
    delays: Floats
    """In samples, for each output."""
    still_late: Floats
    """The part of those that is still in `spectra`."""
    record: dict[str, Any]
    is_spoiled: bool = False
    """Whether frames were cut from a sweep or a tap."""


def transfer(source: Source, options: TransferOptions) -> Table:
    with nullcontext() if options.stimulus is None else source.open_beside(options.stimulus) as stimulus:
        return _of_a_pair(Pair(source, stimulus, pads=options.whole), source, options)


def _of_a_pair(pair: Pair, source: Source, options: TransferOptions) -> Table:
    report = source.report
    report.facts.append(f"from {pair.input_name}")
    measured = _as_a_whole(pair, options, report) if options.whole else _by_frames(pair, options, report)
    spectra, points = measured.spectra, measured.points
    limits.refuse_overflow(spectra.xx_squared)
    limits.refuse_overflow(spectra.yy)
    bins = Bins(options, points, pair.rate)
    if not measured.is_spoiled:  # Frames that hide a tap see no energy anywhere.
        _warn_of_weak_bins(spectra.xx, bins, pair.rate, report)

    response = _response(measured, options, pair.rate)
    channels = [Channel(each.name, _unit(each.unit, pair.input.unit, options.form)) for each in pair.outputs]
    if options.form == "impulse":
        table = response_rows.impulse(response, bins, channels, pair.rate)
    else:
        is_known = (spectra.frames > 1) & _has_input(spectra)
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
    n, points = pair.count, padded_length(pair.count, options.pad)
    limits.require_room_for_transform(n, points, channels=channels, copies=_COPIES_OF_THE_WHOLE)
    x, window = np.concatenate(blocks, axis=1), windows.window("rect", n)
    _refuse_silence(pair)
    delays = np.zeros(len(pair.outputs))
    if options.align:
        delays = _taken_out(pair, [delay.find(x[0], y, DEFAULT_FRAME) for y in x[1:]], report)
    report.facts.extend(["the whole record", *shaping_facts("rect", "none", size=n, points=points)])
    spectra = cross.averaged([x[None]], window, "none", points)
    if excitation.is_cut_off(x, spectra, points):
        report.warn(
            "the output still sounds at the end, so its response is cut off unless the input is periodic; "
            f"record on into silence, or for noise leave out {flag('whole', True)}"
        )
    return _Measured(spectra, window, points, delays, delays, {"window": "rect", "detrend": "none"})


def _by_frames(pair: Pair, options: TransferOptions, report: Report) -> _Measured:
    wanted = options.frame.samples(pair.rate, "frame") if options.frame else DEFAULT_FRAME
    given_hop = options.hop.samples(pair.rate, "hop") if options.hop else None
    limits.require_room_for_transform(wanted, wanted, channels=1 + len(pair.outputs), copies=_COPIES_OF_A_FRAME)
    delays, known = _aligned(pair, max(STRETCH, 2 * wanted), wanted, report, aligns=options.align)
    lags = [0, *np.rint(delays).astype(int).tolist()]
    lost = max(lags) - min(lags)
    size = wanted if options.frame else _shortened(wanted, known - lost, given_hop)
    if size > known - lost:
        raise Failure(
            f"a frame is {size:,} samples, longer than the signal's {known - lost:,}; give a shorter {flag('frame')}"
        )
    hop, window_name, points = given_hop or (size + 1) // 2, options.window or "hann", padded_length(size, options.pad)
    limits.require_room_for_transform(size, points, channels=len(lags), copies=_COPIES_OF_A_FRAME)
    window = windows.window(window_name, size)
    blocks: Iterable[Floats] = delay.shifted(pair, lags) if lost else pair
    spectra = cross.averaged(frames.cut(blocks, size, hop, points=points, eager=False), window, options.detrend, points)
    _refuse_silence(pair)
    report.facts.extend(shaping_facts(window_name, options.detrend, size=size, points=points, hop=hop))
    report.facts.append(f"{spectra.frames:,} averaged")
    warn_of_unused_samples(pair.count - lost, size, hop, spectra.frames, report)
    is_spoiled = _warn_of_a_poor_average(pair, spectra, size, options, report)
    record = {"window": window_name, "detrend": options.detrend, "frame_size": size, "hop": hop}
    return _Measured(spectra, window, points, delays, delays - lags[1:], record, is_spoiled)


def _shortened(size: int, n: int, hop: int | None) -> int:
    while size > _SHORTEST_FRAME and (n - size) // (hop or size // 2) + 1 < _ENOUGH_FRAMES:
        size //= 2
    return size


def _aligned(pair: Pair, stretch: int, frame: int, report: Report, *, aligns: bool) -> tuple[Floats, int]:
    """What is to be taken out of each output, and how many samples there are at least.

    A lead-in that shows no delay, such as silence, is passed over.
    """
    head, passed_over = pair.head(stretch), 0
    if head.shape[1] < stretch:
        _refuse_silence(pair)
    while aligns:
        found = [delay.find(head[0], y, frame) for y in head[1:]]
        if any(each.is_clear for each in found) or head.shape[1] < stretch:
            if passed_over and not any(each.is_clear for each in found):
                _refuse_silence(pair)
                raise Failure(
                    f"shows no clear delay anywhere; leave out {flag('align', True)}, and look at the coherence"
                )
            if passed_over:
                report.note(f"the first {spelled(passed_over / pair.rate, 's', 3)} show no delay, and were left out")
            return _taken_out(pair, found, report), head.shape[1]
        pair.pass_over(stretch // 2)
        head, passed_over = pair.head(stretch), passed_over + stretch // 2
    return np.zeros(len(pair.outputs)), head.shape[1]


def _taken_out(pair: Pair, found: list[delay.Delay], report: Report) -> Floats:
    for at, each in enumerate(found):
        if each.is_clear:
            report.note(f"{_lateness(pair, at, each)}, which was taken out")
        else:
            report.warn(f"channel {pair.outputs[at].name} shows no clear delay, so none was taken out")
    return np.array([each.samples if each.is_clear else 0 for each in found])


def _lateness(pair: Pair, output: int, found: delay.Delay) -> str:
    name = f"channel {pair.outputs[output].name}" if len(pair.outputs) > 1 else "the output"
    samples, side = round(abs(found.samples), 3), "early" if found.samples < 0 else "late"
    return f"{name} is {spelled(samples / pair.rate, 's', 7)} ({samples:.2f} samples) {side}"


def _warn_of_a_poor_average(
    pair: Pair, spectra: cross.Cross, size: int, options: TransferOptions, report: Report
) -> bool:
    """Returns whether the input is a sweep or a tap."""
    x, *outputs = pair.loudest()
    is_brief = excitation.is_a_sweep_or_a_tap(x, spectra)
    if spectra.frames < _ENOUGH_FRAMES:
        doubt = "there is no coherence" if spectra.frames == 1 else "noise alone would seem coherent"
        report.warn(
            f"with only {counted(spectra.frames, 'frame')}, {doubt}; "
            f"give a shorter {flag('frame')}, or use {advice(whole=True)}"
        )
    elif is_brief:
        report.warn(f"the input looks like a sweep or a tap, whose response frames distort; add {advice(whole=True)}")
    for at, y in enumerate(() if options.align else outputs):
        if (found := delay.find(x, y, size)).spoils_frames:
            report.warn(f"{_lateness(pair, at, found)}, so its gain and coherence read low; add {advice(align=True)}")
    return is_brief


def _response(measured: _Measured, options: TransferOptions, rate: float) -> Complexes:
    spectra, k = measured.spectra, np.arange(measured.points // 2 + 1)
    xy = spectra.xy
    if measured.still_late.any():
        xy = xy * np.exp(2j * np.pi * np.outer(measured.still_late, k) / measured.points)
    if options.form == "cross":
        return xy / divisors(k, measured.points, rate * float(np.square(measured.window).sum()))
    response = xy / spectra.xx if options.estimator == "h1" else spectra.yy / xy.conj()
    return np.where(_has_input(spectra) & np.isfinite(response), response, complex(np.nan, np.nan))


def _has_input(spectra: cross.Cross) -> Bools:
    """For each bin, whether the input has more there than rounding error."""
    return np.asarray(spectra.xx > _DUST * spectra.xx.max())


def _refuse_silence(pair: Pair) -> None:
    """Once all its samples have been read."""
    if not pair.has_sound[0]:
        raise Failure(f"the input, {pair.input_name}, is silent or constant; {flag('channel')} gives the input first")
    if not pair.has_sound.all():
        raise Failure(
            f"channel {pair.outputs[int(pair.has_sound.argmin()) - 1].name} is silent or constant; "
            f"see {flag('channel')}"
        )


def _warn_of_weak_bins(power: Floats, bins: Bins, rate: float, report: Report) -> None:
    k = np.arange(max(1, bins.kept.start), bins.kept.stop)
    weak = k[power[k] <= _WEAK * power[1:].max(initial=0)]
    if len(weak):
        first, last = (spelled(each * rate / bins.n, "Hz") for each in weak[[0, -1]])
        place = f"at {first}" if len(weak) == 1 else f"between {first} and {last}"
        report.warn(
            f"the input has next to no energy in {counted(len(weak), 'bin')} {place}, "
            f"so the response there means little; see {flag('band')}"
        )


def _unit(output: str, input: str, form: ResponseForm) -> str:
    if not (output and input):
        return ""
    output, input = (f"({unit})" if "/" in unit else unit for unit in (output, input))
    if form == "cross":
        return f"{output} {input}/Hz"
    return "" if output == input else f"{output}/{input}"
