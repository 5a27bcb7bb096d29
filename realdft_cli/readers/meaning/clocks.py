"""Choosing among a table's time columns, and the unit of one that holds plain numbers."""

import numpy as np

from ...errors import Failure, quoted
from ...units import TIME_UNITS
from ..raw_table import RawColumn, RawTable
from ..reading import Reading
from . import vocabulary
from .clock import Clock
from .column_units import stated_time_unit, unit_text
from .stamp_clocks import clock_of_stamps
from .stamps import with_date_of
from .stated import stated_units

_EPOCH_SECONDS = 6e8, 2.6e9  # The years 1989 to 2052.
_DATES_AS_NUMBERS = {"d": (20_000, 70_000), "year": (1600, 2200)}  # A spreadsheet's days are those of 1954 to 2091.
_COMPUTERS_UNITS = ("s", "ms", "us", "ns")
_NEAR_THE_STATED_RATE = 0.05
_SAME_SPAN = 0.01


def best_clock(table: RawTable, columns: list[RawColumn], reading: Reading, stated_rate: float | None) -> Clock:
    """The one that was asked for, else the finest, else one whose unit is sure."""
    clocks: list[Clock] = []
    failures: list[Failure] = []
    for column in columns[:1] if reading.time_column else columns:
        try:
            clocks.append(_clock_of(table, column, columns, reading, stated_rate))
        except Failure as failure:
            failures.append(failure)
    if not clocks:
        raise failures[0]
    best = min(clocks, key=lambda clock: (_share_of_repeats(clock), bool(clock.doubt), clock.is_epoch))
    for other in clocks:
        _refuse_disagreement(best, other)
    return best


def _share_of_repeats(clock: Clock) -> float:
    return float(np.mean(np.diff(clock.times, prepend=np.nan) == 0))


def _refuse_disagreement(best: Clock, other: Clock) -> None:
    """Time columns of one name stand each before its own signal, and those may have different rates."""
    if other.column.name != best.column.name or other.unit != best.unit:
        return
    span, other_span = (clock.times[-1] - clock.times[0] for clock in (best, other))
    if abs(span - other_span) > _SAME_SPAN * abs(span):
        raise Failure(
            f"time columns {best.column.number} and {other.column.number} disagree; choose one with --time-column, "
            "and its signal with -c"
        )


def _clock_of(
    table: RawTable, column: RawColumn, all_clocks: list[RawColumn], reading: Reading, stated_rate: float | None
) -> Clock:
    if not column.stamps:
        return _clock_of_numbers(table, column, reading, stated_rate)
    dates = next((c for c in all_clocks if c.stamps and c.stamps.has_date and not c.stamps.has_clock), None)
    times = next((c for c in all_clocks if c.stamps and not c.stamps.has_date), None)
    if dates and dates.stamps and times and times.stamps and column in (dates, times):
        return clock_of_stamps(table, times, with_date_of(dates.stamps, times.stamps), reading)
    return clock_of_stamps(table, column, column.stamps, reading)


def _clock_of_numbers(table: RawTable, column: RawColumn, reading: Reading, stated_rate: float | None) -> Clock:
    def clock(unit: str, how: str = "", doubt: str = "") -> Clock:
        return Clock(column, column.values, TIME_UNITS[unit], f"{column.label}, {how}in {unit}", doubt)

    if unit := reading.time_unit or stated_time_unit(column):
        return clock(unit)
    known = column.values[np.isfinite(column.values)]
    if len(known) < 2:
        return clock("s")
    step = (known[-1] - known[0]) / (len(known) - 1)
    if stated_rate:
        for unit in _COMPUTERS_UNITS:
            if abs(step * TIME_UNITS[unit] * stated_rate - 1) < _NEAR_THE_STATED_RATE:
                return clock(unit)
        if step == 1:
            return Clock(column, column.values, None, column.label)
    for unit in _COMPUTERS_UNITS:
        if _EPOCH_SECONDS[0] < known[0] * TIME_UNITS[unit] < _EPOCH_SECONDS[1]:
            return clock(unit, "epoch stamps ")._replace(is_epoch=True)
    if (text := unit_text(column)) and reading.rate is None:
        raise Failure(f"{column.label} is in {quoted(text)}, no unit of time known here; give --time-unit or --rate")
    if vocabulary.is_date_name(column.name):
        for unit, (low, high) in _DATES_AS_NUMBERS.items():
            if low < known[0] < high:
                return clock(unit, "dates ")
    of_time, of_x_axis = stated_units(table.metadata)
    if of_time:
        return clock(of_time)
    return clock("s", "taken to be ", _doubt_about_seconds(column, step, of_x_axis, reading))


def _doubt_about_seconds(column: RawColumn, step: float, unit_of_x_axis: str | None, reading: Reading) -> str:
    words = vocabulary.split_name(column.name).words
    is_named_as_time = vocabulary.mentions_time(words) or vocabulary.is_time_name(column.name)
    if words not in ([], ["x"]) and not is_named_as_time and not reading.time_column:
        return (
            f"{column.label} climbs evenly, so it was taken for time in seconds. "
            "If it is not, give --time-column none or --time-unit"
        )
    if step >= 1 or unit_of_x_axis not in (None, "s") or vocabulary.is_date_name(column.name):
        return (
            f"{column.label} has no unit and steps by {step:g}; it was taken as seconds. If it is not, give --time-unit"
        )
    return ""
