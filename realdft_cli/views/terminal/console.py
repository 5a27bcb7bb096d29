"""The size and abilities of the terminal, and printing on it."""

import io
import locale
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal

from rich.console import Console
from rich.text import Text

from ...names import plain
from ...writers.output import Sink
from ..messages import clear_progress
from .canvas import Look

_COLOUR_SYSTEMS: dict[int, Literal["standard", "256"] | None] = {0: None, 16: "standard", 256: "256"}
_LEAST_WIDTH, _MOST_WIDTH = 30, 2000


class Terminal:
    """Where the `table` format goes, which may also be a pipe or a file."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self.width, self.height = _size(sink.descriptor)
        term = os.environ.get("TERM", "")
        encodings = (
            locale.getencoding() if sys.platform != "win32" else "utf-8",
            getattr(sys.stdout, "encoding", "utf-8"),
        )
        self._is_utf8 = all(name.lower().replace("-", "") == "utf8" for name in encodings)
        styled = sink.isatty() and not os.environ.get("NO_COLOR") and term != "dumb"
        many = "256" in term or "direct" in term or bool(os.environ.get("COLORTERM"))
        colours = (256 if many else 16) if styled else 0
        self.look = Look(self._is_utf8 and term not in ("dumb", "linux", "vt100"), colours)
        self.ellipsis = "…" if self.look.unicode else "..."

    def safe(self, text: str) -> str:
        """A user's text, as characters that this terminal shows as they are."""
        return plain(text) if self._is_utf8 else plain(text).encode("ascii", "backslashreplace").decode()

    def print(self, lines: Iterable[Text | str]) -> None:
        """Lines that are too long are the caller's to avoid: nothing is wrapped or cut here."""
        buffer = io.StringIO()
        console = Console(
            file=buffer,
            force_terminal=True,
            color_system=_COLOUR_SYSTEMS[self.look.colours],
            soft_wrap=True,
            legacy_windows=False,
        )
        for line in lines:
            if isinstance(line, str):
                buffer.write(line + "\n")
            else:
                console.print(line)
        clear_progress()
        self._sink.write(buffer.getvalue().encode())


def _size(descriptor: int) -> tuple[int, int]:
    size = [80, 24]
    for each in (2, descriptor):
        with suppress(OSError):
            size = [found or usual for found, usual in zip(os.get_terminal_size(each), size, strict=True)]
    for at, name in enumerate(("COLUMNS", "LINES")):
        if (told := os.environ.get(name, "")).isdecimal() and int(told):
            size[at] = int(told)
    return min(max(size[0], _LEAST_WIDTH), _MOST_WIDTH), size[1]
