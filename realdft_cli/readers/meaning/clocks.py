"""A time column's values and their unit."""

from typing import NamedTuple

import numpy as np

from ... import units
from ...dsp import sampling
from ...dsp.precision import column_resolution, own_resolution
from ...errors import Failure, quoted
from ...model import Floats
from ..raw_table import RawColumn, RawTable
from ..reading import Reading
from . import roles, stamps, vocabulary
from .stated import stated_units

_EPOCH_SECONDS = 6e8, 2.6e9  # The years 1989 to 2052.
_SPREADSHEET_DAYS, _YEARS = (20_000, 70_000), (1600, 2200)


class Clock(NamedTuple):
    column: RawColumn
    times: Floats
    """NaN where a cell is not a time."""
    unit: float | None
    """In seconds. None for a counter of samples."""
    source: str
    """For the summary."""
    doubt: str = ""
    """A warning, for when the rate is taken from this clock."""
    has_stamps: bool = False

    def resolution(self) -> Floats:
        """The unit of the last digit printed, for each time."""
        steps = np.diff(self.times)
        is_plain = len(steps) > 4096 and np.ptp(steps) < 1e-3 * steps[0]  # Then a sample will do.
        times = self.times[:: len(steps) // 2048 | 1] if is_plain else self.times
        if not self.has_stamps:
            resolution = column_resolution(times)
            return np.broadcast_to(resolution.max(), len(self.times)) if is_plain else resolution
        own = own_resolution(times)
        coarse = [unit for unit in (units.MONTH, units.DAY, 3600, 60, 1) if not (times % unit).any()]
        return np.broadcast_to(float(coarse[0] if coarse else own[own > 0].min()), len(self.times))


def best_clock(table: RawTable, columns: list[RawColumn], reading: Reading, stated: float | None) -> Clock:
    """The one that was asked for, else the finest, else one whose unit is sure."""
    dates = [(c, c.stamps) for c in columns if c.stamps and c.stamps.traits & {"date", "clock"} == {"date"}]
    days = [(c, c.stamps) for c in columns if c.stamps and "date" not in c.stamps.traits]
    clocks: list[Clock] = []
    failures: list[Failure] = []
    for column in columns[: 1 if reading.time_column else None]:
        try:
            if dates and days and column in (dates[0][0], days[0][0]):
                clocks.append(_from_stamps(table, days[0][0], stamps.joined(dates[0][1], days[0][1]), reading))
            elif column.stamps:
                clocks.append(_from_stamps(table, column, column.stamps, reading))
            else:
                clocks.append(_from_numbers(table, column, reading, stated))
        except Failure as failure:
            failures.append(failure)
    if not clocks:
        raise failures[0]
    best = min(
        clocks, key=lambda c: (np.mean(np.diff(c.times, prepend=np.nan) == 0), bool(c.doubt), "epoch" in c.source)
    )
    for other in clocks:
        same_name = other.column.name == best.column.name and other.unit == best.unit
        spans = [clock.times[-1] - clock.times[0] for clock in (best, other)]
        if same_name and abs(spans[0] - spans[1]) > 0.01 * abs(spans[0]):
            raise Failure(
                f"time columns {best.column.number} and {other.column.number} disagree; choose one with --time-column, "
                "and its signal with -c"
            )
    return best


def _from_numbers(table: RawTable, column: RawColumn, reading: Reading, stated: float | None) -> Clock:
    def clock(unit: str, how: str = "", doubt: str = "") -> Clock:
        return Clock(column, column.values, units.TIME_UNITS[unit], f"{column.label}, {how}in {unit}", doubt)

    if unit := reading.time_unit or roles.stated_unit(column):
        return clock(unit)
    known = column.values[np.isfinite(column.values)]
    if len(known) < 2:
        return clock("s")
    step = (known[-1] - known[0]) / (len(known) - 1)
    if stated:
        for unit in ("s", "ms", "us", "ns"):
            if abs(step * units.TIME_UNITS[unit] * stated - 1) < 0.05:
                return clock(unit)
        if step == 1:
            return Clock(column, column.values, None, column.label)
    for unit in ("s", "ms", "us", "ns"):
        if _EPOCH_SECONDS[0] < known[0] * units.TIME_UNITS[unit] < _EPOCH_SECONDS[1]:
            return clock(unit, "epoch stamps ")
    if (text := roles.unit_text(column)) and reading.rate is None:
        raise Failure(f"{column.label} is in {quoted(text)}, no unit of time known here; give --time-unit or --rate")
    if vocabulary.is_date_name(column.name):
        for unit, (low, high) in (("d", _SPREADSHEET_DAYS), ("year", _YEARS)):
            if low < known[0] < high:
                return clock(unit, "dates ")
    of_time, of_x = stated_units(table.metadata)
    if of_time:
        return clock(of_time)
    words = vocabulary.split_name(column.name)[0]
    if words not in ([], ["x"]) and not (
        vocabulary.mentions_time(words) or vocabulary.is_time_name(column.name) or reading.time_column
    ):
        doubt = (
            "climbs evenly, so it was taken for time in seconds. If it is not, give --time-column none or --time-unit"
        )
    elif step >= 1 or of_x not in (None, "s") or vocabulary.is_date_name(column.name):
        doubt = f"has no unit and steps by {step:g}; it was taken as seconds. If it is not, give --time-unit"
    else:
        return clock("s", "taken to be ")
    return clock("s", "taken to be ", f"{column.label} {doubt}")


def _from_stamps(table: RawTable, column: RawColumn, found: stamps.Stamps, reading: Reading) -> Clock:
    two_fields = found.fields[5] == 1
    hint = roles.unit_text(column).lower() + column.name.lower()
    says_seconds = "fraction" in found.traits or "m:ss" in hint or (found.fields[5] == 0).any()
    if reading.time_unit in ("s", "min", "h"):
        hours_first, doubt = reading.time_unit != "s", ""
    else:
        hours_first = not says_seconds and (
            "date" in found.traits or not np.nanmax(found.fields[3], initial=0) > 24 * 60
        )
        is_sure = not (two_fields.any() and hours_first) or "date" in found.traits or "h:mm" in hint
        doubt = "" if is_sure else f"{column.label} was read as hours:minutes; for minutes:seconds say --time-unit s"

    def clock(day_first: bool, order: str) -> Clock:
        times, monthly = stamps.seconds(found, day_first=day_first, hours_first=hours_first)
        what = "calendar months" if monthly else "dates" if "date" in found.traits else "clock times"
        return Clock(column, times, 1.0, f"{column.label}, {what}{order}", doubt, has_stamps=True)

    if not found.traits & {"-", "/", "."}:
        return clock(False, "")
    both = [clock(True, ", day first"), clock(False, ", month first")]

    def faults(clock: Clock) -> tuple[int, bool, bool]:
        holes = int(np.isnan(clock.times).sum())
        fault = None if holes or len(clock.times) < 2 else sampling.find_fault(clock.times, clock.resolution())
        return holes, bool(fault and fault.kind == "backwards"), bool(fault)

    day_first, month_first = map(faults, both)
    if day_first != month_first:
        return both[month_first < day_first]
    if "." in found.traits or day_first[0] or reading.rate or np.array_equal(both[0].times, both[1].times):
        return both[0]
    if reading.time_unit in ("d", "month"):
        return sorted(both, key=lambda clock: clock.times[-1] - clock.times[0])[reading.time_unit == "month"]
    raise Failure(
        f"{table.place(len(both[0].times) - 1)}: the dates could have the day or the month first; "
        "say which of them moves with --time-unit d or --time-unit month"
    )
