"""From a clock to a sample rate, and what is done about times that are not even."""

from typing import NamedTuple

import numpy as np

from ...advice import advice, flag
from ...errors import Failure, counted
from ...model import Floats, Report
from ...system.machine import require_memory
from ...units import spelled
from ..raw_table import RawTable
from ..reading import Reading
from . import arrivals, resampling, sampling
from .clock import Clock

_NOT_TIME = f"If it is not time, say {advice(time_column='none')}"
_SAME_RATE = 0.01
_MUCH_LOST = 0.05  # Of a signal's rms: how far the resampled signal may miss the rows that it was made from.
_MUCH_MADE_UP = 0.1  # Of the samples.
_MUCH_OVERSHOOT = 0.25  # Of a signal's range.
_CROWDED = 4  # The shortest steps are this many times shorter than the grid's, and so are lost on it.
_BYTES_A_SAMPLE = 48


class Timed(NamedTuple):
    x: Floats
    rate: float | None
    rows: Floats | None = None
    """The table's row for each sample, where they differ."""


def on_an_even_grid(
    x: Floats, table: RawTable, clock: Clock, stated: float | None, reading: Reading, report: Report
) -> Timed:
    """`x` is (signals, rows), and `stated` the rate that the file gives in words."""
    clock = _with_sound_times(table, clock, reading)
    times, resolution = clock.times, clock.resolution()
    fault = sampling.find_fault(times, resolution)
    if fault and (fault.kind == "backwards" or times[0] == times[-1]):
        raise Failure(
            f"{table.place(fault.at)}: {clock.column.label} {_cause_of_no_advance(table, times, fault)}. {_NOT_TIME}"
        )
    unit = clock.unit or (1 / stated if stated else 1.0)
    if fault and stated and clock.unit and not reading.step and arrivals.keep_to(times, 1 / (stated * unit)):
        report.facts.append("time stamps come in bursts, at the stated rate")
        return Timed(x, stated)
    if fault and not reading.uneven:
        raise Failure(f"{_describe(table, clock, fault)}. {_advice(x, times, unit, fault)}. {_NOT_TIME}")

    if reading.step or (fault and reading.uneven != "ignore"):
        timed = _resampled(x, times, unit, reading, report)
    elif fault:
        report.note("uneven times were ignored")
        step = arrivals.step(times) if arrivals.are_arrivals(x, times) else (times[-1] - times[0]) / (len(times) - 1)
        timed = Timed(x, 1 / (float(step) * unit) if clock.unit else 1 / unit)
    else:
        timed = Timed(x, sampling.even_rate(times, resolution, unit, stated))
    if clock.unit is None:
        return timed if stated else timed._replace(rate=None)
    if reading.rate is None and clock.doubt:
        report.warn(clock.doubt)
    if (
        reading.rate is None
        and not reading.step
        and stated
        and timed.rate
        and abs(timed.rate / stated - 1) > _SAME_RATE
    ):
        report.warn(
            f"states {stated:g} Hz, but its times give {timed.rate:g} Hz, which was used; choose with {flag('rate')}"
        )
    return timed


def _with_sound_times(table: RawTable, clock: Clock, reading: Reading) -> Clock:
    times, known = clock.times, np.flatnonzero(np.isfinite(clock.times))
    if len(known) < len(times):
        row = int(np.isfinite(times).argmin())
        if not reading.missing or len(known) < 2:
            hole = table.describe_hole(row, clock.column).replace("not a number", "not a time")
            way_out = (
                f"mend it, fill it in with {advice(missing='interpolate')}, "
                f"or pass over top lines with {flag('skip_rows')}"
            )
            raise Failure(f"{hole}; {way_out}{table.advice_on_a_second_block(row, clock.column)}")
        # Lines between the known times, and the mean step beyond them.
        drift = np.arange(len(times)) * (times[known[-1]] - times[known[0]]) / (known[-1] - known[0])
        rest = times - drift
        sampling.fill_holes(rest, "interpolate")
        times = np.where(np.isfinite(times), times, rest + drift)
    span = np.ptp(times)
    if span and not 1e-200 < span < 1e200:
        raise Failure(f"{clock.column.label} spans {span:g}, which gives no usable rate. {_NOT_TIME}")
    return clock._replace(times=times)


def _cause_of_no_advance(table: RawTable, times: Floats, fault: sampling.Fault) -> str:
    if fault.kind != "backwards":
        return "never advances"
    if fault.at > 2 and times[fault.at] <= times[1]:
        return f"runs backwards to its start, so a second block of samples begins; {table.way_to_part_at(fault.at)}"
    return "runs backwards; mend that row, or sort the rows"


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


