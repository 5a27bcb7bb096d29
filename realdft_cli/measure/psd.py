"""The averaged spectrum, for noise."""

import numpy as np

from ..advice import flag
from ..dsp.dft.sinusoids import divisors
from ..dsp.spectra import frames, welch, windows
from ..dsp.spectra.smoothing import smoothed
from ..dsp.spectra.weighting import Weighting, power_gain
from ..model import Floats
from ..options import values
from ..options.declaring import option
from ..options.values import Size
from ..table import Block, Column, Curves, Slices, Table
from .common import limits
from .common.columns import decibel_column, integrated_unit, of_channel
from .common.options import BEFORE, INTEGRATE, SMOOTH, WEIGHTING, BinOptions, Shaping
from .common.phrases import smoothing_fact, weighting_facts
from .common.rows import Bins
from .common.shaping import DEFAULT_FRAME, padded_length, shaping_facts, start_framing, warn_of_unused_samples
from .common.source import Source

_COPIES_OF_A_FRAME = 16  # Several batches are under way at a time, each as samples and as a spectrum.


class PsdOptions(BinOptions, Shaping):
    form: welch.PowerFormName = option(
        values.one_of(welch.FORMS, "NAME"),
        "psd (units^2/Hz), asd (its root), psd-db, or a sine's level: amplitude, db.",
        default="psd",
    )
    average: welch.Average = option(
        values.one_of(welch.AVERAGES), "median ignores rare bursts, and max holds them.", default="mean"
    )
    weighting: Weighting = WEIGHTING
    integrate: int | None = INTEGRATE
    smooth: int | None = SMOOTH
    frame: Size | None = option(
        values.SIZE, f"In samples or time. Default: {DEFAULT_FRAME}, or N if shorter.", section=BEFORE
    )


def psd(source: Source, options: PsdOptions) -> Table:
    report = source.report
    size, hop, samples = start_framing(source, options, DEFAULT_FRAME)
    window_name, points = options.window or "hann", padded_length(size, options.pad)
    limits.require_room_for_transform(size, points, channels=len(source.channels), copies=_COPIES_OF_A_FRAME)
    window = windows.window(window_name, size)
    bins = Bins(options, points, source.rate, without_dc=bool(options.integrate))
    gain = _gain(source, options, points)
    batches = frames.cut(samples, size, hop, points=points, eager=False)
    power, count = welch.average_power(batches, window, options.detrend, points, options.average)
    warn_of_unused_samples(source.count, size, hop, count, report)
    report.facts.extend(shaping_facts(window_name, options.detrend, size=size, points=points, hop=hop))
    report.facts.append(f"{count:,} averaged" if options.average == "mean" else f"{options.average} of {count:,}")
    report.facts.extend(weighting_facts(options.weighting, options.integrate))
    limits.refuse_overflow(power)

    form = welch.FORMS[options.form]
    if options.average == "median" and form.is_density:  # A tone's median needs no such correction.
        power /= welch.median_bias(count)
    power = power * gain
    if options.smooth:
        one_sided = divisors(np.arange(points // 2 + 1), points, 1)
        power = smoothed(power / one_sided, options.smooth) * one_sided
        report.facts.append(smoothing_fact(options.smooth))
    scaled = welch.scale(power, form, window, points, source.rate or 1.0)
    k = bins.strongest(scaled[None, :, bins.kept.start : bins.kept.stop])[0]
    record = {"n": points, **source.record(), "form": options.form, "window": window_name, "detrend": options.detrend}
    record |= {"frame_size": size, "hop": hop, "samples": source.count, "frames": count}
    record |= {"average": options.average, "weighting": options.weighting, "integrate": options.integrate or 0}
    record |= {"smooth": options.smooth} if options.smooth else {}
    units = [integrated_unit(channel.unit, options.integrate) for channel in source.channels]
    value_columns = [
        of_channel(_column(options.form, unit, source.rate), channel, source.channels)
        for channel, unit in zip(source.channels, units, strict=True)
    ]

    def levels(block: Block) -> Floats:
        return form.to_root(np.array(block[len(bins.columns) :]))

    return Table(
        "psd",
        bins.columns + value_columns,
        Slices.of([*bins.values(k), *scaled[:, k]]),
        record=record.copy,
        summary=lambda: source.summary(points),
        chart=Curves(bins.x, value_columns, "line", bins.range(), logarithmic=True),
        channels=source.channels,
        levels=levels,
    )


def _gain(source: Source, options: PsdOptions, points: int) -> Floats | float:
    if options.weighting == "Z" and not options.integrate:
        return 1.0
    rate = source.required_rate(flag("integrate") if options.integrate else flag("weighting"))
    return power_gain(np.arange(points // 2 + 1) * rate / points, options.weighting, options.integrate)


def _column(form: welch.PowerFormName, unit: str, rate: float | None) -> Column:
    name, per = welch.FORMS[form].column, "Hz" if rate else "f"
    base = f"({unit})" if "/" in unit or " " in unit else unit
    squared = f"{base}^2" if unit else "1"
    return {
        "psd": Column(name, quantity="power", unit=f"{squared}/{per}"),
        "asd": Column(name, unit=f"{base or '1'}/sqrt({per})"),
        "psd-db": Column(name, quantity="dB", unit=f"dB re 1 {squared}/{per}" if unit else f"dB/{per}", label="psd"),
        "amplitude": Column(name, unit=unit, label="average amplitude"),
        "db": decibel_column(name, unit, "average amplitude"),
    }[form]
