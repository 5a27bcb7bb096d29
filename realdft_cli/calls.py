"""What the public functions share: opening whatever they are given as a signal, and how they speak."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import keywords
from .errors import Failure, RealdftError, RealdftWarning, about
from .measure.options import Selection
from .measure.source import Source, open_source
from .model import Level, Report, Signal
from .readers.in_memory import array_signal
from .readers.reading import Reading
from .readers.stream import display_name
from .results import Recording, Result
from .table import Table, joined_blocks
from .writers.tables import full_record

Path: TypeAlias = str | os.PathLike[str]
SignalLike: TypeAlias = Path | Recording | ArrayLike
T = TypeVar("T")

_FOR_FILES_ONLY = (
    *("raw", "delimiter", "decimal", "encoding", "skip_rows", "sheet"),
    *("time_column", "time_unit", "uneven", "step", "flatten", "live"),
)
_FRAMES_TO_THE_CALLER = 3  # `call`, the public function, and its caller.


def call(work: Callable[[Report], T], name: str | None) -> T:
    """Do a public function's work. What it says of the input `name` becomes warnings, or a `RealdftError`."""
    said: list[str] = []

    def listen(level: Level, message: str) -> None:
        if level == "warning":
            said.append(message)

    try:
        with about(name), np.errstate(all="ignore"):
            return work(Report(listen))
    except Failure as failure:
        raise RealdftError(_worded(failure.message, failure.file)) from None
    finally:
        for message in said:
            warnings.warn(_worded(message, name), RealdftWarning, _FRAMES_TO_THE_CALLER)


def _worded(message: str, name: str | None) -> str:
    message = keywords.in_python_words(message)
    return f"{name}: {message}" if name else message


def path_of(given: object) -> str | None:
    return os.fsdecode(given) if isinstance(given, str | bytes | os.PathLike) else None


def name_of(given: object, otherwise: str = "signal") -> str:
    path = path_of(given)
    return otherwise if path is None else display_name(path)


@contextmanager
def opened(signal: SignalLike, options: Mapping[str, Any], report: Report) -> Iterator[Source]:
    keywords.refuse_unknown(options, keywords.SignalOptions)
    reading, selection = keywords.group(Reading, **options), keywords.group(Selection, **options)
    if (path := path_of(signal)) is not None:
        with open_source(path, reading, selection, report) as source:
            yield source
        return
    refuse_file_options(options)
    yield Source(name_of(signal), _in_memory(signal, report), reading, selection, report)


@contextmanager
def opened_stimulus(stimulus: SignalLike, options: Mapping[str, Any], response: Source) -> Iterator[Source]:
    """A bare array has the rate of its response."""
    name = name_of(stimulus, "stimulus")
    reading = keywords.group(Reading, **options)
    selection, report = keywords.group(Selection, **options).of_the_stimulus(), response.report.about(name)
    with ExitStack() as stack:
        with about(name):
            if (path := path_of(stimulus)) is not None:
                source = stack.enter_context(open_source(path, reading, selection, report))
            else:
                signal = _in_memory(stimulus, report)
                source = Source(name, replace(signal, rate=signal.rate or response.rate), reading, selection, report)
        yield source


def refuse_file_options(options: Mapping[str, Any]) -> None:
    if unusable := [name for name in _FOR_FILES_ONLY if options.get(name) not in (None, False)]:
        raise RealdftError(f"{unusable[0]}: this says how a file is read, and what was given is no path")


def _in_memory(signal: Any, report: Report) -> Signal:
    if isinstance(signal, Result):
        raise RealdftError("signal: a Result is a table of results, not samples; synthesize() turns a spectrum back")
    if isinstance(signal, list | tuple) and signal and path_of(signal[0]) is not None:
        raise RealdftError("signal: give one path at a time")
    recording = signal if isinstance(signal, Recording) else Recording(signal)
    try:
        samples = np.asanyarray(recording.samples)
    except ValueError as error:
        raise RealdftError(f"signal: is no array of numbers ({error})") from None
    if samples.dtype.kind not in "biuf" or samples.ndim not in (1, 2) or not samples.size:
        raise RealdftError(
            "signal: give a path, a Recording, or real numbers shaped (N,) or (N, channels), "
            f"not {samples.dtype} {samples.shape}"
        )
    x = np.asarray(np.ma.filled(samples.astype(np.float64, copy=False), np.nan)).reshape(len(samples), -1)
    n, channels = x.shape
    if channels > n:
        report.warn(f"its shape was taken as {n} samples of {channels:,} channels; if it is the other way, pass its .T")
    for name, each in (("names", recording.names), ("units", recording.units)):
        if len(each) not in (0, channels):
            raise RealdftError(f"signal: has {channels} channels, but {len(each)} {name}")
    rate = None if recording.rate is None else keywords.parsed("rate", recording.rate)
    return array_signal(x.T, rate, tuple(recording.names), tuple(recording.units), subtype=recording.subtype)


def measuring(
    measure: Callable[[Source, Any], Table],
    wanted: Callable[[], object],
    signal: SignalLike,
    options: Mapping[str, Any],
) -> Callable[[Report], Result]:
    """The work of a measurement, for `call`. `wanted` makes its options, which may fail as the rest may."""
    return partial(_measured, measure, wanted, signal, options)


def _measured(
    measure: Callable[[Source, Any], Table],
    wanted: Callable[[], object],
    signal: SignalLike,
    options: Mapping[str, Any],
    report: Report,
) -> Result:
    settings = wanted()
    with opened(signal, options, report) as source:
        table = measure(source, settings)
        columns = joined_blocks(list(table.blocks) or [[np.empty(0) for _ in table.columns]])
        record = {name: _as_in_json(value) for name, value in full_record(table).items()}
        units = tuple(channel.unit for channel in source.channels)
        return Result(dict(zip(table.names, columns, strict=True)), record, units)


def _as_in_json(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def columns_of(spectrum: Any) -> dict[str, NDArray[Any]]:
    """The columns of a `Result`, or of anything else with named columns, such as a DataFrame."""
    if not hasattr(spectrum, "items"):
        raise RealdftError(f"spectrum: give a path or a Result of analyze(), not a {type(spectrum).__name__}")
    columns = {}
    for name, values in spectrum.items():
        try:
            (rows,) = np.shape(values)
        except ValueError:
            raise RealdftError(f"spectrum: the column {name!r} is not one-dimensional") from None
        columns[str(name)] = np.reshape(np.asarray(values), rows)
    return columns
