"""The lines of a pipe or a serial port as they arrive, and the first of them, from which the layout is learned."""

import codecs
import re
import time
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from ..stream import Stream
from ..text.decode import wide_encoding

_ENOUGH_ROWS, _LEAST_ROWS = 256, 12
_PATIENCE = 1.0  # Seconds. A slow sensor is waited for no longer, once it has given the least rows.
_MARK, _PIECE = 12, 1 << 16  # Bytes that show the encoding, and that are read at a time.
_LONGEST_LINE = 1 << 16  # What is longer is noise on the wire, and only its start is kept.
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LARGEST_FIRST_STEP = 1.5  # Times the largest of the others.


class Line(NamedTuple):
    number: int
    text: str


class Lines:
    """Iterating gives the lines that have come since the last time. Empty ones are left out."""

    def __init__(self, stream: Stream, encoding: str | None, skipped: int) -> None:
        self._stream, self._skipped = stream, skipped
        self._decoder = codecs.getincrementaldecoder(encoding or wide_encoding(stream.peek(_MARK)) or "utf-8")(
            "replace"
        )
        self._unfinished, self._count, self._has_ended = "", 0, False

    def __iter__(self) -> Iterator[list[Line]]:
        while not self._has_ended:
            if lines := self._next():
                yield lines

    def first(self) -> list[Line]:
        lines: list[Line] = []
        rows, deadline = 0, None
        while not self._has_ended and rows < _ENOUGH_ROWS:
            if deadline and rows >= _LEAST_ROWS:
                left = deadline - time.monotonic()
                if left < 0 or not self._stream.has_more_within(left):
                    break
            lines += self._next()
            rows = Counter(shape(line.text) for line in lines)[usual_shape(lines) or "0"]
            deadline = deadline or time.monotonic() + _PATIENCE
        return lines

    def _next(self) -> list[Line]:
        data = self._stream.read_some(_PIECE)
        self._has_ended = not data
        arrived = self._unfinished + self._decoder.decode(data) + ("\n" if self._has_ended else "")
        *whole, rest = re.split(r"\r*\n|\r(?=[^\r\n])", arrived)  # A last CR may be half of a CRLF.
        self._unfinished = rest[:_LONGEST_LINE]
        lines = []
        for number, line in enumerate(whole, self._count + 1):
            text = line.strip("\ufeff\0 ")
            if text.strip(",;\t ") and number > self._skipped:
                is_json = text.startswith('{"')  # Without its quotes, that is a line of labelled values.
                lines.append(Line(number, text.replace('"', "") if is_json else text))
        self._count += len(whole)
        return lines


def shape(text: str) -> str:
    """What is left of a line when each number is a 0 and the spaces are gone."""
    return re.sub(r"\s+", "", re.sub(_NUMBER, "0", text))


def usual_shape(lines: list[Line]) -> str | None:
    shapes = Counter(each for line in lines if "0" in (each := shape(line.text)))
    return shapes.most_common(1)[0][0] if shapes else None


def is_cut(lines: list[Line], *, from_a_port: bool) -> bool:
    """Whether the first line is only the end of one, as where listening began while the sensor was speaking."""
    first, usual = lines[0].text, usual_shape(lines) or ""
    if "\ufffd" in first or not first.replace("\t", "").isprintable():
        return "0" not in shape(first) or len(shape(first)) <= len(usual) or from_a_port
    if shape(first) != usual:
        return usual.endswith(re.sub(r"^[eE.]", "", shape(first))) and "0" in shape(first)
    if from_a_port:  # There the whole of a first number cannot be told from its last digits.
        return True
    leading = (re.search(_NUMBER, line.text) for line in lines if shape(line.text) == usual)
    steps = [abs(b - a) for a, b in pairwise(float(found[0]) for found in leading if found)]
    return len(steps) >= _LEAST_ROWS - 1 and steps[0] > _LARGEST_FIRST_STEP * max(steps[1:])
