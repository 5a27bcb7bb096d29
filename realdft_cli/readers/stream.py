"""An input, be it a file or a pipe, that can be looked into before it is read."""

import errno
import io
import mmap
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TypeAlias

from ..errors import Failure, WrongUsage
from ..system.machine import require_memory
from ..system.parallel import widen_pipe

Data: TypeAlias = bytes | mmap.mmap
STDIN = "-"
LONGEST_LINE = 64 << 20
TABLE_TOO_LARGE = "a table this large, which is read whole,", "split it, or convert it for --raw, which streams"
_CHUNK = 1 << 20


def display_name(path: str) -> str:
    return "stdin" if path == STDIN else path


class Stream:
    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self._ahead = b""
        self.position = 0
        status = os.fstat(file.fileno())
        self.size: int | None = None
        """None for a pipe."""
        if stat.S_ISREG(status.st_mode) and status.st_size and file.tell() == 0:
            self.size = status.st_size
        elif stat.S_ISFIFO(status.st_mode):
            widen_pipe(file.fileno())

    def fileno(self) -> int:
        return self._file.fileno()

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, or all that are left, without taking them."""
        while len(self._ahead) < count and (more := self._read(max(count - len(self._ahead), 512))):
            self._ahead += more
        return self._ahead[:count]

    def read(self, count: int) -> bytes:
        """The next `count` bytes, or all that are left."""
        data = self.peek(count)
        self.skip(len(data))
        return data

    def read_some(self, most: int) -> bytes:
        """Whatever has arrived, up to `most` bytes. Empty only at the end."""
        data, self._ahead = (self._ahead[:most], self._ahead[most:]) if self._ahead else (self._read(most), b"")
        self.position += len(data)
        return data

    def skip(self, count: int) -> None:
        if self.size is not None and count > len(self._ahead):
            self.seek(min(self.position + count, self.size))
            return
        while count > 0 and (data := self.read_some(min(count, _CHUNK))):
            count -= len(data)

    def seek(self, position: int) -> None:
        self.position, self._ahead = self._file.seek(position), b""

    def read_all(self, *, cost: int, lines: bool) -> Data:
        """Everything, if there is room for `cost` times its size and, with `lines`, no line is endless."""
        if self.size is not None:
            require_memory(cost * self.size, *TABLE_TOO_LARGE)
            if self.size > 8 * _CHUNK:
                with suppress(OSError):  # Not every file system can map.
                    return mmap.mmap(self.fileno(), 0, access=mmap.ACCESS_READ)
            self.seek(0)
            return self._file.readall()
        data, line, checked = io.BytesIO(), 0, 0
        while chunk := self.read_some(_CHUNK):
            data.write(chunk)
            line = 0 if b"\n" in chunk or b"\r" in chunk else line + len(chunk)
            if lines and line > LONGEST_LINE:
                raise line_too_long()
            if data.tell() > checked + 4 * _CHUNK:
                checked = data.tell()
                require_memory((cost - 1) * checked, *TABLE_TOO_LARGE)
        return data.getvalue()

    def _read(self, count: int) -> bytes:
        while (data := self._file.read(count)) is None:  # Another program left the pipe non-blocking.
            import select

            select.select([self._file], [], [])
        return data


def line_too_long() -> Failure:
    return Failure(f"a line is over {LONGEST_LINE >> 20} MiB long; write one sample to a line, or use --raw")


@contextmanager
def open_input(path: str) -> Iterator[Stream]:
    if path == STDIN:
        if sys.stdin is None:
            raise OSError(errno.EBADF, "standard input is closed; name a file")
        if sys.stdin.isatty():
            raise WrongUsage("no input: standard input is a terminal. Name a file, or pipe one in (see --help)")
    with io.FileIO(sys.stdin.fileno() if path == STDIN else path, closefd=path != STDIN) as file:
        yield Stream(file)
