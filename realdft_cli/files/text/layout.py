"""Where the block of numbers is in a table, and what stands above, beside and below it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from typing import NamedTuple

from ...errors import Failure, counted, quoted
from ...model import Report
from . import header, stated, units
from .decode import Text
from .dialect import EMPTY, MISSING, NUMBER, SPACES, STAMP, TEXT, Dialect

BESIDE_ROWS = 200
_MOST_ABOVE, _MOST_BELOW = 100_000, 200
_MOST_CELLS = 1024  # Enough of a row to tell what it is.
_SUMMARY = r"(?:(?:sub|grand )?total|sum|summe|mean|average|avg|min|max|std|rms|count|end|eof)(?:imum|dev|s)?\b|.*[:=]$"


class Row(NamedTuple):
    offset: int
    line: str
    cells: list[str]
    kinds: str
    """A letter a cell, without the empty ones at the end. A comment has none."""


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
    usual = _usual_row([_row(0, line, dialect) for line in text.sample(100)])
    rows = _rows(text, dialect)
    above, first = _split_at_first_row(rows, usual.kinds, text, report)
    top = first + list(islice(rows, max(0, BESIDE_ROWS - len(first))))
    if header.has_default_names(top := [row for row in top if row.kinds], usual.kinds) and not above:
        report.warn("the first row, 0, 1, ..., was taken for pandas' default names and not for samples")
        above, top = [top[0]._replace(kinds=TEXT * len(top[0].kinds))], top[1:]
    below, end = _split_at_last_row(replace(text, start=top[0].offset), dialect, usual, report)
    top = [row for row in top if row.offset < end]
    names, unit_row = header.names_and_units(above, usual, dialect)

    count = sum(map(usual.kinds.count, (NUMBER, STAMP)))
    if may_be_in_rows and not any(names[1:]) and (len(top) == 1 < count or count >= 8 * len(top) > 8):
        report.facts.append("samples in rows, not columns")
        turned = find(_transposed(top), replace(dialect, delimiter="\t"), report, may_be_in_rows=False)
        return replace(turned, metadata=[_metadata(row, dialect) for row in above + below], was_in_rows=True)

    if len(usual.cells) == 1 and len(above) > 1 and names and not unit_row and above[-2].line.strip().isalpha():
        report.warn(
            f"line {text.line_number(above[-1].offset)}, {quoted(names[0])}, was taken for a name, not a sample"
        )
    beside = _labelled_columns(top, usual.kinds)
    metadata = [_metadata(row, dialect) for row in above[-1000:] + below]
    if beside:
        metadata += [[cell for at, cell in enumerate(row.cells) if _kind(usual.kinds, at) == EMPTY] for row in top]
    if len(above) > bool(names) + bool(unit_row):
        report.facts.append(f"samples from line {text.line_number(top[0].offset)}")
    body = replace(text, start=top[0].offset, end=end)
    return Layout(body, dialect, usual.kinds, _filled(usual.cells), names, unit_row, metadata, beside)


def _row(offset: int, line: str, dialect: Dialect) -> Row:
    if dialect.is_comment(line):
        return Row(offset, line, [line], "")
    cells = dialect.split(line)
    return Row(offset, line, cells, "".join(map(dialect.kind, cells[:_MOST_CELLS])).rstrip(EMPTY))


def _rows(text: Text, dialect: Dialect) -> Iterator[Row]:
    """The lines that are not empty. A quoted name may run over a line end."""
    lines = text.lines()
    for offset, line in lines:
        if line.count('"') % 2 and re.search(rf'(?:^|{re.escape(dialect.delimiter)})"[^\W\d][^"]*$', line):
            following = [more for _, more in islice(replace(text, start=offset).lines(), 1, 3)]
            if (closing := next((at for at, more in enumerate(following, 1) if '"' in more), 0)) > 0:
                line = " ".join([line, *(more for _, more in islice(lines, closing))])
        if any((row := _row(offset, line, dialect)).cells):
            yield row


def _usual_row(sample: list[Row]) -> Row:
    """A row of the commonest shape. Rows that start with a label count for little, as metadata does so."""
    votes: dict[str, float] = defaultdict(float)
    for row in sample:
        if NUMBER in row.kinds:
            votes[row.kinds] += 0.05 if row.kinds.lstrip(EMPTY).startswith(TEXT) else 1
    if not votes:
        raise Failure(
            "holds no samples: no column of numbers was found. If there is one, see --delimiter and --decimal"
        )
    kinds = max(votes, key=lambda kinds: (votes[kinds], kinds.count(NUMBER)))
    return next(row for row in reversed(sample) if row.kinds == kinds)


def _kind(kinds: str, at: int) -> str:
    return kinds[at] if at < len(kinds) else EMPTY


def _filled(cells: list[str]) -> int:
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1]), 0)


def _in_body_columns(row: Row, usual: str) -> list[tuple[str, str, str]]:
    """(kind, usual kind, cell) for each column where the body has its values."""
    return [
        (_kind(row.kinds, at), kind, row.cells[at] if at < len(row.kinds) else "")
        for at, kind in enumerate(usual)
        if kind in (NUMBER, STAMP)
    ]


def _belongs(row: Row, usual: str) -> bool:
    """Whether a row at the block's edge is part of it, sound or not. In doubt it is, so that it is not lost."""
    for kind, wanted, cell in _in_body_columns(row, usual):
        if kind == wanted:
            return True
        if kind == MISSING:
            is_rule_or_units = cell.startswith("--") or (len(row.cells) > 1 and set(row.cells) <= {"", "-"})
            if TEXT not in row.kinds and not is_rule_or_units:
                return True
        elif kind != EMPTY:
            return (
                _is_mistyped(cell) if wanted == NUMBER else kind == TEXT and sum(map(str.isdigit, cell)) > len(cell) / 2
            )
    return False


