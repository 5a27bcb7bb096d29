"""Creative's VOC, whose samples come in blocks. libsndfile would read the blocks' headers as samples."""

import struct
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from ...errors import Failure
from ...model import Report, Signal
from ..reading import Opening
from ..stream import Stream
from . import pipes, wav
from .wav_header import plain_header

_END, _SOUND, _MORE, _SILENCE, _MARKER, _TEXT, _EXTENDED, _NEW_SOUND = 0, 1, 2, 3, 4, 5, 8, 9
_CODECS = {0: (1, 8), 4: (1, 16), 6: (6, 8), 7: (7, 8)}  # To WAV's tag, and the bits of a sample.
_ZERO = {0: b"\x80", 4: b"\0\0", 6: b"\xd5", 7: b"\xff"}
_UNCOUNTED = 8  # Some writers give a last block's size as so many bytes too few.


class _Kind(NamedTuple):
    rate: int
    channels: int
    codec: int


def open_voc(opening: Opening) -> Signal:
    """The samples are put into a temporary WAV."""
    stream = opening.stream
    stream.skip(int.from_bytes(stream.peek(22)[20:], "little"))
    blocks = _blocks(stream, opening.report)
    kind, first = next(blocks, (None, b""))
    if kind is None:
        raise Failure("holds no samples")
    tag, bits = _CODECS[kind.codec]
    frame = kind.channels * bits // 8
    layout = struct.pack("<HHIIHH", tag, kind.channels, kind.rate, 0, frame, bits)

    def of_the_same_kind() -> Iterator[bytes]:
        for other, data in blocks:
            if other != kind:
                raise Failure("its VOC blocks differ in rate or kind; convert it to WAV with ffmpeg")
            yield data

    file = pipes.spooled(chain([plain_header("<", layout, None), first], of_the_same_kind()), opening.stack)
    size = file.seek(0, 2) - len(plain_header("<", layout, None))
    file.seek(0)
    file.write(plain_header("<", layout, size // frame * frame))
    file.truncate(file.tell() + size // frame * frame)
    file.seek(0)
    return wav.open_wav(opening._replace(stream=pipes.stream_of(file.fileno())))


def _blocks(stream: Stream, report: Report) -> Iterator[tuple[_Kind, bytes]]:
    kind = extended = None
    while len(head := stream.read(4)) == 4 and head[0] != _END:
        size = int.from_bytes(head[1:], "little")
        body = stream.read(size)
        if len(body) < size:
            report.warn("is cut short: its last block is not whole")
        if head[0] == _EXTENDED and len(body) == 4:
            channels = body[3] + 1
            extended = _Kind(256_000_000 // (65536 - int.from_bytes(body[:2], "little")) // channels, channels, body[2])
            continue
        if head[0] == _SOUND and len(body) >= 2:
            kind, body = extended or _Kind(1_000_000 // (256 - body[0]), 1, body[1]), body[2:]
        elif head[0] == _NEW_SOUND and len(body) >= 12:
            rate, _, channels, codec = struct.unpack_from("<IBBH", body)
            kind, body = _Kind(rate, channels, codec), body[12:]
            if len(rest := stream.peek(_UNCOUNTED + 2)) == _UNCOUNTED + 1 and rest[-1] == _END:
                body += stream.read(_UNCOUNTED)
        elif head[0] == _SILENCE and kind and len(body) == 3:
            body = _ZERO[kind.codec] * kind.channels * (int.from_bytes(body[:2], "little") + 1)
        elif head[0] in (_MARKER, _TEXT):
            continue
        elif head[0] != _MORE:
            kind = None
        if kind is None or kind.codec not in _CODECS or not kind.channels:
            raise Failure("has a VOC block that is damaged, compressed or repeated; convert it to WAV with ffmpeg")
        yield kind, body
