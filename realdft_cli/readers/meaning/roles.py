"""Which columns of a table are clocks, which count rows, and which are signals."""

import re
from typing import NamedTuple

import numpy as np

from ... import units
from ...dsp import sampling
from ...dsp.precision import column_resolution
from ...errors import Failure, quoted
from ...model import Floats
from ..raw_table import RawColumn, RawTable
from . import vocabulary

_ENOUGH = 8  # Fewer values than this can rise by chance.
_LONGEST_UNIT = 16


class Roles(NamedTuple):
    clocks: list[RawColumn]
    counters: list[RawColumn]
    signals: list[RawColumn]


def assign(table: RawTable, time_column: str | None) -> Roles:
    numeric = [column for column in table.columns if _has_numbers(column.values)]
    if time_column is not None and time_column.lower() == "none":
        return Roles([], [], numeric)
    chosen = None if time_column is None else _named(table, time_column)
    clocks = [column for column in table.columns if column.stamps or column is chosen]
    counters: list[RawColumn] = []
    signals: list[RawColumn] = []
    for column in numeric:
        if column is chosen:
            continue
        is_last = not signals and column is numeric[-1]  # A ramp with nothing beside it is a signal.
        leads = not signals and not is_last
        had_company = (
            is_last and len(table.columns) > 1 and vocabulary.is_time_name(column.name) and _is_even(column.values)
        )
        if (had_company or not is_last) and _is_named_clock(column, leads and not clocks):
            clocks.append(column)
        elif not is_last and _is_counter(column, leads and not counters):
            counters.append(column)
        else:
            signals.append(column)
    if not clocks and len(signals) > 1:
        unnamed = [column for column in signals[1:] if not column.name and _is_even(column.values)]
        leading = [signals[0]] if not unit_text(signals[0]) and _climbs(signals[0].values) else []
        clocks = (leading + unnamed)[:1]
        clocks += [
            c for c in signals[1:-1] if clocks and c not in clocks and np.array_equal(c.values, clocks[0].values)
        ]
        signals = [column for column in signals if column not in clocks]
    if chosen:
        clocks = [chosen, *(column for column in clocks if column is not chosen)]
    return Roles(clocks, counters, signals)


def unit_text(column: RawColumn) -> str:
    """What the units row, or else the name's brackets, give as the column's unit."""
    text = column.unit.strip("()[] ") or vocabulary.split_name(column.name)[1]
    return "samples" if vocabulary.is_step(text) and text == column.unit else text


def signal_unit(column: RawColumn) -> str:
    """The unit that a file states for a signal, if what it states can be one: 'Force (kN)', but not 'Force (X)'."""
    text = unit_text(column)
    is_other_remark = re.fullmatch(r"[-\d.\s]*|[xyzXYZ]|(?i:raw|left|right|ch ?\d+)", text) or len(text) > _LONGEST_UNIT
    return "" if is_other_remark else vocabulary.unit_symbol(text)


def stated_unit(column: RawColumn) -> str | None:
    """The column's unit of time, if it gives one."""
    text = unit_text(column)
    if text:  # With a number in it, as in 'x 10^-3 s', the unit's name is not the whole of it.
        return units.time_unit(text) or (
            vocabulary.unit_in_words(text.lower().split()) if re.fullmatch(r"[^\d/]+", text) else None
        )
    return vocabulary.unit_in_words(vocabulary.split_name(column.name)[0])


def unwrapped(counts: Floats) -> Floats:
    """A counter's values without its returns to the start."""
    span = np.nanmax(counts) - np.nanmin(counts) + 1
    return np.asarray(counts + span * np.cumsum(np.diff(counts, prepend=counts[0]) < -span / 2))


def _named(table: RawTable, wanted: str) -> RawColumn:
    matches = [column for column in table.columns if column.name == wanted]
    matches += [column for column in table.columns if str(column.number) == wanted]
    matches += [column for column in table.columns if column.name.lower() == wanted.lower()]
    if not matches:
        have = ", ".join(quoted(column.name) if column.name else str(column.number) for column in table.columns[:12])
        raise Failure(f"has no column {quoted(wanted)} for --time-column; its columns are {have}")
    if not matches[0].stamps and not _has_numbers(matches[0].values):
        raise Failure(f"{matches[0].label} holds no numbers or dates, so it cannot be the --time-column")
    return matches[0]


def _has_numbers(values: Floats) -> bool:
    return not np.isnan(values[0]) or not np.isnan(values).all()


def _steps(values: Floats) -> Floats:
    finite = np.isfinite(values)
    return np.diff(values if finite.all() else values[finite])


def _is_named_clock(column: RawColumn, leads: bool) -> bool:
    words, _ = vocabulary.split_name(column.name)
    unit = stated_unit(column)
    if unit_text(column).lower() in ("sample", "samples", "sequence"):
        return False
    if not (unit or vocabulary.mentions_time(words) or vocabulary.is_time_name(column.name)):
        return False
    steps = _steps(column.values)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if vocabulary.is_time_name(column.name):
        may_be_other = words in (["t"], ["min"], ["hr"], ["ts"]) and not units.time_unit(unit_text(column))
        if not may_be_other:
            return bool(leads or rises > 3 * falls or not len(steps))
        if unit_text(column):  # T (°C).
            return False
        if leads and rises > 3 * falls:
            return True
    return _climbs(column.values) or bool(leads and not falls and (rises or not len(steps)))


def _is_counter(column: RawColumn, leads: bool) -> bool:
    is_named = vocabulary.is_index_name(column.name) or vocabulary.is_index_name(unit_text(column))
    if not (is_named or (leads and not unit_text(column))):
        return False
    values = column.values[np.isfinite(column.values)]
    if not len(values) or (values[:_ENOUGH] % 1).any() or (np.rint(values) != values).any():
        return False
    span = int(min(values.max() - values.min(), 2.0**62)) + 1
    may_wrap = is_named or (span >= 16 and span.bit_count() == 1)
    steps = np.diff(unwrapped(values) if may_wrap and span > 4 else values)
    if is_named and leads:
        return bool((steps > 0).mean() > 0.9) if len(steps) else True
    if len(steps) < _ENOUGH:
        return bool((steps == 1).all()) and (
            len(steps) > 1 or (len(steps) == 1 and values[0] in (0, 1) and not column.name)
        )
    return bool((steps == 1).mean() > 0.8 and np.count_nonzero(steps <= 0) <= 2)


def _is_even(values: Floats) -> bool:
    steps = _steps(values)
    return len(steps) > 1 and bool(steps.min() > 0 and np.ptp(steps) <= 1e-3 * steps.min())


def _climbs(values: Floats) -> bool:
    """Whether values look like times, be they sound ones or ones that must be refused."""
    steps = _steps(values)
    falls = np.count_nonzero(steps < 0)
    if len(steps) + 1 < _ENOUGH:  # Even, or even but for one gap.
        has_gap = len(steps) > 2 and not falls and _is_even(np.cumsum([0, *np.sort(steps)[:-1]]))
        return _is_even(values) or bool(has_gap and (values % 1).any())
    if falls > 2:
        return _is_even(-values)
    usual = np.median(steps)
    if steps.min() > 0 or (usual > 0 and np.mean(np.abs(steps - usual) <= 0.01 * usual) > 0.8):
        return True
    times = values[np.isfinite(values)]
    return not falls and int(np.count_nonzero(steps)) > 3 and not sampling.find_fault(times, column_resolution(times))