def _is_mistyped(cell: str) -> bool:
    """Whether a cell is a number but for a slip: 0.3O5, 1..2, 0,5 or 12#3, but not CH1 or 0.004 sec."""
    digits = sum(map(str.isdigit, cell))
    slips = len(re.findall(r"[^-+.,\deE]", cell))
    is_date = re.fullmatch(r"\d+([-/.])\d+\1\d+|\d+:\d\d.*", cell)
    return digits >= 1 + slips and slips <= 1 and not is_date and not re.fullmatch(r"[^\W\d]\d+", cell)


def _split_at_first_row(rows: Iterator[Row], usual: str, text: Text, report: Report) -> tuple[list[Row], list[Row]]:
    """The rows above the body, and some of the body's first."""
    seen: list[Row] = []
    sound: list[int] = []
    names_at = None
    for row in islice(rows, _MOST_ABOVE):
        cells = _in_body_columns(row, usual)
        if row.kinds == usual or (TEXT not in row.kinds and any(kind == wanted for kind, wanted, _ in cells)):
            if names_at is not None:  # Names under a few numbers: those were metadata.
                if (lost := next((seen[at] for at in sound if seen[at].kinds == usual), None)) is not None:
                    report.warn(
                        f"line {text.line_number(lost.offset)} is above the names, so it was not taken for samples"
                    )
                sound, names_at = [], None
            sound.append(len(seen))
        elif sound and row.kinds.count(TEXT) > 1 and all(kind == TEXT for kind, _, _ in cells):
            is_new = len(set(row.cells)) > 1 or any(map(units.is_time_name, row.cells))
            if is_new and all(row.cells != earlier.cells for earlier in seen[: sound[0]]):
                names_at = len(seen)
        seen.append(row)
        if len(sound) > 3:
            break
    if not sound:
        raise Failure(f"no samples in the first {_MOST_ABOVE:,} lines; pass over them with --skip-rows")
    first = sound[0]
    for at in range(first - 1, -1, -1):
        if seen[at].kinds and not (_belongs(seen[at], usual) or _is_spoiled_first_row(seen[: at + 1], usual)):
            break
        first = at if seen[at].kinds else first
    return seen[:first], seen[first:]


def _is_spoiled_first_row(rows: list[Row], usual: str) -> bool:
    """Whether the last of `rows` is straight under names, with values in all of the body's columns but the first."""
    (_, _, label), *others = _in_body_columns(rows[-1], usual)
    if len(rows) < 2 or not others or any(kind != wanted for kind, wanted, _ in others):
        return False
    is_label = label.endswith((":", "=")) or stated.mentions_rate(label) or units.is_time_name(label)
    return not is_label and all(kind == TEXT for kind, _, _ in _in_body_columns(rows[-2], usual))


def _split_at_last_row(text: Text, dialect: Dialect, usual: Row, report: Report) -> tuple[list[Row], int]:
    """The rows below the body, and the offset at which it ends."""
    below: list[Row] = []
    for offset, line in text.lines_from_below():
        if not any((row := _row(offset, line, dialect)).cells):
            continue
        leading = next(cell for cell in row.cells if cell)
        is_summary = re.match(_SUMMARY, leading, re.IGNORECASE) and _kind(row.kinds.lstrip(EMPTY), 0) == TEXT
        if offset == text.start or len(below) >= _MOST_BELOW or (_belongs(row, usual.kinds) and not is_summary):
            end = text.line_end(offset)
            break
        below.insert(0, row)
    else:
        return [], text.end
    if rows := [row for row in below if row.kinds]:
        message = f"{counted(len(rows), 'line')} from line {text.line_number(rows[0].offset)} on left out as a footer"
        label = next(cell for cell in rows[0].cells if cell)
        like_a_row = rows[0].offset == end + 1 and len(rows[0].kinds) == len(usual.kinds) and " " not in label
        if like_a_row and not re.match(_SUMMARY, label, re.IGNORECASE):
            report.warn(message)
        else:
            report.facts.append(message)
    return below, end


def _labelled_columns(top: list[Row], usual: str) -> frozenset[int]:
    labelled: dict[int, bool] = {}
    for row in top:
        if row.kinds != usual:
            for at, kind in enumerate(row.kinds):
                if kind == NUMBER and _kind(usual, at) == EMPTY:
                    has_label = at > 0 and row.kinds[at - 1] == TEXT and _kind(usual, at - 1) == EMPTY
                    labelled[at] = labelled.get(at, True) and has_label
    return frozenset(at for at, always in labelled.items() if always)


def _metadata(row: Row, dialect: Dialect) -> list[str]:
    if dialect.delimiter == SPACES:
        return [" ".join(row.cells)]
    if re.search(r"[:=]\s*\d+,\d", row.line) and '"' not in row.line:  # That comma is inside a number.
        return [row.line]
    return dialect.split(row.line)


def _transposed(rows: list[Row]) -> Text:
    cells = zip_longest(*(row.cells[: _filled(row.cells)] for row in rows), fillvalue="")
    lines = ("\t".join(line) if any(line) else '""' for line in cells)
    return Text("\n".join(lines).encode(), "utf-8")
