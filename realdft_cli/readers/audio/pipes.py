"""Ways to hand libsndfile bytes that do not lie in a file as it needs them."""

import io
import os
import tempfile
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from typing import IO, TypeVar

from ...errors import Failure
from ..stream import Stream

T = TypeVar("T")
_FLAC_HEAD = 64  # Bytes. FLAC's decoder seeks only to look at these again.
_ENDLESS = 1 << 62
_DRAINED = 1 << 16


def spooled(chunks: Iterable[bytes], stack: ExitStack) -> IO[bytes]:
    """A temporary file, for the formats that libsndfile must seek in."""
    file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    file.writelines(chunks)
    file.seek(0)
    return file


def stream_of(descriptor: int) -> Stream:
    return Stream(io.FileIO(descriptor, closefd=False))


class Relay:
    """A new pipe that a thread keeps filled with `chunks`."""

    def __init__(self, chunks: Iterable[bytes], stack: ExitStack) -> None:
        self.descriptor, self._writing = os.pipe()
        stack.callback(os.close, self.descriptor)
        self._failure: Exception | None = None
        self._is_closed, self._closing = False, threading.Lock()
        _start(lambda: self._feed(chunks))

    def decode(self, call: Callable[[], T]) -> T:
        """Make a call that reads the pipe. C code that waits on a pipe is deaf to Ctrl-C, so a thread makes it."""
        outcome: list[T] = []
        errors: list[Exception] = []
        is_done = threading.Event()

        def attempt() -> None:
            try:
                outcome.append(call())
            except Exception as error:
                errors.append(error)
            is_done.set()

        try:
            _start(attempt)
            is_done.wait()
        except (KeyboardInterrupt, SystemExit):
            self._cut_off()
            is_done.wait(1)
            raise
        if failure := self._failure or next(iter(errors), None):
            raise failure
        return outcome[0]

    def drain(self) -> None:
        """Once the decoder has stopped, let the rest go by, so that what makes `chunks` sees all of it."""
        while os.read(self.descriptor, _DRAINED):
            pass
        if self._failure:
            raise self._failure

    def _feed(self, chunks: Iterable[bytes]) -> None:
        try:
            with suppress(BrokenPipeError), open(self._writing, "wb", closefd=False) as pipe:
                for chunk in chunks:
                    pipe.write(chunk)
                    pipe.flush()
        except Exception as error:
            self._failure = error
        with self._closing:
            os.close(self._writing)
            self._is_closed = True

    def _cut_off(self) -> None:
        """End the pipe for its reader. The feeding thread may be stuck, and is left a descriptor that leads nowhere."""
        with self._closing, open(os.devnull, "wb") as nowhere:
            if not self._is_closed:
                os.dup2(nowhere.fileno(), self._writing)


def _start(work: Callable[[], None]) -> None:
    try:
        threading.Thread(target=work, daemon=True).start()
    except RuntimeError as error:
        raise Failure("decoding this needs a thread, and none can be started; convert it to WAV") from error


class Rewindable:
    """A pipe that passes for an endless file, for FLAC."""

    def __init__(self, descriptor: int) -> None:
        self._stream, self._position = stream_of(descriptor), 0
        self._head = self._stream.read(_FLAC_HEAD)

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, _ENDLESS)[whence]
        return self._position

    def read(self, count: int) -> bytes:
        data = self._head[self._position :][:count]
        if not data and self._position == self._stream.position:
            data = self._stream.read_some(count)
        self._position += len(data)
        return data
