"""The pages of an Ogg stream. libsndfile passes over a damaged one, and stops at a second stream, without a word."""

import struct
import zlib
from collections.abc import Iterator

from ...errors import Failure
from ..stream import Stream

_HEADER = struct.Struct("<4sBBqIIIB")
_FIRST_PAGE, _LAST_PAGE = 2, 4
_GRANULE, _CHECKSUM = slice(6, 14), slice(22, 26)
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_OPUS_FRAMES = (480, 960, 1920, 2880) * 3 + (480, 960) * 2 + (120, 240, 480, 960) * 4
"""Samples at 48 kHz, by the top five bits of a packet."""


class Pages:
    """Iterating gives the pages that are sound. Then `losses` is complete."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self.losses: list[str] = []
        self.late_by: int | None = None
        """For Opus that was cut from a longer stream, where it begins. libsndfile keeps the void samples."""

    def __iter__(self) -> Iterator[bytes]:
        expected, has_ended, is_opus = None, False, False
        while page := self._next_page():
            _, _, flags, granule, _, number, _, segments = _HEADER.unpack_from(page)
            lacing, body = page[_HEADER.size : _HEADER.size + segments], page[_HEADER.size + segments :]
            if flags & _FIRST_PAGE:
                if expected is not None:
                    raise Failure(
                        "holds several Ogg streams, of which only one could be read; convert it to WAV with ffmpeg"
                    )
                is_opus = body.startswith(b"OpusHead")
            # A broadcast sends its two or three headers, and then joins in wherever it is.
            elif expected is not None and number != expected and self.late_by is not None and not self.losses:
                self.losses.append(f"is damaged at page {expected:,}: the samples there are left out")
            expected, has_ended = number + 1, bool(flags & _LAST_PAGE)
            if granule > 0 and self.late_by is None:
                self.late_by = max(0, granule - _opus_samples(lacing, body)) if is_opus else 0
            yield _moved(page, granule - self.late_by) if self.late_by and granule > 0 else page
        if not has_ended:
            self.losses.append("is cut short: its last page is not there")

    def _next_page(self) -> bytes | None:
        stream = self._stream
        while len(head := stream.peek(_HEADER.size)) == _HEADER.size:
            if head.startswith(b"OggS\0"):
                size = _HEADER.size + head[-1]
                page = stream.peek(size + sum(stream.peek(size)[_HEADER.size :]))
                if _checksum(page) == page[_CHECKSUM]:
                    stream.skip(len(page))
                    return page
                if self.late_by is None and not self.losses:
                    self.losses.append("is damaged near its start: the samples there are left out")
            ahead = stream.peek(512)
            stream.skip(len(ahead) if (found := ahead.find(b"O", 1)) < 0 else found)
        return None


def _checksum(page: bytes) -> bytes:
    """Ogg's CRC is zlib's with every bit the other way round, and with neither end inverted."""
    blank = page[: _CHECKSUM.start] + bytes(4) + page[_CHECKSUM.stop :]
    crc = zlib.crc32(blank.translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return crc.to_bytes(4, "big").translate(_REVERSED_BITS)


def _moved(page: bytes, granule: int) -> bytes:
    page = page[: _GRANULE.start] + granule.to_bytes(8, "little", signed=True) + page[_GRANULE.stop :]
    return page[: _CHECKSUM.start] + _checksum(page) + page[_CHECKSUM.stop :]


def _opus_samples(lacing: bytes, body: bytes) -> int:
    """In the packets that end on a page."""
    total = start = end = 0
    for size in lacing:
        end += size
        if size < 255:
            if packet := body[start:end]:
                frames = (1, 2, 2, packet[1] & 63 if len(packet) > 1 else 0)[packet[0] & 3]
                total += frames * _OPUS_FRAMES[packet[0] >> 3]
            start = end
    return total
