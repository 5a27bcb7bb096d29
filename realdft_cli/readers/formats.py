"""Opening a signal, whatever it is in: the content decides, never the extension."""

import io
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ..errors import Failure
from ..model import Report, Signal
from .audio import pcm, wav
from .reading import Reading
from .stream import Stream, open_input

_AUDIO = re.compile(rb"ID3[\x02-\x04]|NIST_1A|PVF1\n|OggS\0|fLaC[\0\x80]|\.snd\0|\xff[\xe2-\xfd]")
"""Starts that settle it, although what follows may be mostly text."""
_FOREIGN = {
    b"\x1f\x8b": "is gzip-compressed; pipe it in through zcat",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook; save the table as CSV",
    b"\x93NUMPY": "is a NumPy .npy file; save it with numpy.savez, or with tofile for --raw f64le",
}


@contextmanager
def open_signal(path: str, reading: Reading, report: Report) -> Iterator[Signal]:
    with open_input(path) as stream, ExitStack() as stack:
        head = stream.peek(12)
        if reading.raw:
            if wav.is_wav(head):
                report.warn("has a WAV header, which --raw reads as samples")
            yield pcm.open_raw(stream, *reading.raw, report)
        elif not head:
            raise Failure("is empty")
        elif wav.is_wav(head):
            yield _open_wav(stream, stack, report)
        else:
            yield _open_other(stream, stack, reading, report)


def _open_wav(stream: Stream, stack: ExitStack, report: Report) -> Signal:
    header = wav.read_header(stream)
    if header.encoding:
        return wav.open_wav(stream, header, header.encoding, report)
    from .audio import pipes, sndfile

    if stream.size is None:
        copy = pipes.spooled(stream, stack, header.with_size(header.size))
        return _open_wav(Stream(io.FileIO(copy.fileno(), closefd=False)), stack, report)
    size = wav.size_in_file(stream, stream.size, header, None, report)
    if size == header.size:
        return sndfile.open_file(stream.fileno(), stack, report)
    return sndfile.open_file(pipes.spooled(stream, stack, header.with_size(size), size).fileno(), stack, report)


def _open_other(stream: Stream, stack: ExitStack, reading: Reading, report: Report) -> Signal:
    from .text import decode

    is_audio = bool(_AUDIO.match(stream.peek(12)))
    head = stream.peek(12 if is_audio else decode.HEAD)
    for magic, advice in _FOREIGN.items():
        if head.startswith(magic):
            raise Failure(advice)
    if not is_audio and (head.startswith(b"PK") or reading.encoding or decode.looks_like_text(head)):
        from .any_table import read_table
        from .meaning.timebase import table_signal

        return table_signal(read_table(stream, reading, report), reading, report)
    from .audio import sndfile

    if stream.size is not None:
        return sndfile.open_file(stream.fileno(), stack, report)
    return sndfile.open_pipe(stream, stack, report)
