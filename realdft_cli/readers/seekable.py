"""An input as a file that can be sought in, for the formats that need one."""

import io
import tempfile
from collections.abc import Iterable

from ..system.machine import require_memory
from .reading import Opening
from .stream import Stream

_CHECKED_EVERY = 32 << 20  # Bytes.


def as_file(opening: Opening) -> Opening:
    """The same, unless it is a pipe, which is saved first."""
    return opening if opening.stream.size is not None else saved(opening, opening.stream.chunks(), "this pipe")


def saved(opening: Opening, chunks: Iterable[bytes], what: str) -> Opening:
    """`chunks` in a temporary file, in place of the input. Such a file may lie in memory, so that limits it."""
    file = opening.stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    checked = 0
    for chunk in chunks:
        file.write(chunk)
        if file.tell() > checked + _CHECKED_EVERY:
            checked = file.tell()
            require_memory(checked, what, "save it as a plain file first")
    file.seek(0)
    return opening._replace(stream=Stream(io.FileIO(file.fileno(), closefd=False)))


def file_object(stream: Stream) -> io.BufferedReader:
    """For a library, which so never learns the file's name or folder."""
    file = open(stream.fileno(), "rb", closefd=False)  # noqa: SIM115
    file.seek(0)
    return file
