"""From a table to a signal: its sample rate, and what is done about uneven times and empty rows."""

import re

import numpy as np

from ... import units
from ...dsp import sampling
from ...errors import Failure, counted, quoted
from ...model import Floats, Report, Signal
from ...system.machine import require_memory
from ..in_memory import array_signal
from ..raw_table import RawColumn, RawTable
from ..reading import Reading
from . import calendar, roles, shapes, vocabulary
from .clock import Clock
from .clocks import best_clock
from .column_units import signal_unit
from .stated import stated_rate

_NEARLY_A_NUMBER = r"(?![-+]?[\d.,]?\d*[.,]?\d+(?:[eE][-+]?\d+)?$)[$€£(\[]?[-+]?\d[\d.,eE+-]* ?[^\d\s]{0,5}"
_NOT_TIME = "If it is not time, say --time-column none"


def table_signal(table: RawTable, reading: Reading, report: Report) -> Signal:
    table = table if reading.time_column else calendar.with_stamps(table)
    clocks, counters, signals = roles.assign(table, reading.time_column)
    _tell_what_is_left_out(table, clocks, counters, signals, report)
    if not signals:
        only_times = ", only times; to analyze those, say --time-column none" if clocks else ""
        raise Failure(f"holds no samples{only_times}")
    if [column.name for column in table.columns[:2]] == ["k", "f"]:
        report.warn("looks like a spectrum, not a signal; `realdft synthesize` turns one back into its signal")
    x = np.stack([column.values for column in signals])
    rows: Floats | None = None  # The table's row for each sample, where they differ.
    stated = stated_rate(table.metadata, report if reading.rate is None else Report())
    rate, source = stated, "stated in the file"

    if (clocks or counters) and x.shape[1] > 1:
        clock = best_clock(table, clocks, reading, stated) if clocks else _counter(counters[0], reading)
        times, step, rate = _even_grid(table, clock, stated, reading, report)
        if clock.unit is not None and rate != stated:
            source = clock.source
        if step is not None:
            x, rows = _resampled(x, times, step, reading, report)
    else:
        if reading.time_unit and x.shape[1] > 1:
            report.warn("has no time column, so --time-unit was not used; see --time-column and --rate")
        x = _mind_skipped_rows(table, x, reading, report)

    def hole(channel: int, sample: int) -> str:
        bad = np.flatnonzero(~np.isfinite(signals[channel].values))
        if not len(bad):
            return f"sample {sample} is too large for float64"
        row = bad[np.argmin(np.abs(bad - (sample if rows is None else rows[sample])))]
        return table.describe_hole(int(row), signals[channel])

    names, signal_units = tuple(column.name for column in signals), tuple(map(signal_unit, signals))
    return array_signal(x, rate, names, signal_units, rate_source=source, hole=hole)


