"""Dates and clock times, to seconds."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...model import Floats, Ints
from ...units import DAY, MONTH

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_DATES = (
    r"(?P<year>0000)(?P<mark>[-/.])(?P<month>00?)(?P=mark)(?P<day>00?)",
    r"(?P<year>0000)[-/](?P<month>00)",
    r"(?P<month>00?)/(?P<year>0000)",
    r"(?P<month>00?)(?P<either>[-/.])(?P<day>00?)(?P=either)(?P<year>00(?:00)?)",
    rf"(?P<day>00?)\.?[- ]?{_NAMED}[- ]?(?P<year>00(?:00)?)",
    rf"{_NAMED} (?P<day>00?),? (?P<year>0000)",
    rf"{_NAMED}[- ](?P<year>00(?:00)?)",
    r"(?P<days>0{1,6}) days?",
)
_CLOCK = (
    r"(?P<minus>-)?(?P<first>0{1,6}):(?P<second>00?)(?::(?P<third>00?))?(?:[.,:](?P<fraction>0+))?"
    r"(?: ?(?P<half>[ap]m))?(?: ?(?:z|utc|gmt))?(?: ?(?P<east>[-+])(?P<hours>00):?(?P<minutes>00)?)?"
)
_COMPACT = (
    r"(?P<year>0000)-?(?P<month>00)-?(?P<day>00)[t_]"
    r"(?P<first>00)-?(?P<second>00)-?(?P<third>00)(?:\.(?P<fraction>0+))?z?"
)
_TO_SHAPE = str.maketrans("123456789", "000000000")
_LONGEST = 64


class Stamps(NamedTuple):
    fields: Floats
    """Rows of year, month, day, whole seconds, fraction of a second, and 1 where the clock has just two fields."""
    traits: frozenset[str]
    """Any of `date`, `clock`, `fraction`, and `-`, `/` or `.` for dates that may have the day first."""


def is_stamp(cell: str) -> bool:
    return len(cell) <= _LONGEST and "0" in (shape := cell.translate(_TO_SHAPE)) and _parts(shape) is not None


@lru_cache(maxsize=1024)
def _parts(shape: str) -> dict[str, slice] | None:
    """Where the fields are in cells of one shape, that is, with every digit written as 0."""
    if not shape.isascii() or not re.search(
        r"0:0|0[t_]0|0[-/.]0+[-/.]0|0000[-/]00|0/0000|[a-z]{3}", shape := shape.lower()
    ):
        return None
    if compact := re.fullmatch(_COMPACT, shape):
        return {name: slice(*compact.span(name)) for name, text in compact.groupdict().items() if text}
    start = len(shape) - len(shape.lstrip("["))
    end = len(shape.rstrip("]"))
    parts: dict[str, slice] = {}
    if clock := re.compile(rf"(?<![0:-]){_CLOCK}(?![0:])").search(shape, start, end):
        parts = {name: slice(*clock.span(name)) for name, text in clock.groupdict().items() if text}
        if clock.end() == end:
            end = start + len(shape[start : clock.start()].rstrip(" ,_").removesuffix("t"))
        elif clock.start() == start:
            start = clock.end() + 1
        if start >= end:
            return parts
    for pattern in _DATES:
        if date := re.compile(pattern).fullmatch(shape, start, end):
            return parts | {name: slice(*date.span(name)) for name, text in date.groupdict().items() if text}
    return None


def parse(cells: list[str]) -> Stamps:
    """Cells of one shape are read together, digit column by digit column. A cell that is no stamp gives NaN."""
    fields = np.full((6, len(cells)), np.nan)
    traits: set[str] = set()
    shapes = "\n".join(cells).translate(_TO_SHAPE).split("\n")
    numbers = {shape: at for at, shape in enumerate(dict.fromkeys(shapes))}
    which = np.fromiter(map(numbers.__getitem__, shapes), np.int64, len(cells))
    for shape, number in numbers.items():
        if is_stamp(shape) and (parts := _parts(shape)):
            rows = np.flatnonzero(which == number)
            text = "".join(map(cells.__getitem__, rows.tolist())).encode()
            digits = np.frombuffer(text, np.uint8).reshape(len(rows), -1).astype(np.int64) - ord("0")
            fields[:, rows] = _read_fields(digits, shape.lower(), parts, traits)
    return Stamps(fields, frozenset(traits))


def _read_fields(digits: Ints, shape: str, parts: dict[str, slice], traits: set[str]) -> Floats:
    def text(name: str) -> str:
        return shape[parts[name]] if name in parts else ""

    def number(name: str, default: float = 0) -> Floats:
        if name not in parts:
            return np.full(len(digits), float(default))
        field = digits[:, parts[name]][:, :15]
        return np.asarray(field @ 10 ** np.arange(field.shape[1] - 1, -1, -1), np.float64)

    year = number("year", 1970)
    if len(text("year")) == 2:
        year += np.where(year < 69, 2000, 1900)
    month = number("month", _MONTHS.index(text("name")) + 1 if text("name") else 1)
    hours, minutes, seconds = number("first"), number("second"), number("third")
    if text("half"):
        hours = hours % 12 + 12 * (text("half") == "pm")
    two_fields = "first" in parts and not parts.keys() & {"third", "half", "year", "east"}
    whole = hours * 60 + minutes if two_fields else hours * 3600 + minutes * 60 + seconds
    whole += number("days") * DAY - (number("hours") * 3600 + number("minutes") * 60) * (
        1 if text("east") == "+" else -1
    )
    whole[(minutes > 59) | (seconds > 60)] = np.nan
    sign = -1 if text("minus") else 1
    fraction = number("fraction") / 10 ** min(15, len(text("fraction")))
    present = {"date": "year", "clock": "first", "fraction": "fraction", text("either"): "either"}
    traits.update(trait for trait, part in present.items() if part in parts)
    return np.stack([year, month, number("day", 1), sign * whole, sign * fraction, np.full(len(year), two_fields)])


def joined(date: Stamps, clock: Stamps) -> Stamps:
    """A column of dates and one of clock times, as one."""
    return Stamps(np.concatenate([date.fields[:3], clock.fields[3:]]), date.traits | clock.traits)


def seconds(stamps: Stamps, *, day_first: bool, hours_first: bool) -> tuple[Floats, bool]:
    """Seconds from the first day, with NaN where there is no such date, and whether they step by calendar months.

    Months count as a twelfth of 365.25 days each. A clock with no date may pass midnight.
    """
    year, month, day, whole, fraction, two_fields = stamps.fields
    if day_first:
        month, day = day, month
    whole = np.where((two_fields == 1) & hours_first, whole * 60, whole)
    if "date" not in stamps.traits:
        turn = 3600 if np.all(two_fields == 1) and not hours_first else DAY
        return whole + turn * np.cumsum(np.diff(whole, prepend=whole[:1]) < -0.9 * turn) + fraction, False
    months = np.nan_to_num((year - 1970) * 12 + month - 1).astype(np.int64)
    starts, ends = (
        (months + later).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) for later in (0, 1)
    )
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= ends - starts)
    days = np.where(valid, starts + day - 1, np.nan)
    monthly = len(days) > 1 and valid.all() and np.diff(months).all() and not np.ptp(whole + fraction)
    if monthly and (not np.ptp(day) or np.all(day == ends - starts)):
        return (months - months[0]) * MONTH, True
    return (days - days[np.argmax(valid)]) * DAY + whole + fraction, False
