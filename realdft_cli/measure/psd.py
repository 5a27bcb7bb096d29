"""The averaged spectrum, for noise."""

from dataclasses import dataclass

import numpy as np

from ..dsp import frames, welch, windows
from ..dsp.weighting import Weighting, power_gain
from ..model import Floats, Report
from ..table import Block, Column, Curves, Slices, Table
from . import limits
from .columns import decibel_column, integrated_unit, of_channel
from .options import Shaping
from .phrases import weighting_facts
from .rows import BinOptions, Bins
from .shaping import padded_length, shaping_facts, start_framing
from .source import Source

DEFAULT_FRAME = 4096
_COPIES_OF_A_FRAME = 16  # Several batches are under way at a time, each as samples and as a spectrum.
_MOST_UNUSED = 0.1  # Of the samples. A last frame that is not whole seldom loses more.


@dataclass(frozen=True)
class PsdOptions:
    shaping: Shaping
    bins: BinOptions
    form: welch.PowerFormName = "psd"
    average: welch.Average = "mean"
    weighting: Weighting = "Z"
    integrate: int | None = None


def psd(source: Source, options: PsdOptions) -> Table:
    shaping, report = options.shaping, source.report
    size, hop, samples = start_framing(source, shaping, DEFAULT_FRAME)
    window_name, points = shaping.window or "hann", padded_length(size, shaping.pad)
    limits.require_room_for_transform(size, points, channels=len(source.channels), copies=_COPIES_OF_A_FRAME)
    window = windows.window(window_name, size)
    bins = Bins(options.bins, points, source.rate, without_dc=bool(options.integrate))
    gain = _gain(source, options, points)
    batches = frames.cut(samples, size, hop, points=points, eager=False)
    power, count = welch.average_power(batches, window, shaping.detrend, points, options.average)
    warn_of_unused_samples(source.count, size, hop, count, report)
    report.facts.extend(shaping_facts(window_name, shaping.detrend, size=size, points=points, hop=hop))
    report.facts.append(f"{count:,} averaged" if options.average == "mean" else f"{options.average} of {count:,}")
    report.facts.extend(weighting_facts(options.weighting, options.integrate))
    limits.refuse_overflow(power)

    form = welch.FORMS[options.form]
    if options.average == "median" and form.is_density:  # A tone's median needs no such correction.
        power /= welch.median_bias(count)
    values = welch.scale(power * gain, form, window, points, source.rate or 1.0)
    k = bins.strongest(values[None, :, bins.kept.start : bins.kept.stop])[0]
    record = {"n": points, **source.record(), "form": options.form, "window": window_name, "detrend": shaping.detrend}
    record |= {"frame_size": size, "hop": hop, "samples": source.count, "frames": count}
    record |= {"average": options.average, "weighting": options.weighting, "integrate": options.integrate or 0}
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
        Slices.of([*bins.values(k), *values[:, k]]),
        record=record.copy,
        summary=lambda: source.summary(points),
        chart=Curves(bins.x, value_columns, "line", bins.range(), logarithmic=True),
        channels=source.channels,
        levels=levels,
    )


def _gain(source: Source, options: PsdOptions, points: int) -> Floats | float:
    if options.weighting == "Z" and not options.integrate:
        return 1.0
    rate = source.required_rate("--integrate" if options.integrate else "--weighting")
    return power_gain(np.arange(points // 2 + 1) * rate / points, options.weighting, options.integrate)


def warn_of_unused_samples(n: int, size: int, hop: int, count: int, report: Report) -> None:
    """Once `count` frames of n samples have been averaged."""
    unused = n - size - (count - 1) * min(hop, size)
    if unused > _MOST_UNUSED * n:
        report.warn(f"{unused:,} of {n:,} samples are in no whole frame and went unused; change --frame or --hop")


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
