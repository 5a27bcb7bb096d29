"""Every other kind of audio, through libsndfile, with its traps stepped around."""

import io
import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

import numpy as np
import soundfile
from numpy.typing import NDArray

from ...errors import Failure
from ...model import Floats, Report, Signal
from ..stream import Stream
from . import pcm

_UNRECOGNISED = 1
_UNKNOWN_LENGTH = 1 << 62
_EDGE = 1 << 17  # Longer than the longest Ogg page.
_SIZE_IN_LOG = re.compile(r"^ *(?:SSND|data|Data Size|riff|BODY) *: (\d+) \(should be (\d+)\)", re.MULTILINE)
_LEAST_PLACEHOLDER = 0x7F000000


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after each read, which corrupts VBR MP3 and fails on FLAC of unknown length.
        return False


def spooled(stream: Stream, stack: ExitStack, before: bytes = b"", size: int | None = None) -> IO[bytes]:
    """The rest of `stream` in a temporary file: libsndfile must seek in most formats."""
    file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    file.write(before)
    for chunk in pcm.chunks(stream, pcm.RAW_TYPES["f64le"], size):
        file.write(chunk)
    file.seek(0)
    return file


def check_start(start: bytes) -> None:
    """Refuse a pipe that starts like no known format, before it fills the disk: it may be endless."""
    try:
        with _quiet():
            _Sequential(io.BytesIO(start)).close()
    except soundfile.LibsndfileError as error:
        if error.code == _UNRECOGNISED and not start.startswith(b"ID3"):
            raise _unreadable(error) from error


def open_sound(descriptor: int, stack: ExitStack, report: Report) -> Signal:
    """Open the seekable file behind `descriptor`. A Failure gives libsndfile's reason."""
    head, tail = _edges(descriptor)
    sound = _open(os.dup(descriptor), stack)
    if sound.format == "MP3" and not re.search(b"Xing|Info", _first_frame(descriptor, head)):
        # libsndfile would guess the length from the first frame and stop there. On a pipe it reads to the end.
        sound.close()
        sound = _open(_through_pipe(descriptor, stack), stack)
    if sound.format == "OGG" and (last := tail.rfind(b"OggS\0")) >= 0 and tail[last + 14 : last + 18] != head[14:18]:
        raise Failure("holds several Ogg streams, of which only one could be read; convert it to WAV with ffmpeg")
    promised = int(sound.frames) if sound.frames < _UNKNOWN_LENGTH else None
    if _is_cut_short(sound.extra_info, head, sound.frames):
        report.warn(f"is cut short: read the {sound.frames:,} samples that are there")

    def read(start: int) -> Iterator[Floats]:
        at = 0
        if start and promised is not None:
            if start >= promised:
                return
            with _quiet(), suppress(soundfile.LibsndfileError):  # Some codecs cannot seek; they decode and drop.
                at = sound.seek(start)
        damaged = False
        while not damaged:
            block, damaged = _read_block(sound)
            if not len(block):
                break
            at += len(block)
            if at > start:
                yield np.ascontiguousarray(block[max(0, len(block) - (at - start)) :].T)
        if damaged or (promised is not None and at < promised):
            report.warn(f"is cut short or damaged: read the first {at:,} samples")

    return Signal(
        pcm.numbered(sound.channels),
        float(sound.samplerate) or None,
        promised,
        read,
        rate_source="header",
        subtype=sound.subtype,
        hole=None if sound.subtype.startswith("PCM") else pcm.describe_hole,
    )


def flac(samples: NDArray[np.int32], rate: int, subtype: str) -> memoryview:
    """A whole FLAC file of (samples, channels) integers that fill 32 bits."""
    file = io.BytesIO()
    try:
        soundfile.write(file, samples, rate, subtype, format="FLAC")
    except soundfile.LibsndfileError as error:
        raise Failure(f"FLAC cannot hold {samples.shape[1]} channels at {rate:,} Hz; write WAV instead") from error
    return file.getbuffer()


def _open(descriptor: int, stack: ExitStack) -> _Sequential:
    try:
        with _quiet():
            sound = _Sequential(descriptor)
    except soundfile.LibsndfileError as error:
        raise _unreadable(error) from error
    stack.callback(sound.close)
    return sound


def _unreadable(error: soundfile.LibsndfileError) -> Failure:
    return Failure(
        f"is not a table, nor audio that can be read ({error.error_string.rstrip('.')}); "
        "convert it to WAV with ffmpeg, or give --raw for samples with no header"
    )


def _read_block(sound: _Sequential) -> tuple[Floats, bool]:
    """The next (samples, channels), and whether decoding broke off after them."""
    block = np.full((max(1, pcm.BLOCK_VALUES // sound.channels), sound.channels), np.nan)
    try:
        with _quiet():
            return sound.read(out=block), False
    except soundfile.LibsndfileError:
        return block[: np.count_nonzero(~np.isnan(block[:, -1]))], True


def _is_cut_short(log: str, head: bytes, frames: int) -> bool:
    """libsndfile shortens a truncated file in silence, but for its log."""
    if "lacks an end-of-stream" in log:
        return True
    if stated := re.search(rb"\ANIST_1A.*?sample_count -i (\d{1,18})", head, re.DOTALL):
        return bool(int(stated[1]) > frames)
    return any(int(found) + 1 < int(given) < _LEAST_PLACEHOLDER for given, found in _SIZE_IN_LOG.findall(log))


def _read_at(descriptor: int, offset: int, count: int) -> bytes:
    before = os.lseek(descriptor, 0, os.SEEK_CUR)
    os.lseek(descriptor, offset, os.SEEK_SET)
    data = os.read(descriptor, count)
    os.lseek(descriptor, before, os.SEEK_SET)
    return data


def _edges(descriptor: int) -> tuple[bytes, bytes]:
    os.lseek(descriptor, 0, os.SEEK_SET)
    return _read_at(descriptor, 0, 1024), _read_at(descriptor, max(0, os.fstat(descriptor).st_size - _EDGE), _EDGE)


def _tag_size(head: bytes) -> int:
    return 10 + sum(byte << 7 * at for at, byte in enumerate(head[9:5:-1])) if head.startswith(b"ID3") else 0


def _first_frame(descriptor: int, head: bytes) -> bytes:
    return _read_at(descriptor, _tag_size(head), 64)


def _through_pipe(descriptor: int, stack: ExitStack) -> int:
    """The reading end of a pipe that carries an MP3's frames."""
    os.lseek(descriptor, _tag_size(_read_at(descriptor, 0, 10)), os.SEEK_SET)
    reading, writing = os.pipe()

    def feed() -> None:
        with suppress(OSError), open(writing, "wb") as pipe:
            while chunk := os.read(descriptor, 1 << 16):
                pipe.write(chunk)

    feeder = threading.Thread(target=feed, daemon=True)
    feeder.start()
    stack.callback(feeder.join, 1)
    return reading


@contextmanager
def _quiet() -> Iterator[None]:
    """The MP3 decoder prints its own remarks on standard error."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
