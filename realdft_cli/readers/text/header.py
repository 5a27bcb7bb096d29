"""Which of the rows above the numbers give the columns' names and units."""

import re

from ..meaning import stated, vocabulary
from .dialect import NUMBER, SPACES, STAMP, TEXT, Dialect
from .rows import Row


def names_and_units(above: list[Row], usual: Row, dialect: Dialect) -> tuple[list[str], list[str]]:
    """Either list is empty where there is no such row."""
    body = [at for at, kind in enumerate(usual.kinds) if kind in (NUMBER, STAMP)]
    width = len(usual.cells)
    rows = [row for row in above if re.search(r"\w", row.line)][-4:]
    while (
        len(rows) > 1 and not rows[-1].kinds and any(row.kinds for row in rows) and not _fits(rows[-1], usual, dialect)
    ):
        rows.pop()  # A comment between the names and the numbers.
    stack: list[list[str]] = []
    for row in reversed(rows):
        cells = _cells(row, width, dialect)
        if len(cells) == width - 1 and re.match(r'"\d+"', usual.line):  # R leaves its row numbers unnamed.
            cells = ["", *cells]
        filled = [at for at in body if at < len(cells) and cells[at]]
        covers = len(filled) >= len(body) - (body[0] not in filled) or (len(filled) > 1 and 2 * len(cells) >= width)
        if not filled or not (covers or _is_units(cells, body)) or not (row.kinds or _fits(row, usual, dialect)):
            break
        stack.append(cells)

    def is_names(cells: list[str], over_units: bool) -> bool:
        if any(dialect.kind(cell) in (NUMBER, STAMP) for cell in cells[: max(2, width)]):
            return over_units or not cells[0] or (vocabulary.is_time_name(cells[0]) and len(body) > 1)
        return len(body) > 1 or not (stated.mentions_rate(cells[body[0]]) and re.search(r"\d", cells[body[0]]))

    unit_rows = [at for at, cells in enumerate(stack) if _is_units(cells, body)]
    if unit_rows and unit_rows[0] + 1 < len(stack) and is_names(stack[unit_rows[0] + 1], over_units=True):
        at = unit_rows[0]
        if at == 0 or (
            any(map(vocabulary.is_time_name, stack[at + 1])) and not any(map(vocabulary.is_time_name, stack[0]))
        ):
            return stack[at + 1], stack[at]
    if (
        len(stack) > 1
        and len(body) > 1
        and _names_time(stack[1], body, dialect)
        and not _names_time(stack[0], body, dialect)
    ):
        return stack[1], stack[0] if vocabulary.is_unit(stack[0][body[0]]) else []
    return (stack[0], []) if stack and is_names(stack[0], over_units=False) else ([], [])


def has_default_names(top: list[Row], usual: str) -> bool:
    """Whether the first row is 0, 1, 2, ... as pandas names columns, over numbers that are written differently."""
    if len(top) < 3 or TEXT in usual:
        return False
    first, second, third = (row.cells for row in top[:3])
    names = first[1:] if first[0] == "" else first
    if names != [str(at) for at in range(len(names))] or len(first) < 2:
        return False
    if first[0] == "":
        return second[0] == "0"
    if not all(re.fullmatch(r"-?\d+\.\d+(e[-+]\d+)?", cell, re.ASCII) for cell in second + third):
        return False
    return not 0 < 1.9 * float(second[0]) < float(third[0]) < 2.1 * float(second[0])  # Or it is time, from 0.


def _names_time(cells: list[str], body: list[int], dialect: Dialect) -> bool:
    return all(dialect.kind(cell) not in (NUMBER, STAMP) for cell in cells) and vocabulary.is_time_name(cells[body[0]])


def _is_units(cells: list[str], body: list[int]) -> bool:
    filled = [cells[at] for at in body if at < len(cells) and cells[at]]
    if any(map(vocabulary.is_step, filled)):
        return True
    if filled and vocabulary.is_time_name(filled[0]) and not vocabulary.is_unit(filled[0]):  # Such as t,V.
        return False
    return 2 * sum(map(vocabulary.is_unit, filled)) >= max(1, len(filled))


def _fits(comment: Row, usual: Row, dialect: Dialect) -> bool:
    """Whether a comment is a row of names: one word or phrase a column, and no 'label: value'."""
    cells = [cell for cell in _cells(comment, len(usual.cells), dialect) if cell]
    is_prose = any(re.search(r"[:=](\s|$)", cell) for cell in cells[:1]) or (
        len(cells) == 1 and len(cells[0].split()) > 2
    )
    return len(cells) == len(usual.kinds) and not is_prose and all(dialect.kind(cell) == TEXT for cell in cells)


def _cells(row: Row, width: int, dialect: Dialect) -> list[str]:
    line = row.line if row.kinds else row.line.lstrip(" \t#%/!;")
    cells = dialect.split(line)
    if dialect.delimiter != SPACES and (whole := dialect.split(row.line))[0] == "#" and len(whole) == width:
        return whole  # An index column that is named "#".
    if dialect.delimiter == SPACES and len(cells) > width:  # Names with spaces in them.
        for gap in (r"\s{2,}|\t", r"(?<=[)\]])\s+", r"\s+(?![\s(\[])", r"\s+(?![\s(\[\d])"):
            if len(parts := re.split(gap, line.strip())) == width:
                return parts
        return []
    return cells
