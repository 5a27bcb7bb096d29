"""From a file's bytes to lines: the encoding, and the line ends."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...advice import flag
from ...errors import Failure
from ...model import Report
from ..stream import LONGEST_LINE, Data, line_too_long

HEAD = 4096
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\v\f\r\x1a\x1b"))
_PIECE = 1 << 16
_NOT_LINE_END = re.compile(rb"[^\n]")
_LEGACY = "cp1252"
_LINES_OF_NUMBERS = re.compile(rb"(?=\D*\d[^\r\n]*[\r\n]\D*\d)[^\0-\x08\x0e-\x19\x1c-\x1f]*")
"""What must be left of a file without its NULs, for those to be a logger's and not a sign of binary data."""


@dataclass(eq=False, repr=False)
class Text:
    """The lines of `data[start:end]`, which end in LF alone. Digits and separators are ASCII in any encoding here."""

    data: Data
    encoding: str
    start: int = 0
    end: int = -1

    def __post_init__(self) -> None:
        if self.end < 0:
            self.end = len(self.data)

    def decode(self, start: int, end: int) -> str:
        return self.data[start:end].decode(self.encoding, "replace")

    def line_end(self, offset: int) -> int:
        end = self.data.find(b"\n", offset, self.end)
        end = self.end if end < 0 else end
        if end - offset > LONGEST_LINE:
            raise line_too_long()
        return end

    def line_number(self, offset: int) -> int:
        return 1 + sum(self.data[at : min(at + _PIECE, offset)].count(b"\n") for at in range(0, offset, _PIECE))

    def lines(self) -> Iterator[tuple[int, str]]:
        """(offset, line) for those that are not empty, from the top."""
        end = self.start
        while (offset := self._next_line(end)) is not None:
            end = self.line_end(offset)
            yield offset, self.decode(offset, end)

    def lines_from_below(self) -> Iterator[tuple[int, str]]:
        end = self.end
        while end > self.start:
            offset = max(self.data.rfind(b"\n", self.start, end) + 1, self.start)
            if offset < end:
                yield offset, self.decode(offset, end)
            end = offset - 1

    def _next_line(self, offset: int) -> int | None:
        found = _NOT_LINE_END.search(self.data, offset, self.end)
        return found.start() if found else None

    def sample(self, count: int) -> list[str]:
        """Lines that are not empty: all of them if they are few, else about `count` from all over."""
        if self.end - self.start < _PIECE and self.data[self.start : self.end].count(b"\n") <= 2 * count:
            return [line for _, line in self.lines() if line.strip()]
        lines, offset = [], self.start
        for step in range(count):
            target = self.start + (self.end - self.start) * step // count
            offset = self.line_end(target) + 1 if target > offset else offset
            if (start := self._next_line(offset)) is None:
                break
            offset = self.line_end(start) + 1
            lines.append(self.decode(start, offset - 1))
        return lines

    def skipping(self, count: int) -> "Text":
        offset = self.start
        for _ in range(count):
            if (offset := self.line_end(offset) + 1) >= self.end:
                raise Failure(f"{flag('skip_rows', count)} leaves no lines")
        return replace(self, start=offset)


def looks_like_text(head: bytes) -> bool:
    head = head.decode(wide, "ignore").encode() if (wide := wide_encoding(head)) else head
    if b"\0" in head and _LINES_OF_NUMBERS.fullmatch(without_nuls := head.replace(b"\0", b"")):
        head = without_nuls
    return len(head) - len(head.translate(None, _CONTROLS)) <= len(head) // 100


def normalize(data: Data, encoding: str | None, report: Report) -> tuple[Data, str]:
    """The bytes for a `Text`, and their encoding."""
    encoding = encoding or wide_encoding(data[:HEAD])
    if encoding:
        try:
            data = str(data, encoding).lstrip("\ufeff").encode()
        except UnicodeError as error:
            raise Failure(f"is not valid {encoding} ({error}); name its encoding with {flag('encoding')}") from error
        report.facts.append(encoding.removesuffix("-sig").upper())
    encoding = "utf-8"
    try:
        codecs.getincrementaldecoder(encoding)().decode(data[:_PIECE])  # It matters only for names, which are there.
    except UnicodeError:
        encoding = _LEGACY
        report.facts.append("not UTF-8, so read as Windows-1252")
    if data.find(b"\r") >= 0:
        data = data[:]
        if b"\r\r\n" in data[:_PIECE]:  # CRLF that went through a second text-mode write.
            data = data.replace(b"\r\r\n", b"\n")
        paired = data.count(b"\r") == data.count(b"\r\n")
        data = data.replace(b"\r", b"") if paired else data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data[-1:] in (b"\0", b"\x1a"):  # Loggers pad their last sector.
        data = data[:].rstrip(b"\0\x1a")
    return (_without_nuls(data[:], report) if data.find(b"\0") >= 0 else data), encoding


def _without_nuls(data: bytes, report: Report) -> bytes:
    """A lone NUL ends a C string. A run of them is where a logger lost power, and perhaps some rows."""
    if (run := data.find(b"\0\0")) >= 0:
        line = 1 + data.count(b"\n", 0, run)
        report.warn(f"line {line}: passed over a run of NUL bytes, which may stand where rows were lost")
    else:
        report.note("passed over stray NUL bytes")
    return re.sub(rb"\0(?<=[\d.]\0)\0*+(?=[\d.])", b"?", data).replace(b"\0", b"")  # Digits are not run together.


def wide_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark gives, or UTF-16 where every other byte is zero, as in its ASCII."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high and high.count(0) >= 0.8 * len(high) and len(low.translate(None, _CONTROLS)) >= 0.95 * len(low):
            return encoding
    return None
