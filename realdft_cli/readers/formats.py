"""Every format that is read, in the order in which they are tried. The content decides, never the extension.

A format's reader is imported only once a file has proved to be of that format, since start-up time counts.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any, NamedTuple

from ..errors import Failure
from ..model import Report, Signal
from .audio import pcm, wav
from .audio.wav_header import is_wav
from .raw_table import RawTable
from .reading import Opening, Reading
from .stream import open_input
from .text import decode

_MAGIC = 12  # Bytes. Audio is told by no more than these, so that a live pipe is not waited for.


class Format(NamedTuple):
    recognises: Callable[[bytes], object]
    """The test of a file's first bytes."""
    read: Callable[[Opening], Signal | RawTable]
    head: int = _MAGIC
    """How many bytes the test needs."""
    holds_spectra: bool = False


def _starts(pattern: bytes) -> Callable[[bytes], object]:
    return lambda head: re.match(pattern, head, re.DOTALL)


def _reader(module: str, function: str) -> Callable[[Opening], Any]:
    return lambda opening: getattr(import_module(f".{module}", __package__), function)(opening)


def _refusal(message: str) -> Callable[[Opening], Signal]:
    def refuse(opening: Opening) -> Signal:
        raise Failure(message)

    return refuse


_OTHER_AUDIO = (
    rb"ID3[\x02-\x04]|\xff[\xe2-\xfd]|OggS\0|fLaC[\0\x80]|FORM....(?:AIF[FC]|8SVX|16SV)|caff\0|\.snd\0|dns\.[^ -~]|"
    rb"NIST_1A|PVF1\n|2BIT[^\n]{0,8}\0|\x64\xa3[\1-\4]\0|\0[\1-\4]\xa3\x64| paf\0|fap \0|ALawSoundFil"
)
_TEXT = Format(decode.looks_like_text, _reader("text.reader", "read_text"), decode.HEAD, holds_spectra=True)
_LIBSNDFILE = _reader("audio.sndfile", "open_audio")
FORMATS = (
    Format(is_wav, wav.open_wav),
    Format(_starts(rb"Creative Voi"), _reader("audio.voc", "open_voc")),
    # These starts settle it, although what follows may be mostly text.
    Format(_starts(_OTHER_AUDIO), _LIBSNDFILE),
    Format(_starts(rb"PK\x03\x04|PK\x05\x06"), _reader("arrays.npz", "read_npz"), holds_spectra=True),
    Format(_starts(rb"\x1f\x8b"), _refusal("is gzip-compressed; pipe it in through zcat")),
    Format(_starts(rb"\xd0\xcf\x11\xe0"), _refusal("is an Excel workbook; save the table as CSV")),
    Format(
        _starts(rb"\x93NUMPY"),
        _refusal("is a NumPy .npy file; save it with numpy.savez, or with tofile for --raw f64le"),
    ),
    _TEXT,
    Format(lambda head: True, _LIBSNDFILE),
)


@contextmanager
def open_signal(path: str, reading: Reading, report: Report, wanted: tuple[str, ...] = ()) -> Iterator[Signal]:
    """`wanted` is what -c gives, which some readers need to know: see `Signal.chosen_from`."""
    with open_input(path) as stream, ExitStack() as stack:
        opening = Opening(stream, reading, report, stack)
        content = _open_raw(opening, *reading.raw) if reading.raw else _format_of(opening).read(opening)
        if isinstance(content, RawTable):
            from .meaning.timebase import table_signal

            content = table_signal(content, reading, wanted, report)
        elif reading.flatten or reading.step:
            report.warn(f"is no table, so {'--step' if reading.step else '--flatten'} was not used")
        yield content


def read_spectrum_table(path: str, reading: Reading, report: Report) -> RawTable:
    with open_input(path) as stream, ExitStack() as stack:
        opening = Opening(stream, reading, report, stack)
        format = _format_of(opening)
        content = format.read(opening) if format.holds_spectra else None
        if not isinstance(content, RawTable):
            raise Failure("is not a spectrum, but audio or other binary data; make one with `realdft analyze`")
        return content


def _format_of(opening: Opening) -> Format:
    stream = opening.stream
    if not stream.peek(1):
        raise Failure("is empty")
    is_said_to_be_text = opening.reading.encoding is not None
    return next(
        format
        for format in FORMATS
        if format.recognises(stream.peek(format.head)) or (format is _TEXT and is_said_to_be_text)
    )


def _open_raw(opening: Opening, type_name: str, channels: int) -> Signal:
    if is_wav(opening.stream.peek(_MAGIC)):
        opening.report.warn("has a WAV header, which --raw reads as samples")
    return pcm.open_raw(opening.stream, type_name, channels, opening.report)
