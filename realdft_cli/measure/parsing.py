"""Parsers for the values of options, for the command line and for Python alike.

Each raises a ValueError that says what is wanted.
"""

import codecs
import math
import re
from itertools import pairwise

from .. import units
from ..dsp import axes, weighting, windows
from ..readers.audio.pcm import RAW_TYPES
from .options import Size

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_PREFIXES = {"K": 1e3, "M": 1e6, "G": 1e9}
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}


def parse_position(text: str) -> Size:
    found = re.fullmatch(rf"({_DECIMAL}) ?(\D*)", text.strip())
    unit = units.time_unit(found[2]) if found else None
    if not found or (found[2] and not unit) or (not unit and float(found[1]) % 1):
        raise ValueError(f"{text!r} is neither a whole number of samples (4096) nor a time (1.5s, 20ms)")
    amount = float(found[1]) * (units.TIME_UNITS[unit] if unit else 1)
    return Size(amount, bool(unit), text)


def parse_size(text: str) -> Size:
    size = parse_position(text)
    if not size.amount:
        raise ValueError("it must be at least one sample")
    return size


def parse_time(text: str) -> float:
    """In seconds."""
    found = re.fullmatch(rf"({_DECIMAL}) ?(\D+)", text.strip())
    unit = units.time_unit(found[2]) if found else None
    if not found or not unit or not 0 < float(found[1]) < 1e100:
        raise ValueError(f"{text!r} is no time above zero, such as 10ns or 0.5s")
    return float(found[1]) * units.TIME_UNITS[unit]


def parse_hertz(text: str) -> float:
    found = re.fullmatch(rf"({_DECIMAL}) ?([kKMG]?)(?i:hz)?", text.strip())
    value = float(found[1]) if found else math.nan
    if found and found[2]:
        value = float(f"{value * _PREFIXES[found[2].upper()]:.15g}")  # 44.1k is 44100 exactly.
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is no frequency, such as 48000, 44.1k or 2.5e9")
    return value


def parse_rate(text: str) -> float:
    if not 1e-100 < (rate := parse_hertz(text)) < 1e100:
        raise ValueError("a sample rate is above zero, and below 1e100")
    return rate


def parse_factor(text: str) -> float:
    if not re.fullmatch(rf"[-+]?{_DECIMAL}", text.strip()) or not 1e-100 < abs(float(text)) < 1e100:
        raise ValueError(f"{text!r} is no number from 1e-100 to 1e100 in size")
    return float(text)


def parse_positive(text: str) -> float:
    if not re.fullmatch(_DECIMAL, text.strip()) or not 1e-100 < float(text) < 1e100:
        raise ValueError(f"{text!r} is no number above zero")
    return float(text)


def parse_frequency(text: str) -> float:
    if not (hz := _band_end(text)):
        raise ValueError("give a frequency above zero")
    return hz


def parse_edges(text: str) -> tuple[float, ...]:
    edges = tuple(map(_band_end, text.split(",")))
    if len(edges) < 2 or any(low >= high for low, high in pairwise(edges)):
        raise ValueError("give two or more frequencies that rise, such as 0.5,4,8,13,30")
    return edges


def _band_end(text: str) -> float:
    """In Hz, from Hz or from cycles a unit of time, as in 3/d."""
    cycles, slash, per = text.partition("/")
    if not slash:
        return parse_hertz(text)
    found = re.fullmatch(rf"({_DECIMAL})? ?(\D+)", per.strip())
    unit = units.time_unit(found[2]) if found else None
    if not found or not unit or not float(found[1] or 1):
        raise ValueError(f"{text!r} is no rate, such as 3/d or 1/11year; the units are {', '.join(units.TIME_UNITS)}")
    return parse_hertz(cycles) / (float(found[1] or 1) * units.TIME_UNITS[unit])


def parse_band(text: str) -> tuple[float, float]:
    low, colon, high = text.partition(":")
    if not colon:
        raise ValueError("give LO:HI in Hz, such as 40:70, 1k: or :500, or in cycles a unit, such as 1/d:3/d")
    band = _band_end(low) if low else 0.0, _band_end(high) if high else math.inf
    if band[0] > band[1]:
        raise ValueError(f"the band {text} is empty; put its lower end first")
    return band


def parse_pad(text: str) -> int | str:
    if text in ("pow2", "fast"):
        return text
    if not re.fullmatch(_DECIMAL, text) or float(text) % 1 or not float(text):
        raise ValueError(f"{text!r} is not a total length, pow2 or fast")
    return int(float(text))


def parse_window(text: str) -> str:
    windows.check(text.lower())
    return text.lower()


def parse_weighting(text: str) -> str:
    if text.upper() not in weighting.NAMES:
        raise ValueError(f"choose from {', '.join(weighting.NAMES)}")
    return text.upper()


def parse_axes(text: str) -> tuple[str, ...]:
    names = [name.strip() for name in text.lower().split(",")]
    if unknown := [name for name in names if name not in (*axes.AXES, "k")]:
        raise ValueError(
            f"{unknown[0]!r} is no axis; choose from {', '.join(axes.PLAIN_AXES)}, per_UNIT and period_UNIT, "
            f"where UNIT is one of {', '.join(units.TIME_UNITS)}"
        )
    return tuple(dict.fromkeys(name for name in names if name != "k"))


def parse_raw(text: str) -> tuple[str, int]:
    name, colon, channels = text.lower().partition(":")
    if name not in RAW_TYPES or (colon and not (channels.isdecimal() and 0 < int(channels) <= 0xFFFF)):
        raise ValueError(f"give one of {', '.join(RAW_TYPES)}, and perhaps the channels, as in s16le:2")
    return name, int(channels or 1)


def parse_delimiter(text: str) -> str:
    mark = _DELIMITERS.get(text.lower(), text)
    if len(mark) != 1 or mark.isalnum() or mark in '"\n\r.+-':
        raise ValueError("give one character that is no part of a number, or tab or space")
    return mark


def parse_decimal(text: str) -> str:
    if (mark := {"comma": ",", "point": ".", "dot": "."}.get(text.lower(), text)) not in (".", ","):
        raise ValueError("give . or ,")
    return mark


def parse_encoding(text: str) -> str:
    try:
        "".encode(text)
        return codecs.lookup(text).name
    except (LookupError, UnicodeError):
        raise ValueError(f"{text!r} is no encoding; try utf-8, utf-16, cp1252 or shift_jis") from None


def parse_time_unit(text: str) -> str:
    if not (unit := units.time_unit(text)):
        raise ValueError(f"choose from {', '.join(units.TIME_UNITS)}")
    return unit


def parse_bins(text: str) -> tuple[range, ...]:
    spans = [re.fullmatch(r"\s*(\d{1,18})(?:-(\d{1,18}))?\s*", part) for part in text.split(",")]
    ranges = tuple(range(int(span[1]), int(span[2] or span[1]) + 1) for span in spans if span)
    if len(ranges) < len(spans) or not all(ranges):
        raise ValueError(f"{text!r} is no list of bins, such as 0,2,10-12")
    return ranges
