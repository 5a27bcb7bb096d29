"""WAV, RIFX and RF64 with uncompressed samples, from files and pipes.

libsndfile believes a header's sizes, so it silently cuts streams, dead recordings and files past 4 GiB short.
Here the size is held against what follows it.
"""

import io
import struct
from collections.abc import Iterator
from typing import NamedTuple

from ...errors import Failure, counted
from ...model import Floats, Report, Signal
from ..reading import Opening
from ..stream import Stream
from . import pcm

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_ENCODINGS = {(_FLOAT if e.is_float else _INTEGER, e.width): e for e in pcm.RAW_TYPES.values()}
_MOST_CHUNKS = 10_000
_TAGS = (b"TAG", b"ID3", b"APETAGEX")
_TRAILER = 1024  # Up to this many zeros after the data are padding, not samples.


class Header(NamedTuple):
    order: str
    encoding: pcm.Encoding | None
    """None for compressed samples."""
    channels: int
    rate: int
    size: int | None
    """The bytes of samples, or None where the writer could not know."""
    layout: bytes
    """The format chunk."""

    def with_size(self, size: int | None) -> bytes:
        """The header again, with only what a decoder needs."""
        riff = b"RIFX" if self.order == ">" else b"RIFF"
        start = struct.pack(f"{self.order}4sI8sI", riff, 0xFFFFFFFF, b"WAVEfmt ", len(self.layout))
        return (
            start
            + self.layout
            + struct.pack(f"{self.order}4sI", b"data", 0xFFFFFFFF if size is None else min(size, 0xFFFFFFFF))
        )


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def open_wav(opening: Opening) -> Signal:
    stream, _, report, stack = opening
    header = read_header(stream)
    if header.encoding:
        return _open_uncompressed(stream, header, header.encoding, report)
    from . import pipes, sndfile

    if stream.size is None:
        copy = pipes.spooled(stream, stack, header.with_size(header.size))
        return open_wav(opening._replace(stream=Stream(io.FileIO(copy.fileno(), closefd=False))))
    size = size_in_file(stream, stream.size, header, None, report)
    if size == header.size:
        return sndfile.open_file(stream.fileno(), stack, report)
    return sndfile.open_file(pipes.spooled(stream, stack, header.with_size(size), size).fileno(), stack, report)


