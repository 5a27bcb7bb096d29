"""Any table, whatever its format, as a `RawTable`."""

import re

from ..errors import Failure
from ..model import Report
from .raw_table import RawTable
from .reading import Reading
from .stream import Stream
from .text import body, decode, dialect, layout

_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*(?:[\[\]{]|[-+.\deE]+\s*[],]))')
_LIST = re.compile(rb"\s*+(?:\w+ *= *|(?=[\[({]))[\[({]?([-+.\deE ]++(?:,[-+.\deE ]++)*+),?[])}]?;?\s*")
"""One line of numbers as a program prints it: x = [1, 2, 3];"""
_DEEPEST = 500


def is_npz(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def read_table(stream: Stream, reading: Reading, report: Report) -> RawTable:
    head = stream.peek(decode.HEAD)
    is_json = bool(_JSON.match(head))
    if is_json and head.count(b"[") + head.count(b"{") - head.count(b"]") - head.count(b"}") > _DEEPEST:
        raise Failure("the JSON is nested too deep to be a table")
    data = stream.read_all(cost=16 if is_json else 4, lines=not (is_json or is_npz(head)))
    if is_npz(head):
        from . import structured

        return structured.read_npz(data[:])
    data, encoding = decode.normalize(data, reading.encoding, report)
    if not re.search(rb"\S", data):
        raise Failure("is empty")
    if (listed := _LIST.fullmatch(data)) and not re.search(rb", +,", listed[1]):
        data = b"\n".join(listed[1].replace(b",", b" ").split())
    elif _JSON.match(data) and not reading.skip_rows:
        from . import structured

        return structured.read_json(data[:])
    text = decode.Text(data, encoding).skipping(reading.skip_rows or 0)
    found = dialect.sniff(text, reading.delimiter, reading.decimal, report)
    return body.read(layout.find(text, found, report), report)
