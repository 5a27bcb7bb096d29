"""Whether FLAC that states no length ends where a frame does. Its decoder drops half a frame without a word."""

import re
from collections.abc import Iterator
from functools import cache

from ..stream import Stream

_TAIL = 1 << 17  # Bytes. A frame is seldom a quarter of this.
_MOST_TRIES = 8  # A frame's first two bytes also turn up by chance, once in 32 KiB.
_OLD_TAG = 128


class Chunks:
    """Iterating gives the stream's bytes as they come. Then `losses` is complete."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self.losses: list[str] = []

    def __iter__(self) -> Iterator[bytes]:
        tail = b""
        for chunk in self._stream.chunks():
            tail = (tail + chunk)[-_TAIL:]
            yield chunk
        self.losses += _losses(tail)


def losses_of_a_file(stream: Stream, size: int) -> list[str]:
    stream.seek(max(0, size - _TAIL))
    return _losses(stream.read(_TAIL))


def _losses(tail: bytes) -> list[str]:
    if tail[-_OLD_TAG:].startswith(b"TAG"):
        tail = tail[:-_OLD_TAG]
    starts = [found.start() for found in re.finditer(rb"\xff[\xf8\xf9]", tail)][-_MOST_TRIES:]
    is_whole = not starts or any(_crc(tail[start:]) == 0 for start in reversed(starts))
    return [] if is_whole else ["is cut short, in the middle of a frame"]


def _crc(data: bytes) -> int:
    """Zero for whole frames, each of which ends in its own."""
    crc, table = 0, _crc_table()
    for byte in data:
        crc = (crc << 8 & 0xFFFF) ^ table[crc >> 8 ^ byte]
    return crc


@cache
def _crc_table() -> list[int]:
    table = []
    for byte in range(256):
        crc = byte << 8
        for _ in range(8):
            crc = crc << 1 ^ 0x18005 if crc & 0x8000 else crc << 1
        table.append(crc)
    return table
