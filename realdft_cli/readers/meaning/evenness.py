"""From a clock to a sample rate, and the refusal of times that are not even."""

import numpy as np

from ...advice import advice, flag
from ...errors import Failure, quoted
from ...model import Floats, Report
from ...units import DAY
from ..raw_table import RawTable
from ..reading import Reading
from ..ways import Refusal, Spoiled, Way, way
from . import arrivals, blocks, own_times, regridding, resampling, restamping, sampling, shapes, vocabulary
from .clock import Clock, Timed
from .column_units import stated_time_unit

_SAME_RATE = 0.01
_MOST_STEPS = 0.8  # Of an even record's, which are near the one before.
_SLIGHT = 0.02  # Of a step.
_STRAY = 10  # Times the span of all the other rows.


def on_an_even_grid(
    x: Floats, table: RawTable, clock: Clock, stated: float | None, reading: Reading, report: Report
) -> Timed:
    """`x` is (signals, rows), and `stated` the rate that the file gives in words."""
    if reading.asks_for_a_fit:
        is_whole = np.isfinite(clock.times).all()
        clock = _restamped(x, clock, report, needs_proof=True) if is_whole else clock
        timed = own_times.at_their_times(x, clock, stated, reading, report)
    else:
        timed = _by_its_clock(x, table, _with_sound_times(table, clock, reading), stated, reading, report)
    if reading.rate is None:
        has_its_rate = clock.unit and not reading.step and timed.times is None
        _warn_of_doubts(clock, stated if has_its_rate else None, timed.rate, report)
    return timed


def _by_its_clock(
    x: Floats, table: RawTable, clock: Clock, stated: float | None, reading: Reading, report: Report
) -> Timed:
    times, resolution = clock.times, clock.resolution()
    fault = sampling.find_fault(times, resolution)
    if fault and (fault.kind == "backwards" or times[0] == times[-1]):
        if _is_scattered(times) and own_times.is_fitted_unasked(reading, clock):
            return _fitted_unasked(x, clock, stated, reading, report)
        return _despite_no_advance(x, table, clock, fault, reading, report)
    unit = clock.unit or (1 / stated if stated else 1.0)
    if fault and stated and clock.unit and not reading.step and arrivals.keep_to(times, 1 / (stated * unit)):
        report.facts.append("time stamps come in bursts, at the stated rate")
        return Timed(x, stated)

    if fault and not reading.uneven:
        _refuse_a_stray_time(table, clock)
    if fault and reading.uneven != "ignore":
        clock = _restamped(x, clock, report, needs_proof=False)
        if clock.times is not times:
            times, fault = clock.times, sampling.Fault("gap", int(np.diff(clock.times).argmax()) + 1)

    if not fault and not reading.step:
        timed = Timed(x, sampling.even_rate(times, resolution, unit, stated))
        _warn_of_small_departures(x, table, clock, float(resolution.max()), reading, report)
    elif reading.uneven in ("resample", "spline"):
        timed = regridding.resampled(x, times, unit, reading, report)
    elif reading.uneven == "ignore":
        report.note("uneven times were ignored")
        are_arrivals = arrivals.are_arrivals(x, times, unit)
        if reading.is_a_trial and not are_arrivals:
            raise Spoiled("the rows were not taken evenly")
        step = arrivals.step(times) if are_arrivals else np.diff(times).mean()
        timed = Timed(x, 1 / (float(step) * unit) if clock.unit else 1 / unit)
    elif clock.unit and not _skips_whole_steps(times) and arrivals.only_jitter(x, times):
        report.note(f"{clock.column.label} jitters or wanders a little; the samples were taken as even")
        timed = Timed(x, 1 / (float(np.diff(times).mean()) * unit))
    elif own_times.is_fitted_unasked(reading, clock) and not (
        arrivals.are_arrivals(x, times, unit) or own_times.crowd_at_edges(x, times)
    ):
        return _fitted_unasked(x, clock, stated, reading, report)
    else:
        assert fault
        ways, remark = regridding.ways_out(x, times, unit, reading)
        otherwise = "" if remark else f"mend it, or see {flag('uneven')}"
        cause = _describe(table, clock, fault)
        raise Refusal(cause, *ways, *_ways_if_it_is_not_time(clock), otherwise=otherwise, remark=remark)
    return timed if clock.unit or stated else timed._replace(rate=None)


def _is_scattered(times: Floats) -> bool:
    """Whether the rows were taken at no usual step, as opposed to evenly by a clock that went wrong."""
    steps = np.diff(times)
    steps = steps[steps != 0]
    return bool(len(steps) > 1 and np.mean(np.abs(steps[1:] / steps[:-1] - 1) < 0.5) < _MOST_STEPS)


def _skips_whole_steps(times: Floats) -> bool:
    """As a record of weekdays does, which is no jitter."""
    steps = np.diff(times)
    return bool(steps.max() > 1.5 * steps.min()) and resampling.is_a_grid_with_gaps(times)


def _restamped(x: Floats, clock: Clock, report: Report, *, needs_proof: bool) -> Clock:
    times = restamping.true_times(x, clock.times, clock.unit, needs_proof=needs_proof) if clock.unit else None
    if times is None or np.abs(times - clock.times).max() < _SLIGHT * np.diff(times).min():
        return clock
    report.note(f"{clock.column.label} strays a little, so the samples were taken as even between its gaps")
    return clock._replace(times=times)