def _tell_what_is_left_out(
    table: RawTable, clocks: list[RawColumn], counters: list[RawColumn], signals: list[RawColumn], report: Report
) -> None:
    report.facts.extend(f"{column.label} is an index" for column in counters)
    used = {column.number for column in clocks + counters + signals}
    unused = [column for column in table.columns if column.number not in used]
    if names := [quoted(column.name) for column in unused if column.name]:
        report.facts.append(f"no numbers in {', '.join(names[:3])}{', ...' * (len(names) > 3)}")
    for column in unused[:20]:
        cell = table.cell(len(column.values) // 2, column)
        if re.fullmatch(_NEARLY_A_NUMBER, cell):
            report.warn(f"{column.label} was left out: cells such as {quoted(cell)} are not plain numbers")
        elif not clocks and not column.stamps and vocabulary.is_time_name(column.name) and re.search(r"\d", cell):
            report.warn(f"{column.label} was left out: {quoted(cell)} is no time that is known here; see --rate")


def _counter(column: RawColumn, reading: Reading) -> Clock:
    unit = units.TIME_UNITS[reading.time_unit] if reading.time_unit else None
    return Clock(column, shapes.unwrapped(column.values), unit, f"{column.label}, in {reading.time_unit}")


def _even_grid(
    table: RawTable, clock: Clock, stated: float | None, reading: Reading, report: Report
) -> tuple[Floats, float | None, float | None]:
    """The times, the step to resample them at if any, and the rate."""
    times = clock.times
    if not (finite := np.isfinite(times)).all():
        if not reading.missing or finite.sum() < 2:
            hole = table.describe_hole(int(np.argmin(finite)), clock.column).replace("not a number", "not a time")
            raise Failure(f"{hole}; mend it, fill it in with --missing, or pass over top lines with --skip-rows")
        times = _with_holes_filled(times)
        clock = clock._replace(times=times)
    if not 1e-200 < np.ptp(times) < 1e200 and np.ptp(times):
        raise Failure(f"{clock.column.label} spans {np.ptp(times):g}, which gives no usable rate. {_NOT_TIME}")
    resolution = clock.resolution()
    fault = sampling.find_fault(times, resolution)
    if fault and (fault.kind == "backwards" or times[0] == times[-1]):
        cause = "runs backwards; mend that row, or sort the rows" if fault.kind == "backwards" else "never advances"
        raise Failure(f"{table.place(fault.at)}: {clock.column.label} {cause}. {_NOT_TIME}")
    unit = clock.unit or (1 / stated if stated else 1.0)
    if fault and stated and clock.unit and _arrived_in_bursts(times, 1 / (stated * unit)):
        report.facts.append("time stamps come in bursts, at the stated rate")
        return times, None, stated
    if fault and not reading.uneven:
        raise Failure(f"{_describe(table, clock, fault)}; add --uneven resample or --uneven ignore. {_NOT_TIME}")

    step = None
    if not fault:
        rate = sampling.even_rate(times, resolution, unit, stated)
    elif reading.uneven == "resample":
        step = sampling.resample_step(times)
        rate = float(f"{1 / (step * unit):.12g}")
    else:
        report.note("uneven times were ignored")
        rate = (len(times) - 1) / (float(times[-1] - times[0]) * unit) if clock.unit else 1 / unit
    if clock.unit is None:
        return times, step, rate if stated else None
    if reading.rate is None and clock.doubt:
        report.warn(clock.doubt)
    if reading.rate is None and stated and abs(rate / stated - 1) > 0.01:
        report.warn(f"states {stated:g} Hz, but its times give {rate:g} Hz, which was used; choose with --rate")
    return times, step, rate


def _with_holes_filled(times: Floats) -> Floats:
    """Lines between the known times, and the mean step beyond them."""
    known = np.flatnonzero(np.isfinite(times))
    drift = np.arange(len(times)) * (times[known[-1]] - times[known[0]]) / (known[-1] - known[0])
    rest = times - drift
    sampling.fill_holes(rest, "interpolate")
    return np.asarray(np.where(np.isfinite(times), times, rest + drift))


def _arrived_in_bursts(times: Floats, step: float) -> bool:
    """Whether these are a computer's times of arrival for samples that a device took evenly, `step` apart."""
    departures = (times - times[0]) / step - np.arange(len(times))
    bunched = np.mean(np.diff(times) < step / 2) > 0.1
    return bool(bunched and np.ptp(departures) < 0.01 * len(times) and np.diff(times).max() < 16 * step)


def _describe(table: RawTable, clock: Clock, fault: sampling.Fault) -> str:
    steps = np.diff(clock.times)
    step, usual = steps[fault.at - 1], np.median(steps)
    unit = " s" if clock.has_stamps else ""
    cause = {
        "gap": f"has a gap, a step of {step:.6g}{unit} where most are {usual:.6g}{unit}",
        "repeat": "repeats a time",
        "vary": f"is uneven, with steps from {steps.min():.6g} to {steps.max():.6g}{unit}",
    }
    return f"{table.place(fault.at)}: {clock.column.label} {cause[fault.kind]}"


def _resampled(x: Floats, times: Floats, step: float, reading: Reading, report: Report) -> tuple[Floats, Floats]:
    n = round((times[-1] - times[0]) / step) + 1
    require_memory(32 * n * len(x), f"resampling to {n:,} samples", "cut the table at its gap, or use --uneven ignore")
    times = times - times[0]
    grid = np.linspace(0, times[-1], n)
    if reading.missing:
        for channel in x:
            if np.isfinite(channel).any():
                sampling.fill_holes(channel, reading.missing, times)
    report.note(f"resampled {len(times):,} uneven rows to {n:,} even samples, by straight lines")
    return np.stack([sampling.resample(channel, times, grid) for channel in x]), np.interp(
        grid, times, range(len(times))
    )


def _mind_skipped_rows(table: RawTable, x: Floats, reading: Reading, report: Report) -> Floats:
    """With no clock to show a gap, an empty row may be a missing sample."""
    if table.comments:
        lines = counted(len(table.comments), "comment line")
        report.warn(f"passed over {lines}, the first above {table.place(table.comments[0])}")
    if table.empty_rows and reading.missing:
        return np.insert(x, table.empty_rows, np.nan, axis=1)
    if table.empty_rows:
        report.warn(
            f"passed over {counted(len(table.empty_rows), 'empty row')}, the first above "
            f"{table.place(table.empty_rows[0])}; if a sample is missing there, add --missing"
        )
    return x
