"""Every other kind of audio, through libsndfile, with its traps stepped around."""

import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import numpy as np
import soundfile

from ...errors import Failure
from ...model import Floats, Report, Signal
from ..reading import Opening
from ..stream import Stream
from . import pcm, pipes

_UNRECOGNISED = 1
_UNKNOWN_LENGTH = 1 << 62
_LIVE_BLOCK = 2048
_SIZE_IN_LOG = re.compile(r"^ *(?:SSND|data|Data Size|riff|BODY) *: (\d+) \(should be (\d+)\)", re.MULTILINE)
_LEAST_PLACEHOLDER = 0x7F000000


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after each read, which corrupts VBR MP3 and fails on FLAC of unknown length.
        return False


class _OggPages:
    """Counts the pages that begin and end a stream: of chained streams libsndfile reads the first, in silence."""

    def __init__(self) -> None:
        self._edge, self._begun, self._ended = b"", 0, 0

    def watch(self, chunk: bytes) -> None:
        flags = re.findall(rb"OggS\0([\0-\7])", data := self._edge + chunk)
        self._edge = data[-5:]
        self._begun += sum(bool(flag[0] & 2) for flag in flags)
        self._ended += sum(bool(flag[0] & 4) for flag in flags)

    def is_cut_short(self) -> bool:
        return self._ended < self._begun

    def refuse_chains(self) -> None:
        if self._begun > 1:
            raise Failure("holds several Ogg streams, of which only one could be read; convert it to WAV with ffmpeg")


def open_audio(opening: Opening) -> Signal:
    stream, _, report, stack = opening
    return open_pipe(stream, stack, report) if stream.size is None else open_file(stream.fileno(), stack, report)


def open_file(descriptor: int, stack: ExitStack, report: Report) -> Signal:
    """The audio in a file that can be sought in."""
    head = _read_at(descriptor, 0, 1024)
    os.lseek(descriptor, 0, os.SEEK_SET)
    sound = _open(os.dup(descriptor), stack)
    if sound.format == "W64" and head.count(head[:16]) > 1:
        raise Failure("its header repeats, as when W64 is written into a pipe, and would read as samples; use WAV")
    if sound.format == "MP3" and not _mp3_has_its_length(descriptor, _tag_size(head), report):
        # libsndfile would guess the length from the first frame and stop there. On a pipe it reads to the end.
        sound.close()
        os.lseek(descriptor, _tag_size(head), os.SEEK_SET)
        sound = _open(os.dup(pipes.Relay(partial(os.read, descriptor), stack).descriptor), stack)
        return _signal(sound, report, seeks=False)
    if sound.format == "OGG":
        pages = _OggPages()
        for offset in range(0, os.fstat(descriptor).st_size, 1 << 20):
            pages.watch(_read_at(descriptor, offset, 1 << 20))
        pages.refuse_chains()
    if _is_cut_short(sound.extra_info, head, sound.frames):
        report.warn(f"is cut short: read the {sound.frames:,} samples that are there")
    return _signal(sound, report, seeks=True)


def open_pipe(stream: Stream, stack: ExitStack, report: Report) -> Signal:
    """FLAC, Ogg and MP3 are decoded as they arrive. The rest is first saved to a temporary file."""
    stream.skip(_tag_size(stream.peek(10)))
    head = stream.peek(64)
    if head.startswith(b"fLaC"):
        file = pipes.Rewindable(stream)

        def rethrow() -> bool:
            if file.interruption:
                raise file.interruption
            return False

        stack.callback(rethrow)
        return _signal(_open(file, stack), report, seeks=False, piped=True, at_end=rethrow)
    if re.match(rb"OggS\0|\xff[\xe2-\xfd]", head) and b"\x7fFLAC" not in head:
        pages = _OggPages()
        relay = pipes.Relay(stream.read_some, stack, pages.watch)

        def check_pages() -> bool:
            relay.look_further()
            pages.refuse_chains()
            return pages.is_cut_short()

        return _signal(_open(os.dup(relay.descriptor), stack), report, seeks=False, piped=True, at_end=check_pages)
    try:  # Refuse what starts like no known format before it fills the disk: it may be endless.
        with _quiet():
            _Sequential(io.BytesIO(stream.peek(1 << 20))).close()
    except soundfile.LibsndfileError as error:
        if error.code == _UNRECOGNISED:
            raise _unreadable(error) from error
    return open_file(pipes.spooled(stream, stack).fileno(), stack, report)


def _signal(
    sound: _Sequential, report: Report, *, seeks: bool, piped: bool = False, at_end: Callable[[], bool] = bool
) -> Signal:
    """`at_end` is called when decoding stops, and says whether the input was cut short."""
    promised = int(sound.frames) if sound.frames < _UNKNOWN_LENGTH else None
    size = _LIVE_BLOCK if piped else max(1, pcm.BLOCK_VALUES // sound.channels)

    def read(start: int) -> Iterator[Floats]:
        at = 0
        if start and seeks and promised is not None:
            with _quiet(), suppress(soundfile.LibsndfileError):  # Some codecs cannot seek; they decode and drop.
                at = sound.seek(start)
        damaged = False
        while not damaged:
            block, damaged = _read_block(sound, size)
            if not len(block):
                break
            at += len(block)
            if at > start:
                yield np.ascontiguousarray(block[max(0, len(block) - (at - start)) :].T)
        if at_end() or damaged or (promised is not None and at < promised):
            report.warn(f"is cut short or damaged: read the first {at:,} samples")

    return Signal(
        pcm.numbered(sound.channels),
        float(sound.samplerate) or None,
        promised,
        read,
        rate_source="header",
        subtype=sound.subtype,
        hole=None if sound.subtype.startswith("PCM") else pcm.describe_hole,
        piped=piped,
    )


def _open(source: int | pipes.Rewindable, stack: ExitStack) -> _Sequential:
    try:
        with _quiet():
            sound = _Sequential(source)
    except soundfile.LibsndfileError as error:
        raise _unreadable(error) from error
    stack.callback(sound.close)
    return sound


def _unreadable(error: soundfile.LibsndfileError) -> Failure:
    return Failure(
        f"is not a table, nor audio that can be read ({error.error_string.rstrip('.')}); "
        "convert it to WAV with ffmpeg, or give --raw for samples with no header"
    )


def _read_block(sound: _Sequential, size: int) -> tuple[Floats, bool]:
    """The next (samples, channels), and whether decoding broke off after them."""
    block = np.full((size, sound.channels), np.nan)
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


def _mp3_has_its_length(descriptor: int, start: int, report: Report) -> bool:
    found = re.search(rb"(?:Xing|Info)\0\0\0(.)....(....)", _read_at(descriptor, start, 64), re.DOTALL)
    if found and found[1][0] & 3 == 3 and os.fstat(descriptor).st_size - start > 1.1 * int.from_bytes(found[2]) + 1024:
        report.warn("is longer than its header says, as joined MP3 files are; only the first part was read")
    return bool(found)


def _tag_size(head: bytes) -> int:
    return 10 + sum(byte << 7 * at for at, byte in enumerate(head[9:5:-1])) if head.startswith(b"ID3") else 0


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
