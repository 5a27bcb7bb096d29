"""Rows of a table as lines of text that fit a width."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from rich.cells import cell_len

from ..model import Block, Table
from . import numbers

GAP = "  "
_KEYS = ("file", "channel", "frame", "time", "rank", "k", "i", "f", "omega", "hz", "period")
_LEAST_NAME = 14


class Column(NamedTuple):
    name: str
    cells: list[str]
    is_text: bool
    is_key: bool

    @property
    def width(self) -> int:
        return max(cell_len(self.name), max(map(cell_len if self.is_text else len, self.cells), default=0))


def columns_of(table: Table, block: Block, safe: Callable[[str], str], *, most: int | None = None) -> list[Column]:
    """The first `most` columns as text, less those that say nothing: an empty `hz`, and the name of a lone file."""
    columns = []
    for name, values in list(zip(table.names, block, strict=True))[:most]:
        is_text = values.dtype.kind in "OU"
        cells = list(map(safe, values.tolist())) if is_text else numbers.cells(name, values)
        is_plain = name == "file" and table.record()["n"] is not None
        if not is_plain and any(cells):
            columns.append(Column(safe(name), cells, is_text, name in _KEYS))
    return columns


def fitted(columns: list[Column], width: int, group: int, ellipsis: str) -> tuple[list[Column], list[Column]]:
    """The columns that fit, and those that do not. Values come and go `group` at a time; numbers are never cut."""

    def total(some: list[Column]) -> int:
        return sum(column.width + len(GAP) for column in some) - len(GAP)

    keys = [column for column in columns if column.is_key]
    values = [column for column in columns if not column.is_key]
    room = max(_LEAST_NAME, width // 4)
    if total(columns) > width:
        values = [column._replace(name=shortened(column.name, room, ellipsis, 0.4)) for column in values]
    dropped: list[Column] = []
    for name in ("omega", "f", "file", "channel", "frame", "period"):
        at = next((at for at, column in enumerate(keys) if column.name == name), None)
        if at is None or (excess := total(keys + values[:group]) - width) <= 0:
            continue
        if keys[at].is_text and keys[at].width > _LEAST_NAME:
            size = max(_LEAST_NAME, keys[at].width - excess)
            keys[at] = keys[at]._replace(
                cells=[shortened(cell, size, ellipsis, 0.5 * (name != "file")) for cell in keys[at].cells]
            )
        elif not keys[at].is_text and (name == "frame" or any(c.name in ("hz", "k") for c in keys)):
            dropped.append(keys.pop(at))
    count = min(group, len(values))
    while count < len(values) and total(keys + values[: count + group]) <= width:
        count += group
    while count > 1 and total(keys + values[:count]) > width:
        count -= 1
    return keys + values[:count], values[count:] + dropped


def lines(columns: list[Column]) -> Iterator[str]:
    """The names, then the rows."""
    widths = [column.width for column in columns]

    def padded(text: str, width: int, left: bool) -> str:
        fill = " " * (width - cell_len(text))
        return text + fill if left else fill + text

    yield GAP.join(padded(c.name, width, c.is_text) for c, width in zip(columns, widths, strict=True)).rstrip()
    cells = [
        [padded(cell, width, True) for cell in c.cells] if c.is_text else [cell.rjust(width) for cell in c.cells]
        for c, width in zip(columns, widths, strict=True)
    ]
    yield from (GAP.join(row).rstrip() for row in zip(*cells, strict=True))


def shortened(text: str, width: int, ellipsis: str, head_share: float) -> str:
    if cell_len(text) <= width:
        return text
    head, tail = text[: int(width * head_share)], text[-width:]
    while tail and cell_len(head + ellipsis + tail) > width:
        tail = tail[1:]
    return head + ellipsis + tail
