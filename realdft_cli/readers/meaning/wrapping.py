"""One signal whose values are written several to a line:

NPTS= 96, DT= .01 SEC
0.375 0.535 0.678 0.787
0.851 0.863 0.821 0.729
"""

import re
from dataclasses import replace

import numpy as np

from ...model import Report
from ..raw_table import RawColumn, RawTable
from . import shapes

_COUNT_WORD = r"n_?pts|n_?samp\w*|num\w*|samples|points|values|count|length|\bn"
_SMOOTHER = 0.75  # Along the lines than down the columns.
_ALIKE = 2  # The step from a line's end to the next line's start, against the steps within a line.
_MOST_ROWS = 4096


def has_stated_count(table: RawTable) -> bool:
    """Whether the file gives a number of samples that only all its columns together make up."""
    columns = _number_columns(table)
    if len(columns) < 2 or len({column.name for column in columns} - {""}) == len(columns):
        return False
    count = len(columns) * (len(columns[0].values) - 1) + sum(not np.isnan(column.values[-1]) for column in columns)
    text = "\n".join(" ".join(cells) for cells in table.metadata)
    pattern = (
        rf"(?:{_COUNT_WORD})[^\w\n]{{1,12}}0*{count}(?![\d.]\d)\b|(?<![\d.]){count} +(?:samples|points|values|pts)"
    )
    return bool(re.search(pattern, text, re.IGNORECASE))


def flattened(table: RawTable, report: Report) -> RawTable:
    """The table's numbers, line by line, as one column."""
    columns = _number_columns(table)
    if len(columns) > 2 and shapes.is_even(columns[0].values) and not shapes.is_even(columns[1].values):
        report.warn(f"{columns[0].label} was left out: it climbs evenly, as the numbers or times of the lines would")
        columns = columns[1:]
    if len(columns) < 2:
        return table
    width, values = len(columns), np.column_stack([column.values for column in columns]).ravel()
    last_line = [table.cell(len(columns[0].values) - 1, column) for column in columns]
    values = values[: len(values) - next((at for at, cell in enumerate(reversed(last_line)) if cell), 0)]
    report.facts.append(f"one signal, {width} values to a line")
    return replace(
        table,
        columns=[RawColumn(1, "", values)],
        place=lambda at: table.place(at // width),
        cell=lambda at, _: table.cell(at // width, columns[at % width]),
        empty_rows=(),
        comments=[row * width for row in table.comments],
        short_last_line="",
        too_wide="",
    )


def continue_each_other(columns: list[RawColumn]) -> bool:
    """Whether a smooth signal runs along each line and on into the next, as separate signals would not."""
    if len(columns) < 2 or len(columns[0].values) < shapes.ENOUGH:
        return False
    x = np.column_stack([column.values[:_MOST_ROWS] for column in columns])
    x = x[:-1] if np.isnan(x[-1]).any() else x
    along, round_the_end, down = (
        float(np.sqrt(np.mean(steps**2))) for steps in (np.diff(x, axis=1), x[1:, 0] - x[:-1, -1], np.diff(x, axis=0))
    )
    return (
        max(along, round_the_end) < _SMOOTHER * down
        and along < _ALIKE * round_the_end
        and round_the_end < _ALIKE * along
    )


def _number_columns(table: RawTable) -> list[RawColumn]:
    return [column for column in table.columns if column.has_numbers]