def _refuse_a_stray_time(table: RawTable, clock: Clock) -> None:
    """A first or last row that lies far from all the others, such as a count or a clock that was not yet set."""
    times = clock.times
    for row, others in ((0, times[1:]), (len(times) - 1, times[:-1])):
        if len(others) >= shapes.ENOUGH and np.ptp(times) > _STRAY * np.ptp(others):
            line = table.line_of(row) if row == 0 else None
            raise Refusal(
                f"{table.place(row)}: {clock.column.label} holds {quoted(table.cell(row, clock.column))}, "
                "far from all its other times",
                *(blocks.ways_to_take_from(table, 1, clock) if line else []),
                otherwise="mend that row, or remove it",
            )


def _warn_of_small_departures(
    x: Floats, table: RawTable, clock: Clock, resolution: float, reading: Reading, report: Report
) -> None:
    """For times that pass as even, since they stray by under half a step."""
    steps = np.diff(clock.times)
    if reading.uneven == "ignore" or np.ptp(steps) < max(_SLIGHT * 10 * steps.mean(), 2.5 * resolution):
        return
    is_odd = np.abs(steps / np.median(steps) - 1) > _SLIGHT
    if is_odd.mean() < _SLIGHT:
        place = table.place(int(is_odd.argmax()) + 1)
        report.warn(f"{place}: {clock.column.label} is out of step there alone; if that row is no sample, remove it")
    elif any(arrivals.unexplained(channel, steps).follows_its_stamps for channel in x):
        way_out = own_times.where_to_fit(reading) or f"add {advice(uneven='fit')}"
        report.warn(f"the samples were taken at slightly uneven times, so high tones read low; {way_out}")


def _fitted_unasked(x: Floats, clock: Clock, stated: float | None, reading: Reading, report: Report) -> Timed:
    report.say("note", f"its times are uneven, so they get {flag('uneven', 'fit')}")
    return own_times.at_their_times(x, clock, stated, reading, report)


def _warn_of_doubts(clock: Clock, stated: float | None, rate: float | None, report: Report) -> None:
    if clock.doubt:
        report.warn(clock.doubt)
    if stated and rate and abs(rate / stated - 1) > _SAME_RATE:
        report.warn(f"states {stated:g} Hz, but its times give {rate:g} Hz, which was used; choose with {flag('rate')}")


def _with_sound_times(table: RawTable, clock: Clock, reading: Reading) -> Clock:
    times, known = clock.times, np.flatnonzero(np.isfinite(clock.times))
    if len(known) < len(times):
        row = int(np.isfinite(times).argmin())
        if not reading.missing or len(known) < 2:
            hole = table.describe_hole(row, clock.column).replace("not a number", "not a time")
            ways = [way("to fill it in", missing="interpolate"), *own_times.ways_to_fit(reading)]
            ways = blocks.ways_to_take_from(table, row, clock) if blocks.is_a_row_of_names(table, row) else ways
            raise Refusal(hole, *ways, otherwise=f"mend it, or pass over top lines with {flag('skip_rows')}")
        # Lines between the known times, and the mean step beyond them.
        drift = np.arange(len(times)) * (times[known[-1]] - times[known[0]]) / (known[-1] - known[0])
        rest = times - drift
        sampling.fill_holes(rest, "interpolate")
        times = np.where(np.isfinite(times), times, rest + drift)
    span = np.ptp(times)
    if span and not 1e-200 < span < 1e200:
        raise Failure(f"{clock.column.label} spans {span:g}, which gives no usable rate; see {flag('time_column')}")
    return clock._replace(times=times)


def _despite_no_advance(
    x: Floats, table: RawTable, clock: Clock, fault: sampling.Fault, reading: Reading, report: Report
) -> Timed:
    """Times that go back are refused, unless only the clock was set and the user says so."""
    where, steps = f"{table.place(fault.at)}: {clock.column.label}", np.diff(clock.times)
    if fault.kind != "backwards":
        raise Refusal(
            f"{where} never advances",
            *_ways_if_it_is_not_time(clock),
            otherwise=f"mend it, or see {flag('time_column')}",
        )
    if _is_scattered(clock.times):
        ways = [*own_times.ways_to_fit(reading), *_ways_if_it_is_not_time(clock)]
        remark = own_times.where_to_fit(reading)
        raise Refusal(f"{where} runs backwards", *ways, otherwise="mend that row, or sort the rows", remark=remark)
    if start := blocks.last_restart(clock.times):
        ways = blocks.ways_to_take_from(table, start, clock)
        raise Refusal(
            f"{where} runs backwards to its start, so a second block of samples begins",
            *ways,
            *(own_times.ways_to_fit(reading) if clock.unit == DAY else []),
            *_ways_if_it_is_not_time(clock),
            otherwise="save each block by itself",
        )
    usual = float(np.median(steps))
    is_usual = np.abs(steps - usual) < _SAME_RATE * usual
    was_only_set = np.count_nonzero(~is_usual) <= 2 * np.count_nonzero(steps < 0) and is_usual.mean() > 0.9
    if was_only_set and reading.uneven == "ignore":
        report.note("times that go back were ignored")
        return Timed(x, 1 / (float(steps[is_usual].mean()) * clock.unit) if clock.unit else None)
    ways = [way("if only the clock was wrong, and the rows are in order", uneven="ignore")] if was_only_set else []
    raise Refusal(
        f"{where} runs backwards", *ways, *_ways_if_it_is_not_time(clock), otherwise="mend that row, or sort the rows"
    )


def _ways_if_it_is_not_time(clock: Clock) -> list[Way]:
    """Only for a column that was taken for time by its values alone, against its name."""
    column = clock.column
    words = vocabulary.split_name(column.name).words
    is_time = clock.has_stamps or not words or vocabulary.mentions_time(words) or stated_time_unit(column)
    is_surely_time = is_time or vocabulary.is_time_name(column.name) or vocabulary.is_index_name(column.name)
    return [] if is_surely_time else [way("if it is not time", time_column="none")]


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
