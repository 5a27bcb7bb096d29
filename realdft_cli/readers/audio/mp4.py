"""The exact length of the sound in an M4A, MP4 or MOV file, whose last frame is filled up with padding."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import IO, TypeAlias

_Span: TypeAlias = tuple[int, int]
_MOST_BOXES = 256  # In one box. A file with more is in fragments, and states no length.
_MOST_FIELDS = 128  # Bytes, that are read of a box.


def stated_seconds(file: IO[bytes], size: int) -> float | None:
    """Of the first audio track: its duration less what its edit list skips, and no more than that list keeps."""
    with suppress(struct.error, StopIteration, ZeroDivisionError):
        movie = next(_boxes(file, (0, size), b"moov"))
        track = next(
            each for each in _boxes(file, movie, b"trak") if _fields(file, each, b"mdia", b"hdlr")[8:12] == b"soun"
        )
        ticks_a_second, duration = _scale_and_duration(_fields(file, track, b"mdia", b"mdhd"))
        if not (edit_list := _fields(file, track, b"edts", b"elst")):
            return duration / ticks_a_second or None
        edits = [(kept, start) for kept, start in _edits(edit_list) if start >= 0]
        if len(edits) != 1:
            return None
        kept, skipped = edits[0]
        seconds = (duration - skipped) / ticks_a_second
        movie_ticks_a_second, _ = _scale_and_duration(_fields(file, movie, b"mvhd"))
        if kept and kept + 1 < seconds * movie_ticks_a_second:  # The movie's ticks are coarse, so one is only rounding.
            seconds = kept / movie_ticks_a_second
        return seconds if seconds > 0 else None
    return None


def _scale_and_duration(header: bytes) -> tuple[int, int]:
    """A box's first byte is its version, which says how wide its times are."""
    scale, duration = struct.unpack_from(">20xIQ" if header[:1] == b"\1" else ">12xII", header)
    return scale, duration


def _edits(edit_list: bytes) -> list[tuple[int, int]]:
    """The length of each in the movie's ticks, and its start in the track's. A pause starts at -1."""
    version, count = struct.unpack_from(">B3xI", edit_list)
    entry = struct.Struct(">Qq4x" if version else ">Ii4x")
    return [entry.unpack_from(edit_list, 8 + at * entry.size) for at in range(count)]


def _fields(file: IO[bytes], span: _Span, *path: bytes) -> bytes:
    """The start of the box at `path` inside `span`. Empty if there is none."""
    for name in path:
        span = next(_boxes(file, span, name), (0, 0))
    file.seek(span[0])
    return file.read(min(span[1] - span[0], _MOST_FIELDS))


def _boxes(file: IO[bytes], span: _Span, wanted: bytes) -> Iterator[_Span]:
    """What those of one name hold."""
    return (inside for name, inside in islice(_all_boxes(file, *span), _MOST_BOXES) if name == wanted)


def _all_boxes(file: IO[bytes], start: int, end: int) -> Iterator[tuple[bytes, _Span]]:
    while start + 8 <= end:
        file.seek(start)
        size, name = struct.unpack(">I4s", file.read(8))
        if size == 1:
            (size,) = struct.unpack(">Q", file.read(8))
        inside, start = file.tell(), min(start + size, end) if size else end
        if start < inside:
            return
        yield name, (inside, start)
