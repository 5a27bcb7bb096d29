"""Three ways to hand libsndfile a pipe whose first bytes have already been read."""

import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import IO

from ...model import ignore
from ..stream import Stream
from . import pcm

_CHUNK = 1 << 16


def spooled(stream: Stream, stack: ExitStack, before: bytes = b"", size: int | None = None) -> IO[bytes]:
    """The rest of `stream` in a temporary file, for the formats that libsndfile must seek in."""
    file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    file.write(before)
    for chunk in pcm.chunks(stream, pcm.RAW_TYPES["f64le"], size):
        file.write(chunk)
    file.seek(0)
    return file


class Relay:
    """A new pipe that a thread keeps filled, for Ogg and MP3. `watch` is shown each chunk on its way."""

    def __init__(self, read: Callable[[int], bytes], stack: ExitStack, watch: Callable[[bytes], None] = ignore) -> None:
        self.descriptor, writing = os.pipe()
        stack.callback(os.close, self.descriptor)
        threading.Thread(target=self._feed, args=(read, writing, watch), daemon=True).start()

    def look_further(self) -> None:
        """Once the decoder has stopped, let some more go by, so that `watch` sees what stopped it."""
        passed = 0
        while passed < 4 * _CHUNK and (data := os.read(self.descriptor, _CHUNK)):
            passed += len(data)

    @staticmethod
    def _feed(read: Callable[[int], bytes], writing: int, watch: Callable[[bytes], None]) -> None:
        with suppress(OSError, ValueError), open(writing, "wb") as pipe:
            while chunk := read(_CHUNK):
                watch(chunk)
                pipe.write(chunk)
                pipe.flush()


class Rewindable:
    """A pipe that passes for an endless file, for FLAC, whose decoder seeks only to look at the start again."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self._head, self._position = stream, stream.read(64), 0
        self.interruption: BaseException | None = None
        """What `read` could not raise, as it is called from C."""

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, 1 << 62)[whence]
        return self._position

    def read(self, count: int) -> bytes:
        data = self._head[self._position :][:count]
        try:
            if not data and not self.interruption and self._position == self._stream.position:
                data = self._stream.read_some(count)
        except BaseException as error:
            self.interruption = error
        self._position += len(data)
        return data
