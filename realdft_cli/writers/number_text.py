"""Blocks of rows as text. orjson prints the numbers, in the shortest form that reads back as the same float64."""

from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from ..names import csv_cell, plain
from ..table import Block, Column

_COMMA, _NEWLINE = b",\n"
_NOT_FINITE = {"inf": b"inf", "-inf": b"-inf", "nan": b""}
"""NaN stands for a value that is absent."""


def json_list(column: NDArray[Any]) -> bytes:
    """A JSON list, with null for what is not finite."""
    if column.dtype.kind in "OU":
        return orjson.dumps([plain(text) for text in column.tolist()])
    return orjson.dumps(np.ascontiguousarray(column), option=orjson.OPT_SERIALIZE_NUMPY)


def json_lines(names: list[str], block: Block) -> bytes:
    keys = (orjson.dumps(plain(name)).replace(b"%", b"%%") + b":%b" for name in names)
    columns = [
        _text_cells(column, lambda text: orjson.dumps(plain(text)))
        if column.dtype.kind in "OU"
        else _number_cells(column)
        for column in block
    ]
    return _fill(b"{" + b",".join(keys) + b"}\n", columns)


def delimited(columns: list[Column], block: Block, delimiter: str) -> bytes | bytearray:
    if any(column.is_text for column in columns):
        return delimited_by_cell(columns, block, delimiter)
    return delimited_in_place(block, delimiter)


def delimited_by_cell(columns: list[Column], block: Block, delimiter: str) -> bytes:
    """The plain path, for any columns."""
    all_cells = []
    for column, values in zip(columns, block, strict=True):
        if column.is_text:
            cells = _text_cells(values, partial(csv_cell, delimiter=delimiter, is_path=column.quantity == "path"))
        else:
            cells = _number_cells(values)
            for row in np.flatnonzero(~np.isfinite(values)):
                cells[row] = _NOT_FINITE[str(values[row])]
        all_cells.append(cells)
    return _fill(delimiter.encode().join([b"%b"] * len(block)) + b"\n", all_cells)


def delimited_in_place(block: Block, delimiter: str) -> bytearray:
    """The fast path, for numbers alone: print them as one JSON list, then patch its bytes into rows."""
    values = np.empty((len(block[0]), len(block)))
    if not values.size:
        return bytearray()
    for at, column in enumerate(block):
        values[:, at] = column
    text = bytearray(memoryview(json_list(values.ravel()))[1:])
    codes = np.frombuffer(text, np.uint8)
    codes[-1] = _COMMA
    ends = np.flatnonzero(codes == _COMMA).reshape(values.shape)
    if delimiter != ",":
        codes[ends] = ord(delimiter)
    codes[ends[:, -1]] = _NEWLINE
    # Bytes that must go become NULs: the ".0" of integers, and what is left of a "null".
    for at, column in enumerate(block):
        if column.dtype.kind == "i":
            codes[ends[:, at] - 1] = codes[ends[:, at] - 2] = 0
    if not np.isfinite(values).all():
        for name, where in (("inf", values == np.inf), ("-inf", values == -np.inf), ("nan", np.isnan(values))):
            codes[ends[where][:, None] + np.arange(-4, 0)] = list(_NOT_FINITE[name].ljust(4, b"\0"))
    return text.replace(b"\0", b"")


def _number_cells(column: NDArray[Any]) -> list[bytes]:
    return json_list(column)[1:-1].split(b",") if len(column) else []


def _text_cells(column: NDArray[Any], encode: Callable[[str], bytes]) -> list[bytes]:
    texts = column.tolist()
    return list(map({text: encode(text) for text in set(texts)}.__getitem__, texts))


def _fill(row: bytes, columns: list[list[bytes]]) -> bytes:
    return row * len(columns[0]) % tuple(chain.from_iterable(zip(*columns, strict=True)))