def read_header(stream: Stream) -> Header:
    """Read up to the first sample."""
    magic = stream.read(12)[:4]
    order = ">" if magic == b"RIFX" else "<"
    layout, long_size = b"", None
    for _ in range(_MOST_CHUNKS):
        if len(chunk := stream.read(8)) < 8:
            break
        name, size = struct.unpack(f"{order}4sI", chunk)
        if name == b"data":
            if len(layout) < 16:
                raise Failure("the WAV header has no whole format chunk before its samples; the file is damaged")
            if size == 0xFFFFFFFF and long_size is not None:
                size = long_size if 0 < long_size < 1 << 62 else None
            elif size >= 0xFFFFFFFE or 0x7FFE0000 <= size <= 0x80000000:  # What programs write into a pipe.
                size = None
            return Header(order, *_read_layout(layout, order), size, layout)
        body = stream.peek(min(size, 1024)) if name in (b"fmt ", b"ds64") else b""
        if name == b"fmt ":
            layout = body[: len(body) // 2 * 2]
        elif len(body) >= 16:
            long_size = int.from_bytes(body[8:16], "little")
        stream.skip(size)
        if size % 2 and not (_is_name(stream.peek(4)) and stream.peek(1) != b" "):  # Some writers forget the pad.
            stream.skip(1)
    raise Failure("the WAV header ends before any samples; the file is damaged or cut short")


def _read_layout(layout: bytes, order: str) -> tuple[pcm.Encoding | None, int, int]:
    tag, channels, rate, _, frame, bits = struct.unpack_from(f"{order}HHIIHH", layout)
    if tag == _EXTENSIBLE and len(layout) >= 28:
        tag = struct.unpack_from(f"{order}I", layout, 24)[0]
    if not channels:
        raise Failure("the WAV header gives 0 channels; the file is damaged")
    if tag not in (_INTEGER, _FLOAT):
        return None, channels, rate
    width = -(-bits // 8)
    if (tag, width) not in _ENCODINGS:
        raise Failure(
            f"the WAV header gives {bits}-bit {'float' if tag == _FLOAT else 'integer'} samples, unknown here"
        )
    if frame not in (0, width * channels):
        raise Failure(
            f"the WAV header puts {bits}-bit samples in {frame / channels:g}-byte slots and does not say how they are "
            "aligned; save it again with packed samples (such as S24_3LE), or cut off the header and use --raw"
        )
    return _ENCODINGS[tag, width], channels, rate


def _open_uncompressed(stream: Stream, header: Header, encoding: pcm.Encoding, report: Report) -> Signal:
    frame = encoding.width * header.channels
    first = stream.position
    size = header.size if stream.size is None else size_in_file(stream, stream.size, header, frame, report)

    def data(skip: int) -> Iterator[bytes]:
        stream.skip(skip if size is None else min(skip, size))
        yield from pcm.chunks(stream, encoding, None if size is None else first + size - stream.position)
        if stream.size is not None or size is None:
            return
        if stream.position < first + size:
            report.warn(_cut_short(stream.position - first, size, frame))
        elif _samples_follow(stream.peek(_TRAILER + 1), size, header.order, 1 << 24, report):
            report.warn(_too_small(size, frame))
            stream.skip(max(0, skip - size))
            yield from pcm.chunks(stream, encoding, None)

    def read(start: int) -> Iterator[Floats]:
        chunks = data(start * frame)
        if size is None and frame == 1:
            chunks = _without_pad(chunks, stream, first, report)
        left = yield from pcm.decode_chunks(chunks, encoding, header.channels, header.order)
        if header.size is None and left not in (b"", b"\0"):
            report.warn(f"is cut short: it ends with {counted(len(left), 'byte')} of a {frame}-byte frame")

    return Signal(
        pcm.numbered(header.channels),
        float(header.rate) or None,
        None if stream.size is None or size is None else size // frame,
        read,
        rate_source="header",
        subtype=encoding.subtype,
        hole=pcm.describe_hole if encoding.is_float else None,
        piped=stream.size is None,
        promised=None if size is None else size // frame,
    )


def size_in_file(stream: Stream, file_size: int, header: Header, frame: int | None, report: Report) -> int | None:
    """How many bytes of samples a file really holds. None where only its last byte will tell."""
    first, size = stream.position, header.size
    rest = file_size - first
    if size is None:
        return None if frame == 1 else rest
    if size > rest:
        report.warn(_cut_short(rest, size, frame))
        return rest
    found = rest
    for end in range(size, rest + 1, 1 << 32):  # Past 4 GiB the size field wraps around.
        stream.seek(first + end)
        if rest - end < 1 << 32 and not _samples_follow(
            stream.peek(_TRAILER + 1), end, header.order, rest - end, report
        ):
            found = end
    stream.seek(first)
    if found != size:
        report.warn(_too_small(size, frame))
    return found


def _samples_follow(ahead: bytes, size: int, order: str, room: int, report: Report) -> bool:
    """Whether `ahead`, which comes after the `size` bytes that the header owns to, is more samples."""
    for rest in (ahead[size % 2 :], ahead):
        if is_wav(rest):
            report.warn("holds several WAV files joined end to end; only the first was read")
            return False
        if _is_name(rest[:4]) and len(rest) >= 8 and struct.unpack_from(f"{order}I", rest, 4)[0] <= room:
            return False
        if rest.startswith((*_TAGS, b"LIST", b"id3 ")):
            return False
    if not size:
        return bool(ahead)
    return len(ahead) > _TRAILER or bool(ahead[size % 2 :].strip(b"\0"))


def _without_pad(chunks: Iterator[bytes], stream: Stream, first: int, report: Report) -> Iterator[bytes]:
    """RIFF pads an odd size with a zero byte. With no size, that would read as a last sample of -1."""
    held = before = b""
    for chunk in chunks:
        yield held + chunk[:-1]
        before, held = (held + chunk[-2:])[-2:-1], chunk[-1:]
    if held == b"\0" and before > b"\x08" and (stream.position - first) % 2 == 0:
        report.warn("the header gives no size, so the last byte, a zero, was taken for padding and not for a sample")
    else:
        yield held


def _is_name(name: bytes) -> bool:
    return len(name) == 4 and name.replace(b" ", b"").replace(b"_", b"").isalnum()


def _amount(size: int, frame: int | None) -> str:
    return counted(size // frame, "sample") if frame else counted(size, "byte")


def _cut_short(have: int, size: int, frame: int | None) -> str:
    return f"is cut short: read {_amount(have, frame)} of the {_amount(size, frame)} that its header gives"


def _too_small(size: int, frame: int | None) -> str:
    return f"its header gives a size of {_amount(size, frame)}, but more follow; read on to the end"
