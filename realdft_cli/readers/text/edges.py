"""Where the block of samples begins and ends. A row in doubt is kept, and so refused later, or is warned of."""

import re
from collections.abc import Iterator
from itertools import islice, takewhile

from ...errors import Failure, counted, quoted
from ...model import Report
from ..meaning import stated, vocabulary
from .decode import Text
from .dialect import EMPTY, MISSING, NUMBER, STAMP, TEXT, Dialect
from .rows import Row, to_row

_MOST_ABOVE, _MOST_BELOW = 100_000, 200
_SUMMARY = r"(?:(?:sub|grand )?total|sum|summe|mean|average|avg|min|max|std|rms|count|end|eof)(?:imum|dev|s)?\b"


def split_at_first_row(rows: Iterator[Row], usual: Row, text: Text, report: Report) -> tuple[list[Row], list[Row]]:
    """The rows above the body, and some of the body's first."""
    seen: list[Row] = []
    sound: list[int] = []
    has_names_below = False
    for row in islice(rows, _MOST_ABOVE):
        cells = _in_body_columns(row, usual)
        if row.kinds == usual.kinds or (TEXT not in row.kinds and any(kind == wanted for kind, wanted, _ in cells)):
            if has_names_below:  # Then those few numbers were metadata.
                if lost := [seen[at] for at in sound if seen[at].kinds == usual.kinds]:
                    report.warn(f"line {text.line_number(lost[0].offset)} is above the names, so it is not samples")
                sound, has_names_below = [], False
            sound.append(len(seen))
        elif sound and row.kinds.count(TEXT) > 1 and all(kind == TEXT for kind, _, _ in cells):
            is_names = len(set(row.cells)) > 1 or any(map(vocabulary.is_time_name, row.cells))
            has_names_below |= is_names and all(row.cells != earlier.cells for earlier in seen[: sound[0]])
        seen.append(row)
        if len(sound) > 3:
            break
    if not sound:
        raise Failure(f"no samples in the first {_MOST_ABOVE:,} lines; pass over them with --skip-rows")
    first = sound[0]
    for at in range(first - 1, -1, -1):
        if seen[at].kinds and not (_belongs(seen[at], usual) or _is_spoiled(seen[at], seen[at - 1 : at], usual)):
            break
        first = at if seen[at].kinds else first
    if usual.kinds.startswith(EMPTY + NUMBER):  # Settings may have their labels in a column that samples leave empty.
        settings = list(takewhile(lambda row: row.kind(0) == TEXT, seen[first : sound[0]]))
        first += len(settings) * (len(settings) > 1 or any(stated.mentions_rate(row.label) for row in settings))
    _warn_of_a_doubtful_top(seen[:first], usual, text, report)
    return seen[:first], seen[first:]


def split_at_last_row(text: Text, dialect: Dialect, usual: Row, report: Report) -> tuple[list[Row], int]:
    """The rows below the body, and the offset at which it ends."""
    below: list[Row] = []
    end = text.end
    for offset, line in text.lines_from_below():
        if any((row := to_row(offset, line, dialect)).cells):
            if (
                offset == text.start
                or len(below) >= _MOST_BELOW
                or (_belongs(row, usual) and not _is_summary(row, usual))
            ):
                end = text.line_end(offset)
                break
            below.insert(0, row)
    if rows := [row for row in below if row.kinds]:
        message = f"{counted(len(rows), 'line')} from line {text.line_number(rows[0].offset)} on left out as a footer"
        if rows[0].offset == end + 1 and len(rows[0].kinds) == len(usual.kinds) and not _is_summary(rows[0], usual):
            report.warn(message)
        else:
            report.facts.append(message)
    return below, end


def _is_summary(row: Row, usual: Row) -> bool:
    """Whether a row is labelled as a total or a setting, and not just as every row is."""
    is_setting = row.label.endswith((":", "=")) and not usual.label.endswith((":", "="))
    return row.label != usual.label and (is_setting or bool(re.match(_SUMMARY, row.label, re.IGNORECASE)))


def _in_body_columns(row: Row, usual: Row) -> list[tuple[str, str, str]]:
    """(kind, usual kind, cell) for each column where the body has its values."""
    return [
        (row.kind(at), kind, row.cells[at] if at < len(row.kinds) else "")
        for at, kind in enumerate(usual.kinds)
        if kind in (NUMBER, STAMP)
    ]


def _belongs(row: Row, usual: Row) -> bool:
    """Whether a row at the block's edge is part of it, sound or not."""
    for kind, wanted, cell in _in_body_columns(row, usual):
        if kind == wanted:
            return True
        if kind == MISSING:
            is_rule_or_units = cell.startswith("--") or (len(row.cells) > 1 and set(row.cells) <= {"", "-"})
            if TEXT not in row.kinds and not is_rule_or_units:
                return True
        elif kind != EMPTY:
            return kind == TEXT and _is_mistyped(cell, wanted)
    return False


def _is_mistyped(cell: str, wanted: str) -> bool:
    """Whether text is a value but for a slip: 0.3O5, 1..2, 0,5, 12#3 or 0.5 V, but not CH1, 10k or 0.004 sec."""
    digits = sum(map(str.isdigit, cell))
    if wanted == STAMP:
        return digits > max(4, len(cell) / 2)
    if vocabulary.is_step(cell) or re.fullmatch(r"\d+([-/.])\d+\1\d+|[^\W\d]\d+|\d\d?[kMV]\d?", cell):
        return False
    slips = len(re.findall(r"[^-+.,\deE]", cell))
    return (slips <= 1 and digits > slips) or bool(re.fullmatch(r"[-+]?(\d+[.,]\d\d+|\d{3,}) ?\S{1,3}", cell))


def _lacks_only_its_first_value(row: Row, usual: Row) -> bool:
    (_, _, label), *others = _in_body_columns(row, usual)
    is_label = label.endswith((":", "=")) or stated.mentions_rate(label) or vocabulary.is_time_name(label)
    return bool(others and label) and not is_label and all(kind == wanted for kind, wanted, _ in others)


def _is_spoiled(row: Row, before: list[Row], usual: Row) -> bool:
    """Whether a row is the body's first, straight under the names, with text for its first value."""
    is_under_names = before and all(kind == TEXT for kind, _, _ in _in_body_columns(before[0], usual))
    return bool(is_under_names) and _lacks_only_its_first_value(row, usual)


def _warn_of_a_doubtful_top(above: list[Row], usual: Row, text: Text, report: Report) -> None:
    """The last row above the body may be a spoiled sample, such as OVERLOAD."""
    if not above or not above[-1].kinds:
        return
    if len(usual.cells) > 1:
        is_doubtful = len(above) == 1 and _lacks_only_its_first_value(above[0], usual)
    else:
        has_name_above = len(above) > 1 and re.fullmatch(r"[^\W\d]+( ?[(\[].*)?", above[-2].line.strip())
        is_repeated = len(above) > 1 and above[-2].cells == above[-1].cells
        is_doubtful = bool(has_name_above or is_repeated) and not vocabulary.is_unit(above[-1].label)
    if is_doubtful:
        line = text.line_number(above[-1].offset)
        report.warn(f"line {line}, {quoted(above[-1].line.strip())}, was taken for a name or a title, not for samples")