def _advice(x: Floats, times: Floats, unit: float, fault: sampling.Fault) -> str:
    """The one option that suits this table."""
    if arrivals.are_arrivals(x, times):
        return f"They look like times of arrival for samples that were taken evenly, so add {advice(uneven='ignore')}"
    if resampling.is_a_grid_with_gaps(times):
        return f"To bridge that by straight lines, add {advice(uneven='resample')}"
    if finer := _finer_step(times, resampling.natural_step(times), unit):
        return f"Its rows crowd in places, so add {advice(uneven='resample', step=finer)}"
    how = "resample" if fault.kind == "gap" and _has_long_gap(times) else "spline"
    return f"To put it on an even grid, add {advice(uneven=how)}"


def _has_long_gap(times: Floats) -> bool:
    """One that a spline would swing wide in."""
    steps = np.diff(times)
    return bool(steps.max() > _CROWDED * np.median(steps))


def _finer_step(times: Floats, step: float, unit: float) -> str | None:
    """A value for --step that keeps the places where the rows crowd, if `step` would lose them."""
    steps = np.diff(times)
    short = float(np.quantile(steps[steps > 0], 0.1))
    return _as_option(short * unit) if _CROWDED * short <= step * (1 + 1e-6) else None


def _as_option(seconds: float) -> str:
    return spelled(seconds, "s", digits=2).replace(" ", "") if seconds < 100 else f"{float(f'{seconds:.2g}'):.0f}s"


def _resampled(x: Floats, times: Floats, unit: float, reading: Reading, report: Report) -> Timed:
    times = times - times[0]
    if reading.step:
        step = reading.step / unit
        n = int(min(times[-1] / step * (1 + 1e-9), 2.0**62)) + 1
        way_out = f"give a longer {flag('step')}"
    else:
        step = resampling.natural_step(times)
        n = round(times[-1] / step) + 1
        way_out = f"cut the table at its gap, or use {advice(uneven='ignore')}"
    require_memory(_BYTES_A_SAMPLE * n * len(x), f"resampling to {n:,} samples", way_out)
    grid = np.linspace(0, (n - 1) * step if reading.step else times[-1], n, dtype=np.float64)
    for channel in x:
        if reading.missing in ("interpolate", "zero") and np.isfinite(channel).any():
            sampling.fill_holes(channel, reading.missing, times)
    is_spline = reading.uneven == "spline"
    draw = resampling.along_a_spline if is_spline else resampling.by_straight_lines
    even = np.stack([draw(channel, times, grid) for channel in x])
    how = "along a spline" if is_spline else "by straight lines"
    report.note(f"resampled {len(times):,} rows to {counted(n, 'even sample')}, {how}")
    if loss := _what_was_lost(x, times, even, grid, unit, reading):
        report.warn(loss)
    return Timed(even, float(f"{1 / (step * unit):.12g}"), np.interp(grid, times, range(len(times))))


def _what_was_lost(x: Floats, times: Floats, even: Floats, grid: Floats, unit: float, reading: Reading) -> str | None:
    if arrivals.are_arrivals(x, times):
        return (
            f"its times look like times of arrival, which resampling makes nonsense of; use {advice(uneven='ignore')}"
        )
    if len(grid) < 2:
        return f"{flag('step')} is longer than the whole table; give a shorter one"
    is_spline, step = reading.uneven == "spline", float(grid[1])
    if is_spline and (np.ptp(even, axis=1) > (1 + _MUCH_OVERSHOOT) * np.ptp(x, axis=1)).any():
        return f"the spline swings far beyond the rows, at a sharp edge or in a gap; use {advice(uneven='resample')}"
    if resampling.is_a_grid_with_gaps(times) and not reading.step:
        made_up = 1 - len(times) / len(grid)
        return (
            f"{made_up:.0%} of the samples lie in gaps and are made up, so levels read low"
            if made_up > _MUCH_MADE_UP
            else None
        )
    lost = max(resampling.misfit(row, times, samples, grid) for row, samples in zip(x, even, strict=True))
    if not lost > _MUCH_LOST:
        return None
    finer = _finer_step(times, step, unit)
    finer = finer or (_as_option(step * unit / _CROWDED) if is_spline else None)
    way_out = advice(step=finer) if finer else advice(uneven="spline")
    return f"the resampled signal misses the rows by {lost:.0%} of their rms; use {way_out}"
