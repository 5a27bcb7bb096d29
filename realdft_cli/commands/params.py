"""Parsers for the values of options. Each raises a ValueError that says what is wanted."""

import codecs
import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import click
from click.shell_completion import CompletionItem

from ..dsp import axes, windows
from ..errors import Failure
from ..readers.audio.pcm import RAW_TYPES
from ..readers.meaning import vocabulary

LONGEST = 1 << 48
_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}


class Parsed(click.ParamType):  # type: ignore[type-arg]
    def __init__(self, name: str, parse: Callable[[str], object], suggestions: Sequence[str] = ()) -> None:
        self.name, self._parse, self._suggestions = name, parse, suggestions

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(f"{error}.", param, ctx)

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        return [CompletionItem(word) for word in self._suggestions if word.startswith(incomplete)]


class Size(NamedTuple):
    """A number of samples, or a time."""

    amount: float
    in_seconds: bool
    text: str

    def samples(self, rate: float | None, option: str, least: int = 1) -> int:
        if not self.in_seconds:
            return int(self.amount)
        if rate is None:
            raise Failure(f"{option} {self.text} is a time, but the sample rate is unknown; give --rate, or samples")
        count = round(min(self.amount * rate, LONGEST))
        if count < least:
            raise Failure(f"{option} {self.text} is less than one sample at {rate:g} Hz; give a longer time")
        return count


def _size(text: str, *, may_be_zero: bool = False) -> Size:
    found = re.fullmatch(rf"({_DECIMAL}) ?(\D*)", text.strip())
    unit = vocabulary.time_unit(found[2]) if found else None
    if not found or (found[2] and not unit) or (not unit and float(found[1]) % 1):
        raise ValueError(f"{text!r} is neither a whole number of samples (4096) nor a time (1.5s, 20ms)")
    amount = float(found[1]) * (vocabulary.UNITS[unit] if unit else 1)
    if not amount and not may_be_zero:
        raise ValueError("it must be at least one sample")
    return Size(amount, bool(unit), text)


def _hertz(text: str) -> float:
    found = re.fullmatch(rf"({_DECIMAL}) ?([kKMG]?)(?i:hz)?", text.strip())
    value = float(found[1]) if found else math.nan
    if found and found[2]:
        value = float(f"{value * 1000 ** ' KMG'.index(found[2].upper()):.15g}")  # 44.1k is 44100 exactly.
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is no frequency, such as 48000, 44.1k or 2.5e9")
    return value


def _rate(text: str) -> float:
    if not 1e-100 < (rate := _hertz(text)) < 1e100:
        raise ValueError("a sample rate is above zero, and below 1e100")
    return rate


def _band(text: str) -> tuple[float, float]:
    low, colon, high = text.partition(":")
    if not colon:
        raise ValueError("give LO:HI in Hz, such as 40:70, 1k: or :500")
    band = _hertz(low) if low else 0.0, _hertz(high) if high else math.inf
    if band[0] > band[1]:
        raise ValueError(f"the band {text} is empty; put its lower end first")
    return band


def _pad(text: str) -> int | str:
    if text in ("pow2", "fast"):
        return text
    if not re.fullmatch(_DECIMAL, text) or float(text) % 1 or not float(text):
        raise ValueError(f"{text!r} is not a total length, pow2 or fast")
    return int(float(text))


def _window(text: str) -> str:
    windows.check(text.lower())
    return text.lower()


def _axes(text: str) -> tuple[str, ...]:
    names = [name.strip() for name in text.lower().split(",")]
    if unknown := [name for name in names if name not in (*axes.AXES, "k")]:
        raise ValueError(f"{unknown[0]!r} is no axis; choose from {', '.join(axes.AXES)}")
    return tuple(dict.fromkeys(name for name in names if name != "k"))


def _raw(text: str) -> tuple[str, int]:
    name, colon, channels = text.lower().partition(":")
    if name not in RAW_TYPES or (colon and not (channels.isdecimal() and 0 < int(channels) <= 0xFFFF)):
        raise ValueError(f"give one of {', '.join(RAW_TYPES)}, and perhaps the channels, as in s16le:2")
    return name, int(channels or 1)


def _delimiter(text: str) -> str:
    mark = _DELIMITERS.get(text.lower(), text)
    if len(mark) != 1 or mark.isalnum() or mark in '"\n\r.+-':
        raise ValueError("give one character that is no part of a number, or tab or space")
    return mark


def _decimal(text: str) -> str:
    if (mark := {"comma": ",", "point": ".", "dot": "."}.get(text.lower(), text)) not in (".", ","):
        raise ValueError("give . or ,")
    return mark


def _encoding(text: str) -> str:
    try:
        "".encode(text)
        return codecs.lookup(text).name
    except (LookupError, UnicodeError):
        raise ValueError(f"{text!r} is no encoding; try utf-8, utf-16, cp1252 or shift_jis") from None


def _time_unit(text: str) -> str:
    if not (unit := vocabulary.time_unit(text)):
        raise ValueError(f"choose from {', '.join(vocabulary.UNITS)}")
    return unit


def _bins(text: str) -> tuple[range, ...]:
    spans = [re.fullmatch(r"\s*(\d{1,18})(?:-(\d{1,18}))?\s*", part) for part in text.split(",")]
    ranges = tuple(range(int(span[1]), int(span[2] or span[1]) + 1) for span in spans if span)
    if len(ranges) < len(spans) or not all(ranges):
        raise ValueError(f"{text!r} is no list of bins, such as 0,2,10-12")
    return ranges


SIZE = Parsed("SIZE", _size)
POSITION = Parsed("SIZE", lambda text: _size(text, may_be_zero=True))
RATE = Parsed("HZ", _rate)
BAND = Parsed("LO:HI", _band)
PAD = Parsed("N|pow2|fast", _pad, ("pow2", "fast"))
WINDOW = Parsed("NAME", _window, (*windows.COSINE_SUMS, "kaiser:8.6"))
AXES = Parsed("LIST", _axes, tuple(axes.AXES))
RAW = Parsed("TYPE[:CHANNELS]", _raw, tuple(RAW_TYPES))
DELIMITER = Parsed("CHAR", _delimiter, ("comma", "semicolon", "tab", "space"))
DECIMAL = Parsed("CHAR", _decimal, (".", ","))
ENCODING = Parsed("NAME", _encoding, ("utf-8", "utf-16", "cp1252"))
TIME_UNIT = Parsed("UNIT", _time_unit, tuple(vocabulary.UNITS))
BINS = Parsed("LIST", _bins)
