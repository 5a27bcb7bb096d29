"""The frames of MPEG audio. Its decoder passes over damage, and stops at a seam, without a word."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..stream import Stream

_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}  # By the version's code.
_KILOBITS = {  # By whether it is MPEG-1, and the layer.
    (True, 1): (32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_LENGTH_HEADER = re.compile(rb"(?:Xing|Info)\0\0\0(.)(....)", re.DOTALL)
_OLD_TAG, _PIECE = 128, 1 << 14


class _Frame(NamedTuple):
    size: int
    rate: int
    channels: int


def skip_tags(stream: Stream) -> None:
    """Pass over ID3 tags, and the zeros that some taggers leave after them."""
    while (head := stream.peek(10)).startswith(b"ID3") and len(head) == 10:
        size = sum(byte << 7 * at for at, byte in enumerate(head[9:5:-1]))
        stream.skip(10 + size + (10 if head[5] & 0x10 else 0))
        while zeros := len(ahead := stream.peek(256)) - len(ahead.lstrip(b"\0")):
            stream.skip(zeros)


def begins(head: bytes) -> bool:
    return _frame(head) is not None


class Frames:
    """Iterating gives the bytes of the frames that can be decoded as one sound. Then `losses` is complete."""

    def __init__(self, stream: Stream, size: int | None = None) -> None:
        self._stream, self._end = stream, None if size is None else stream.position + size
        self.losses: list[str] = []
        self.stated: int | None = None
        """How many frames the first one says there are."""

    def __iter__(self) -> Iterator[bytes]:
        stream, first, count = self._stream, None, 0
        held = bytearray()
        while frame := self._next_frame(count):
            data = stream.read(frame.size)
            length_header = _LENGTH_HEADER.search(data[:64])
            if first is None:
                first = frame
                if length_header and length_header[1][0] & 1:
                    self.stated = int.from_bytes(length_header[2])
            elif frame[1:] != first[1:]:
                change = (
                    f"rate changes to {frame.rate} Hz" if frame.rate != first.rate else "number of channels changes"
                )
                self.losses.append(f"its {change} after {count:,} frames; only the first part was read")
                break
            elif self.stated is not None and count > self.stated + 1:
                self.losses.append(
                    "is longer than its header says, as joined MP3 files are; only the first part was read"
                )
                break
            if len(data) < frame.size:
                self.losses.append("is cut short, in the middle of a frame")
                break
            held += data
            count += 1
            if stream.size is None or len(held) > _PIECE:
                yield bytes(held)
                held.clear()
        yield bytes(held)

    def _next_frame(self, count: int) -> _Frame | None:
        """Move on to it. Bytes that are no frame and no tag are a loss only if frames follow them."""
        stream, skipped = self._stream, 0
        while len(head := stream.peek(4)) == 4 and (self._end is None or stream.position < self._end):
            frame = _frame(head)
            if frame and (not skipped or _frame(stream.peek(frame.size + 4)[frame.size :])):
                if skipped and count and not self.losses:
                    self.losses.append(f"is damaged after {count:,} frames: what was there is left out")
                return frame
            if not skipped and head.startswith(b"TAG"):
                stream.skip(_OLD_TAG)
            elif not skipped and head.startswith(b"ID3") and len(stream.peek(10)) == 10:
                skip_tags(stream)
            else:
                ahead = stream.peek(512)
                step = len(ahead) if (found := ahead.find(b"\xff", 1)) < 0 else found
                stream.skip(step)
                skipped += step
        return None


def _frame(head: bytes) -> _Frame | None:
    if len(head) < 4 or head[0] != 0xFF or head[1] < 0xE0:
        return None
    version, layer, speed, rate_code = head[1] >> 3 & 3, 4 - (head[1] >> 1 & 3), head[2] >> 4, head[2] >> 2 & 3
    if version == 1 or layer == 4 or speed in (0, 15) or rate_code == 3:
        return None
    rate, bits, padding = _RATES[version][rate_code], 1000 * _KILOBITS[version == 3, layer][speed - 1], head[2] >> 1 & 1
    samples = 576 if layer == 3 and version != 3 else 1152
    size = (12 * bits // rate + padding) * 4 if layer == 1 else samples // 8 * bits // rate + padding
    return _Frame(size, rate, 1 if head[3] >> 6 == 3 else 2)
