"""The options that commands share, declared once. Each group reaches a command as one value."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import wraps
from typing import Any, get_args

import click

from ..batch.destination import FORMATS, Output
from ..batch.inputs import Batch
from ..dsp import backends, trend, windows
from ..measure.options import Selection, Shaping
from ..measure.rows import BinOptions
from ..readers.audio.pcm import RAW_TYPES
from ..readers.reading import Missing, Reading, Uneven
from ..units import TIME_UNITS
from . import params
from .job import Job

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
PATH = click.Path(allow_dash=True, readable=False)  # Opening the file gives the better message.
_BAND_HELP = "Keep the rows in a band: 40:70 in Hz, or 1/d:3/d. Either end may be left out."
_AXIS_HELP = "Any of f, omega, hz, period, per_UNIT (per_min is rpm) and period_UNIT. Default: f,hz."


class _Option(click.Option):
    section = "Options"


class Command(click.Command):
    """Lists its options in sections."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                sections.setdefault(getattr(param, "section", "Options"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=26)


def _option(*names: str, **settings: Any) -> _Option:
    return _Option(names, **settings)


def _group(name: str, kind: type[Any], title: str, options: Sequence[_Option]) -> Decorator:
    """Add `options` to a command, which gets their values as one `kind` under `name`."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def gathered(**values: Any) -> Any:
            own = {field.name: values.pop(field.name) for field in fields(kind) if field.name in mine}
            return function(**values, **{name: kind(**own)})

        mine = {option.name for option in options}
        for option in options:
            option.section = title
        vars(gathered).setdefault("__click_params__", []).extend(reversed(options))
        return gathered

    return decorate


def reading(*, signal: bool = True) -> Decorator:
    options = [
        _option("-r", "--rate", type=params.RATE, help="The sample rate (48000, 44.1k). Overrules the input's own."),
        _option("--delimiter", type=params.DELIMITER, help="A table's delimiter: a character, tab or space."),
        _option("--decimal", type=params.DECIMAL, help="A table's decimal mark: . or ,"),
        _option("--encoding", type=params.ENCODING, help="A table's text encoding."),
        _option("--skip-rows", type=click.IntRange(0), metavar="N", help="Pass over a table's first N lines."),
        _option("--sheet", metavar="NAME|N", help="A workbook's sheet. Default: the first with samples."),
    ]
    if signal:
        options += [
            _option("--time-column", metavar="NAME|N|none", help="A table's time column. N counts all columns from 1."),
            _option("--time-unit", type=params.TIME_UNIT, help=f"The time column's unit: {', '.join(TIME_UNITS)}."),
            _option("--uneven", type=click.Choice(get_args(Uneven)), help="What to do about uneven times."),
            _option("--step", type=params.TIME, help="The grid of resample and spline, such as 10ns."),
            _option("--missing", type=click.Choice(get_args(Missing)), help="What to do about missing values."),
            _option("--na", multiple=True, metavar="VALUE", help="A number or word that means missing. Repeatable."),
            _option("--flatten", is_flag=True, help="The table is one signal, several values to a line."),
            _option("--live", is_flag=True, help="Take the lines of a pipe or a serial port as they come."),
            _option("--raw", type=params.RAW, help=f"Samples with no header: {', '.join(RAW_TYPES)}."),
        ]
    return _group("reading", Reading, "Reading the input (worked out unless given)", options)


def selection() -> Decorator:
    options = [
        _option(
            "-c",
            "--channel",
            multiple=True,
            metavar="NAME|N",
            help="A signal's name, or its number from 1. Repeatable. Default: every signal.",
        ),
        _option("--mix", is_flag=True, help="Average the chosen signals into one."),
        _option("--start", type=params.POSITION, help="Where to start, in samples (4096) or time (1.5s, 20ms)."),
        _option("-n", "--length", type=params.SIZE, help="How much to take, in samples or time."),
        _option("--scale", type=params.FACTOR, help="Multiply the samples, such as by 10 for a sensor of 100 mV/g."),
    ]
    return _group("selection", Selection, "Choosing samples", options)


def shaping(*, window: str, detrend: str, frame: str, pad: bool = True) -> Decorator:
    options = [
        _option("--window", type=params.WINDOW, help=f"{', '.join(windows.NAMES)}. Default: {window}."),
        _option(
            "--detrend", type=click.Choice(trend.KINDS), default=detrend, help=f"What to remove. Default: {detrend}."
        ),
        _option("--pad", type=params.PAD, help="Zeros up to a total length. fast is a product of 2s, 3s and 5s."),
        _option("--frame", type=params.SIZE, help=frame),
        _option("--hop", type=params.SIZE, help="The step between frames. Default: half a frame."),
    ]
    return _group("shaping", Shaping, "Before the transform", [o for o in options if pad or o.name != "pad"])


def output(formats: Sequence[str], *, log: bool = True) -> Decorator:
    options = [
        _option(
            "-o", "--output", "path", type=PATH, metavar="FILE", help="Write a file. Its extension picks the format."
        ),
        _option(
            "--format",
            type=click.Choice(formats, case_sensitive=False),
            metavar="NAME",
            help=f"{', '.join(formats)}. Default: table on a terminal, csv anywhere else.",
        ),
        _option("--no-header", is_flag=True, help="Leave out the names row."),
        _option("-q", "--quiet", is_flag=True, help="Leave out notes and progress, but not warnings."),
        _option("--all", "every_row", is_flag=True, help="In a table or a picture, show everything."),
        _option("--no-plot", is_flag=True, help="Show the table without a plot."),
        _option("--log", is_flag=True, help="Plot on a logarithmic frequency axis."),
    ]
    return _group("output", Output, "Output", [o for o in options if log or o.name != "log"])


def batch() -> Decorator:
    options = [
        _option("--out-dir", type=PATH, metavar="DIR", help="Write one file for each input, below DIR."),
        _option(
            "--files-from", type=PATH, metavar="FILE", help="More inputs, one a line or NUL-separated; - is stdin."
        ),
        _option(
            "--include",
            multiple=True,
            metavar="PATTERN",
            help="Which files below a directory are inputs, such as '*.csv'. Repeatable.",
        ),
        _option("-j", "--jobs", type=click.IntRange(1), metavar="N", help="Inputs at a time. Default: one a core."),
        _option("--skip-existing", is_flag=True, help="Pass over inputs whose output is already there."),
    ]
    return _group("batch", Batch, "Many inputs", options)


def job(*, log: bool = True, rows_follow_frames: bool = False) -> Decorator:
    """The options of every command that reads signals, which it gets as one `Job` with its format settled."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def gathered(selection: Selection, reading: Reading, output: Output, batch: Batch, **values: Any) -> Any:
            has_frames = getattr(values.get("shaping"), "frame", None) is not None
            reading = replace(reading, rows_are_awaited=has_frames and rows_follow_frames)
            return function(job=Job(selection, reading, output.resolved(batch.out_dir), batch), **values)

        return selection()(reading()(output(FORMATS, log=log)(batch()(gathered))))

    return decorate


def bins() -> Decorator:
    options = [
        _option("--axis", type=params.AXES, help=_AXIS_HELP),
        _option("--band", type=params.BAND, help=_BAND_HELP),
        _option("--top", type=click.IntRange(1), metavar="K", help="Keep the K strongest rows, in order of k."),
    ]
    return _group("bins", BinOptions, "Options", options)


signals = click.argument("signals", nargs=-1, type=PATH, metavar="[SIGNAL]...")
backend = click.option(
    "--backend",
    type=click.Choice(backends.NAMES),
    default="fft",
    help="naive follows the equations, in N^2 time. Default: fft.",
)
degrees = click.option("--degrees", is_flag=True, help="Give the phase in degrees.")
band = click.option("--band", type=params.BAND, help=_BAND_HELP)
axis = click.option("--axis", type=params.AXES, help=_AXIS_HELP)
unwrap = click.option("--unwrap", is_flag=True, help="Unwrap the phase along k.")
weighting = click.option(
    "--weighting",
    type=params.WEIGHTING,
    default="Z",
    help="The curve of a sound level meter. Default: Z, which is flat.",
)
integrate = click.option(
    "--integrate", type=click.IntRange(1, 2), metavar="1|2", help="From acceleration to velocity, or to displacement."
)
