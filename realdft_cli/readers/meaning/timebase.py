"""From a table to a signal: the order in which its guesses are made and checked."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...advice import advice, command, flag
from ...errors import Failure
from ...model import Hole, Report, Signal
from ...names import distinct
from ...units import TIME_UNITS
from ..choice import chosen_places
from ..in_memory import array_signal
from ..raw_table import RawColumn, RawTable
from ..reading import Reading
from . import calendar, codes, shapes, table_holes, wrapping
from .accounting import account_for_columns
from .clock import Clock
from .clocks import best_clock, of_signals
from .column_units import signal_unit
from .evenness import Timed, on_an_even_grid
from .roles import Roles, assign
from .stated import stated_rate, stated_units


class Meaning(NamedTuple):
    signal: Signal
    columns: list[RawColumn]
    """Those of its channels."""
    clock: Clock | None


def table_signal(table: RawTable, reading: Reading, wanted: tuple[str, ...], report: Report) -> Signal:
    return meaning_of(table, reading, wanted, report).signal


def meaning_of(table: RawTable, reading: Reading, wanted: tuple[str, ...], report: Report) -> Meaning:
    """`wanted` is what -c gives. It decides which rows --missing drop leaves out, and which doubts matter."""
    table = _in_shape(table, reading, report, has_choice=bool(wanted))
    roles = assign(table, reading.time_column)
    names = distinct([column.name or str(number) for number, column in enumerate(roles.signals, 1)])
    places = _chosen(roles, names, wanted) if roles.signals else []
    account_for_columns(table, roles, [roles.signals[at] for at in places] if wanted else None, report)
    if not roles.signals:
        only_times = f", only times; to analyze those, say {advice(time_column='none')}" if roles.clocks else ""
        raise Failure(f"holds no samples{only_times}")
    _warn_of_another_kind_of_table(table, roles, report)

    missing_codes = reading.numbers_for_missing + codes.declared(table.metadata)
    chosen = [codes.without(roles.signals[at], missing_codes) for at in places]
    for column in chosen:
        codes.warn_of_likely_codes(table, column, report)
    if reading.missing == "drop" and (roles.clocks or roles.counters):
        rows = table_holes.rows_to_keep(table, chosen, report)
        table = table_holes.only_rows(replace(table, columns=[*roles.clocks, *roles.counters, *chosen]), rows)
        first_counter, first_signal = len(roles.clocks), len(roles.clocks) + len(roles.counters)
        clocks, counters = table.columns[:first_counter], table.columns[first_counter:first_signal]
        roles, chosen = roles._replace(clocks=clocks, counters=counters), table.columns[first_signal:]
    timed, rate_source, clock = _timed(table, roles, chosen, reading, report)

    def hole(channel: int, sample: int) -> Hole:
        row = sample if timed.rows is None else timed.rows[sample]
        return table_holes.hole_at(table, chosen[channel], row, has_clock=bool(roles.clocks))

    chosen_names, units = tuple(names[at] for at in places), tuple(map(signal_unit, chosen))
    signal = array_signal(timed.x, timed.rate, chosen_names, units, rate_source=rate_source, hole=hole)
    first_time = float(clock.times[0]) * clock.unit if clock and clock.unit else None
    return Meaning(replace(signal, chosen_from=len(names), first_time=first_time), chosen, clock)


def _in_shape(table: RawTable, reading: Reading, report: Report, *, has_choice: bool) -> RawTable:
    """One row a sample, and one column a signal or a time."""
    if reading.flatten or (not reading.time_column and wrapping.has_stated_count(table)):
        return wrapping.flattened(table, report)
    rows = len(table.columns[0].values)
    if table.short_last_line:
        if reading.missing != "drop":
            raise Failure(f"{table.short_last_line}. {table_holes.advice_on_a_short_last_line(rows - 1)}")
        report.note("dropped the last line, which is short")
        table = table_holes.only_rows(table, np.arange(rows - 1))
    if table.too_wide and not has_choice:
        raise Failure(f"{table.too_wide}, or name the signals with {flag('channel')}")
    return table if reading.time_column else calendar.with_stamps(table)


def _chosen(roles: Roles, names: list[str], wanted: tuple[str, ...]) -> list[int]:
    if not wanted:
        usual = [at for at, column in enumerate(roles.signals) if column not in roles.set_aside]
        return sorted(usual, key=lambda at: roles.signals[at].number)
    depth = max(len(column.other_names) for column in roles.signals)
    other_names = [
        distinct([column.other_name(row) or str(number) for number, column in enumerate(roles.signals, 1)])
        for row in range(depth)
    ]
    return chosen_places(names, wanted, other_names)


def _warn_of_another_kind_of_table(table: RawTable, roles: Roles, report: Report) -> None:
    if [column.name for column in table.columns[:2]] == ["k", "f"]:
        report.warn(f"looks like a spectrum, not a signal; {command('synthesize')} turns one back into its signal")
    elif not roles.clocks and not roles.counters and wrapping.continue_each_other(roles.signals):
        report.warn(
            f"its {len(roles.signals)} columns continue each other; if they are one signal, say {advice(flatten=True)}"
        )


def _timed(
    table: RawTable, roles: Roles, chosen: list[RawColumn], reading: Reading, report: Report
) -> tuple[Timed, str, Clock | None]:
    """The samples with their rate, where that came from, and the clock that they were held against."""
    x = np.stack([column.values for column in chosen])
    stated = stated_rate(table.metadata, report if reading.rate is None else Report())
    if x.shape[1] > 1 and (roles.clocks or roles.counters):
        if roles.clocks:
            clock = best_clock(table, of_signals(roles.clocks, chosen, table, reading), reading, stated)
        else:
            clock = _clock_of_a_counter(table, roles.counters[0], reading, stated)
        timed = on_an_even_grid(x, table, clock, stated, reading, report)
        return timed, clock.source if clock.unit is not None and timed.rate != stated else "stated in the file", clock
    if (reading.time_unit or reading.step) and x.shape[1] > 1:
        option = flag("step" if reading.step else "time_unit")
        report.warn(f"has no time column, so {option} was not used; see {flag('time_column')} and {flag('rate')}")
    return Timed(table_holes.with_empty_rows(x, table, reading, report), stated), "stated in the file", None


def _clock_of_a_counter(table: RawTable, column: RawColumn, reading: Reading, stated: float | None) -> Clock:
    """0, 1, 2, ... are times if they are given a unit, or have no name in a file that states one for its times."""
    unit = reading.time_unit
    if not unit and not column.name[:1].isalpha() and column.name != "#" and not stated:
        unit, _ = stated_units(table.metadata)
    seconds = TIME_UNITS[unit] if unit else None
    return Clock(column, shapes.unwrapped(column.values), seconds, f"{column.label}, in {unit}")
