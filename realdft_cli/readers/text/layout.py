"""A table's layout: its block of numbers, and what stands above, beside and below it."""

import re
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

from ...model import Report
from ..meaning import vocabulary
from . import edges, header, rows
from .decode import Text
from .dialect import EMPTY, NUMBER, SPACES, STAMP, TEXT, Dialect
from .rows import Row

BESIDE_ROWS = 200


@dataclass(frozen=True)
class Layout:
    body: Text
    dialect: Dialect
    kinds: str
    """Those of a usual row of the body."""
    width: int
    names: list[str]
    units: list[str]
    metadata: list[list[str]]
    beside: frozenset[int]
    """Columns whose first rows hold the values of labels to their left."""
    was_in_rows: bool = False


def find(text: Text, dialect: Dialect, report: Report, *, may_be_in_rows: bool = True) -> Layout:
    usual, remaining = rows.usual_row(text, dialect), rows.from_the_top(text, dialect)
    above, first = edges.split_at_first_row(remaining, usual, text, report)
    top = [row for row in first + list(islice(remaining, max(0, BESIDE_ROWS - len(first)))) if row.kinds]
    if not above and header.has_default_names(top, usual.kinds):
        if top[0].cells[0]:
            report.warn("the first row, 0, 1, ..., was taken for pandas' default names and not for samples")
        above, top = [top[0]._replace(kinds=TEXT * len(top[0].kinds))], top[1:]
    below, end = edges.split_at_last_row(replace(text, start=top[0].offset), dialect, usual, report)
    top = [row for row in top if row.offset < end]
    names, unit_row = header.names_and_units(above, usual, dialect)
    metadata = [_metadata(row, dialect) for row in above[-1000:] + below]

    if may_be_in_rows and not any(names[1:]) and _runs_sideways(top, usual):
        report.facts.append("samples in rows, not columns")
        turned = find(_transposed(top), replace(dialect, delimiter="\t"), report, may_be_in_rows=False)
        return replace(turned, metadata=metadata, was_in_rows=True)
    if beside := _labelled_columns(top, usual):
        metadata += [[cell for at, cell in enumerate(row.cells) if usual.kind(at) == EMPTY] for row in top]
    if len(above) > bool(names) + bool(unit_row):
        report.facts.append(f"samples from line {text.line_number(top[0].offset)}")
    body = replace(text, start=top[0].offset, end=end)
    return Layout(body, dialect, usual.kinds, usual.width, names, unit_row, metadata, beside)


def _runs_sideways(top: list[Row], usual: Row) -> bool:
    count = usual.kinds.count(NUMBER) + usual.kinds.count(STAMP)
    has_time_row = sum(vocabulary.is_time_name(row.label) for row in top) == 1
    return count > len(top) and (len(top) == 1 or has_time_row or count >= max(8, 4 * len(top)))


def _labelled_columns(top: list[Row], usual: Row) -> frozenset[int]:
    labelled: dict[int, bool] = {}
    for row in top:
        if row.kinds != usual.kinds:
            for at, kind in enumerate(row.kinds):
                if kind == NUMBER and usual.kind(at) == EMPTY:
                    has_label = at > 0 and row.kinds[at - 1] == TEXT and usual.kind(at - 1) == EMPTY
                    labelled[at] = labelled.get(at, True) and has_label
    return frozenset(at for at, always in labelled.items() if always)


def _metadata(row: Row, dialect: Dialect) -> list[str]:
    if dialect.delimiter == SPACES:
        return [" ".join(row.cells)]
    if re.search(r"[:=]\s*\d+,\d", row.line) and '"' not in row.line:  # That comma is inside a number.
        return [row.line]
    return dialect.split(row.line)


def _transposed(rows: list[Row]) -> Text:
    cells = zip_longest(*(row.cells[: row.width] for row in rows), fillvalue="")
    lines = ("\t".join(line) if any(line) else '""' for line in cells)
    return Text("\n".join(lines).encode(), "utf-8")
