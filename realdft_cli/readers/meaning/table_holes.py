"""Holes in a table's signals: where they are, the way out that suits them, and --missing drop."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...advice import advice, flag
from ...errors import Failure, counted
from ...model import MEND_OR_FILL, Floats, Hole, Ints, Report
from ..raw_table import RawColumn, RawTable
from ..reading import Reading

_SPARSE = 0.3  # A column with more of its cells empty was sampled more slowly than the others.


def hole_at(table: RawTable, column: RawColumn, near_row: float, *, has_clock: bool) -> Hole:
    """The hole of `column` that is nearest to a row."""
    holes = np.flatnonzero(~np.isfinite(column.values))
    if not len(holes):
        return Hole(f"{table.place(round(near_row))}: {column.label} is too large for float64")
    row = int(holes[np.argmin(np.abs(holes - near_row))])
    what, text = table.describe_hole(row, column), table.cell(row, column)
    if has_clock and len(holes) > _SPARSE * len(column.values):
        alone = (
            advice(channel=column.name, missing="drop")
            if column.name
            else f"{flag('channel', 'NUMBER')} {flag('missing', 'drop')}"
        )
        return Hole(what, f"it has a value in only some of the rows, so take it alone with {alone}")
    if not text and row == len(column.values) - 1:
        return Hole(what, f"{MEND_OR_FILL}. {advice_on_a_short_last_line(row)}")
    if marks := re.fullmatch(r"[-+\d.]+(?:([,;|])[-+\d.]+)+", text):
        return Hole(what, f"if that is several numbers, say {advice(delimiter=marks[1])} ; otherwise {MEND_OR_FILL}")
    return Hole(what, MEND_OR_FILL + table.advice_on_a_second_block(row, column))


def advice_on_a_short_last_line(row: int) -> str:
    return (
        f"A logger that was stopped leaves such a last line, which {flag('missing', 'drop')} leaves out; "
        f"if instead its {counted(row + 1, 'line')} are one signal, say {advice(flatten=True)}"
    )


def rows_to_keep(table: RawTable, chosen: Sequence[RawColumn], report: Report) -> Ints:
    """For --missing drop: the rows in which every chosen signal has a value."""
    has_value = np.isfinite([column.values for column in chosen])
    is_whole = np.asarray(has_value.all(axis=0))
    would_lose = np.asarray(has_value.any(axis=0) & ~is_whole)
    would_lose[-1] = False  # A last line that was cut is worth nothing anyway.
    if would_lose.any():
        row = int(would_lose.argmax())
        lacking, other = chosen[int(has_value[:, row].argmin())], chosen[int(has_value[:, row].argmax())]
        raise Failure(
            f"{table.describe_hole(row, lacking)}, "
            f"and {flag('missing', 'drop')} would lose the value of {other.label} there; "
            f"take them one at a time with {flag('channel')}"
        )
    if not is_whole.any():
        raise Failure(f"{flag('missing', 'drop')} leaves no rows; choose another signal with {flag('channel')}")
    if not is_whole.all():
        report.note(f"dropped {counted(int((~is_whole).sum()), 'row')} with a missing value")
    return np.flatnonzero(is_whole)


def only_rows(table: RawTable, rows: Ints) -> RawTable:
    def kept(column: RawColumn) -> RawColumn:
        return replace(column, values=column.values[rows], stamps=column.stamps.only(rows) if column.stamps else None)

    return replace(
        table,
        columns=[kept(column) for column in table.columns],
        place=lambda row: table.place(int(rows[row])),
        cell=lambda row, column: table.cell(int(rows[row]), column),
    )


def with_empty_rows(x: Floats, table: RawTable, reading: Reading, report: Report) -> Floats:
    """With no clock to show a gap, an empty row may be a missing sample."""
    if table.comments:
        lines = counted(len(table.comments), "comment line")
        report.warn(f"passed over {lines}, the first above {table.place(table.comments[0])}")
    if table.empty_rows and reading.missing:
        return np.insert(x, table.empty_rows, np.nan, axis=1)
    if table.empty_rows:
        report.warn(
            f"passed over {counted(len(table.empty_rows), 'empty row')}, the first above "
            f"{table.place(table.empty_rows[0])}; if a sample is missing there, add {advice(missing='interpolate')}. "
            f"If a second block of samples begins there, {table.way_to_part_at(table.empty_rows[0])}"
        )
    return x
