"""The headers of WAV and its kin: RIFX, RF64 and Wave64."""

import struct
from typing import NamedTuple

from ...advice import flag
from ...errors import Failure
from .. import pcm
from ..stream import Stream

MPEG = (0x50, 0x55)
"""The tags of MP2 and MP3."""
_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_ENCODINGS = {
    (_FLOAT if e.is_float else _INTEGER, e.width): e for e in (*pcm.RAW_TYPES.values(), pcm.Encoding("PCM_64", 8))
}
_MOST_CHUNKS, _LONGEST_LAYOUT = 10_000, 1024
_UNKNOWN = 0xFFFFFFFF
_PLACEHOLDERS = range(0x7FFE0000, 0x80000001)  # What programs write into a pipe, beside the two greatest sizes.
_W64 = b"riff\x2e\x91\xcf\x11\xa5\xd6\x28\xdb"
_W64_CHUNK = 24  # Bytes: a name of 16, and a size that counts them too.
_ENDS_EARLY = "the WAV header ends before any samples; the file is damaged or cut short"


class Header(NamedTuple):
    order: str
    layout: bytes
    """The format chunk."""
    tag: int
    encoding: pcm.Encoding | None
    """None for compressed samples."""
    channels: int
    rate: int
    size: int | None
    """The bytes of samples, or None where the writer could not know."""
    placeholder: int | None = None
    """The size that stands in for an unknown one. A file can also really be that long."""
    is_w64: bool = False


def is_wav(head: bytes) -> bool:
    return (head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE") or head.startswith(_W64)


def is_chunk_name(name: bytes) -> bool:
    return len(name) == 4 and name.replace(b" ", b"").replace(b"_", b"").isalnum()


def plain_header(order: str, layout: bytes, size: int | None) -> bytes:
    """A header with only what a decoder needs."""
    start = struct.pack(f"{order}4sI8sI", b"RIFX" if order == ">" else b"RIFF", _UNKNOWN, b"WAVEfmt ", len(layout))
    return start + layout + struct.pack(f"{order}4sI", b"data", _UNKNOWN if size is None else min(size, _UNKNOWN))


def read_header(stream: Stream) -> Header:
    """Read up to the first sample."""
    if stream.peek(len(_W64)) == _W64:
        return _read_w64(stream)
    order = ">" if stream.read(12).startswith(b"RIFX") else "<"
    layout, long_size = b"", None
    for _ in range(_MOST_CHUNKS):
        if len(chunk := stream.read(8)) < 8:
            break
        name, size = struct.unpack(f"{order}4sI", chunk)
        if name == b"data":
            if size == _UNKNOWN and long_size is not None:
                return _header(order, layout, long_size if 0 < long_size < 1 << 62 else None)
            if size >= _UNKNOWN - 1 or size in _PLACEHOLDERS:
                return _header(order, layout, None)._replace(placeholder=size)
            return _header(order, layout, size)
        if name == b"fmt ":
            layout = stream.peek(min(size, _LONGEST_LAYOUT) // 2 * 2)
        elif name == b"ds64" and size >= 16:
            long_size = int.from_bytes(stream.peek(16)[8:], "little")
        stream.skip(size)
        if size % 2 and not (is_chunk_name(stream.peek(4)) and stream.peek(1) != b" "):  # Some writers forget the pad.
            stream.skip(1)
    raise Failure(_ENDS_EARLY)


def _read_w64(stream: Stream) -> Header:
    stream.skip(_W64_CHUNK + 16)
    layout = b""
    for _ in range(_MOST_CHUNKS):
        if len(chunk := stream.read(_W64_CHUNK)) < _W64_CHUNK:
            break
        size = int.from_bytes(chunk[16:], "little") - _W64_CHUNK
        if chunk.startswith(b"data"):
            if stream.peek(len(_W64)) == _W64:
                raise Failure(
                    "its header repeats, as when W64 is written into a pipe, and would read as samples; use WAV"
                )
            return _header("<", layout, size if 0 < size < 1 << 62 else None)._replace(is_w64=True)
        if chunk.startswith(b"fmt "):
            layout = stream.peek(max(0, min(size, _LONGEST_LAYOUT)))
        stream.skip(max(0, size + -size % 8))
    raise Failure(_ENDS_EARLY)


def _header(order: str, layout: bytes, size: int | None) -> Header:
    if len(layout) < 16:
        raise Failure("the WAV header has no whole format chunk before its samples; the file is damaged")
    tag, channels, rate, _, frame, bits = struct.unpack_from(f"{order}HHIIHH", layout)
    if tag == _EXTENSIBLE and len(layout) >= 28:  # In RIFX, writers differ on which half of the field holds the tag.
        tag = max(struct.unpack_from(f"{order}HH", layout, 24))
    if not channels:
        raise Failure("the WAV header gives 0 channels; the file is damaged")
    if tag not in (_INTEGER, _FLOAT):
        return Header(order, layout, tag, None, channels, rate, size)
    width = -(-bits // 8)
    if (tag, width) not in _ENCODINGS:
        raise Failure(
            f"the WAV header gives {bits}-bit {'float' if tag == _FLOAT else 'integer'} samples, unknown here"
        )
    if frame not in (0, width * channels):
        raise Failure(
            f"the WAV header puts {bits}-bit samples in {frame / channels:g}-byte slots and does not say how they are "
            f"aligned; save it again with packed samples (such as S24_3LE), or cut off the header and use {flag('raw')}"
        )
    return Header(order, layout, tag, _ENCODINGS[tag, width], channels, rate, size)
