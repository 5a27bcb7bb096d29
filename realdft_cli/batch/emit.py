"""Choosing the output's format, and handing a result to its writer or view."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from typing import TypeAlias

from ..errors import Failure, WrongUsage
from ..model import Report, Table
from ..writers.output import STDOUT, Sink, own_descriptor
from ..writers.tables import WRITERS

PICTURES = ("png", "svg")
AUDIO = ("wav", "flac")
FORMATS = ("table", *WRITERS, *PICTURES)
_BINARY = ("npz", "png", *AUDIO)
_EXTENSIONS = {"": "csv", "txt": "csv", "dat": "csv", "out": "csv", "tab": "tsv", "ndjson": "jsonl"}

Result: TypeAlias = Table | Callable[[Sink, Report], None]
"""A table, or something that writes itself."""


@dataclass(frozen=True)
class Output:
    path: str | None = None
    format: str | None = None
    no_header: bool = False
    quiet: bool = False
    every_row: bool = False
    no_plot: bool = False
    log: bool = False

    @property
    def draws(self) -> bool:
        return self.format in PICTURES or (self.format == "table" and not self.no_plot)

    @property
    def extension(self) -> str:
        return "txt" if self.format == "table" else str(self.format)

    def resolved(self, out_dir: str | None, *, audio: bool = False) -> "Output":
        """With its format settled and checked, before any work is done."""
        if self.path is not None and out_dir is not None:
            raise WrongUsage("-o names one file and --out-dir many; choose one")
        if "" in (self.path, out_dir):
            raise WrongUsage("-o and --out-dir need a name")
        descriptor = None if out_dir else own_descriptor(self.path or STDOUT)
        on_terminal = descriptor is not None and os.isatty(descriptor)
        format = self.format
        if format is None and self.path and descriptor is None:
            extension = os.path.splitext(self.path)[1][1:].lower()
            format, known = _EXTENSIONS.get(extension, extension), FORMATS + AUDIO * audio
            if format not in known:
                raise WrongUsage(
                    f"this command writes no .{extension} files; use one of {', '.join(known[1:])}, or --format"
                )
        format = format or ("table" if on_terminal else "wav" if audio and out_dir else "csv")
        if on_terminal and format in _BINARY:
            raise binary_on_terminal(format)
        if format in PICTURES and not find_spec("matplotlib"):
            raise Failure(
                "pictures need matplotlib: `pip install matplotlib`, or `pip install '.[plot]'` in realdft's folder"
            )
        return replace(self, format=format)


def binary_on_terminal(format: str) -> WrongUsage:
    return WrongUsage(f"{format} is binary, and is not written to a terminal; add -o FILE.{format}, or a pipe")


def emit(results: list[Table] | list[Result], sink: Sink, output: Output, report: Report) -> None:
    """Write the result. Only a picture takes several."""
    result, format = results[0], str(output.format)
    if format in _BINARY and sink.isatty():
        raise binary_on_terminal(format)
    report.progress(*(("drawing", None) if format in ("table", *PICTURES) else ("writing", 0.0)))
    if not isinstance(result, Table):
        result(sink, report)
    elif format in WRITERS:
        WRITERS[format](result, sink, not output.no_header, partial(report.progress, "writing"))
    elif format in PICTURES:
        from ..views import picture

        tables = [table for table in results if isinstance(table, Table)]
        sink.write(picture.draw(tables, format, log=output.log, everything=output.every_row))
    else:
        from ..views import screen

        style = screen.Style(output.every_row, not output.no_plot, output.log, not output.no_header)
        screen.show(result, sink, style)
