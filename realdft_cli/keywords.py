"""The options as Python keywords: checking their values, and wording messages in them.

A value goes through the same parser as the option's text on the command line, so the two cannot drift apart.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from numbers import Integral, Real
from typing import Any, TypeAlias, TypedDict, TypeVar, get_args

import numpy as np

from .dsp import backends, trend, welch
from .errors import Failure, RealdftError
from .measure import parsing
from .measure.bands import MOST_PER_OCTAVE
from .measure.thd import MOST_HARMONICS
from .measure.transfer import ESTIMATORS
from .readers.reading import Missing, Uneven

SizeLike: TypeAlias = int | str
"""Samples, as in 1024, or a time, as in "20ms"."""
BandLike: TypeAlias = tuple[float | str | None, float | str | None] | str
"""In Hz: (40, 70), (None, 500) or "1k:"."""
Group = TypeVar("Group")
Parse: TypeAlias = Callable[[Any], Any]


class TextOptions(TypedDict, total=False):
    """How a table in text is read. All is worked out unless it is given."""

    rate: float | str | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    skip_rows: int | None
    sheet: str | int | None


class SignalOptions(TextOptions, total=False):
    """How a signal is read, and which of its samples are taken."""

    time_column: str | int | None
    time_unit: str | None
    uneven: Uneven | None
    step: str | None
    missing: Missing | None
    na: float | str | Sequence[float | str] | None
    flatten: bool
    live: bool
    raw: str | None
    channel: str | int | Sequence[str | int] | None
    mix: bool
    start: SizeLike | None
    length: SizeLike | None
    scale: float | None


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"give a str, not {_shown(value)}")
    return value


def _text_or_integer(value: object) -> str:
    """A float is refused, since 2.0 could be meant as samples or as seconds."""
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise ValueError(f"give an int or a str, not {_shown(value)}")
    return str(value)


def _text_or_number(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError(f"give a number, not {_shown(value)}")
    return value if isinstance(value, str) else repr(float(value))


def _size(parse: Callable[[str], Any]) -> Parse:
    def checked(value: object) -> Any:
        if isinstance(value, float):
            raise ValueError(f'give samples as an int, or a time as a str such as "{value:g}s"')
        return parse(_text_or_integer(value))

    return checked


def _switch(value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"give True or False, not {_shown(value)}")
    return bool(value)


def at_least(least: int) -> Parse:
    def checked(value: object) -> int:
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            raise ValueError(f"give an int of at least {least}, not {_shown(value)}")
        return int(value)

    return checked


def between(least: int, most: int) -> Parse:
    def checked(value: object) -> int:
        if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
            raise ValueError(f"give an int from {least} to {most}, not {_shown(value)}")
        return int(value)

    return checked


def one_of(choices: Iterable[str]) -> Parse:
    def checked(value: object) -> str:
        if _text(value).lower() not in choices:
            raise ValueError(f"choose from {', '.join(map(repr, choices))}, not {_shown(value)}")
        return _text(value).lower()

    return checked


def _several(value: Any) -> list[Any]:
    """A list as it is, and anything else as a list of one."""
    return list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]


def _band(value: object) -> Any:
    if isinstance(value, str):
        return parsing.parse_band(value)
    ends = _several(value)
    if len(ends) != 2:
        raise ValueError(f"give (low, high) in Hz, not {_shown(value)}")
    return parsing.parse_band(":".join("" if end in (None, math.inf) else _text_or_number(end) for end in ends))


def _shown(value: object) -> str:
    return text if len(text := repr(value)) <= 40 else f"a {type(value).__name__}"


_PARSERS: dict[str, Parse] = {
    "rate": lambda value: parsing.parse_rate(_text_or_number(value)),
    "delimiter": lambda value: parsing.parse_delimiter(_text(value)),
    "decimal": lambda value: parsing.parse_decimal(_text(value)),
    "encoding": lambda value: parsing.parse_encoding(_text(value)),
    "skip_rows": at_least(0),
    "sheet": _text_or_integer,
    "time_column": _text_or_integer,
    "time_unit": lambda value: parsing.parse_time_unit(_text(value)),
    "uneven": one_of(get_args(Uneven)),
    "missing": one_of(get_args(Missing)),
    "step": lambda value: parsing.parse_time(_text(value)),
    "na": lambda value: tuple(map(_text_or_number, _several(value))),
    "flatten": _switch,
    "live": _switch,
    "raw": lambda value: parsing.parse_raw(_text(value)),
    "channel": lambda value: tuple(map(_text_or_integer, _several(value))),
    "mix": _switch,
    "start": _size(parsing.parse_position),
    "length": _size(parsing.parse_size),
    "scale": lambda value: parsing.parse_factor(_text_or_number(value)),
    "window": lambda value: parsing.parse_window(_text(value)),
    "detrend": one_of(trend.KINDS),
    "pad": lambda value: parsing.parse_pad(_text_or_integer(value)),
    "frame": _size(parsing.parse_size),
    "hop": _size(parsing.parse_size),
    "axis": lambda value: parsing.parse_axes(",".join(map(_text, _several(value)))),
    "band": _band,
    "top": at_least(1),
    "degrees": _switch,
    "unwrap": _switch,
    "errors": _switch,
    "decay": _switch,
    "per_octave": between(1, MOST_PER_OCTAVE),
    "edges": lambda value: parsing.parse_edges(",".join(map(_text_or_number, _several(value)))),
    "weighting": lambda value: parsing.parse_weighting(_text(value)),
    "integrate": between(1, 2),
    "ref": lambda value: parsing.parse_positive(_text_or_number(value)),
    "average": one_of(welch.AVERAGES),
    "harmonics": between(2, MOST_HARMONICS),
    "fundamental": lambda value: parsing.parse_frequency(_text_or_number(value)),
    "full_scale": lambda value: parsing.parse_positive(_text_or_number(value)),
    "estimator": one_of(ESTIMATORS),
    **dict.fromkeys(("total", "no_aliases", "list", "whole", "align"), _switch),
    "backend": one_of(backends.NAMES),
}


def parsed(name: str, value: object, parse: Parse | None = None) -> Any:
    """One keyword's value, as the measurements take it. `parse` is for a keyword that differs between them."""
    try:
        return (parse or _PARSERS[name])(value)
    except ValueError as error:
        raise RealdftError(f"{name}: {error}") from None


def group(kind: type[Group], ready: Mapping[str, object] | None = None, /, **values: object) -> Group:
    """A dataclass of options, from those of `values` that are its fields. None leaves a field at its default.

    `ready` holds fields that need no parsing.
    """
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    given = {name: parsed(name, values[name]) for name in names if values.get(name) is not None}
    try:
        return kind(**given, **ready or {})
    except Failure as failure:  # The options do not go together.
        raise RealdftError(in_python_words(failure.message)) from None


def refuse_unknown(given: Mapping[str, object], known: type[Any]) -> None:
    """`known` is the TypedDict of the keywords that a function takes beside its named ones."""
    if unknown := [name for name in given if name not in known.__annotations__]:
        raise RealdftError(f"{unknown[0]}: there is no such option here; help() on the function lists its keywords")


_SHORT_FLAGS = {"-c": "--channel", "-r": "--rate", "-n": "--length"}
_FLAG = r"(?<![\w-])(--[a-z][a-z-]*[a-z]|-[crn])(?![\w-])(?:[ =](-?[\w.:/|+'-]*[\w:']|[,.;|](?=\s|$|;)))?"
_QUOTED = r"(?<!\w)'[^']*'"
_TAKES_ANY_WORD = ("channel", "time_column", "na", "sheet")


def in_python_words(message: str) -> str:
    """A message for the command line, with keywords for its flags: --time-unit ms becomes time_unit="ms".

    What stands in quotes is the user's own text, and stays as it is.
    """
    message = re.sub(
        r"`realdft (\w+)`|`(analyze|peaks|psd|bands|thd|transfer)`", lambda found: f"{found[1] or found[2]}()", message
    )
    return re.sub(f"{_QUOTED}|{_FLAG}", _as_keyword, message)


def _as_keyword(found: re.Match[str]) -> str:
    flag, word = found[1], found[2]
    if not flag:
        return found[0]
    name = _SHORT_FLAGS.get(flag, flag)[2:].replace("-", "_")
    if name == "stimulus":
        return f"stimulus={found[0][len(flag) :]}"
    if name not in _PARSERS and name != "form":
        return found[0]
    if _PARSERS.get(name) is _switch:
        return f"{name}=True{found[0][len(flag) :]}"
    values = [_as_value(name, each) for each in word.split("|")] if word else [None]
    if None in values:  # The word after the flag is the sentence going on.
        return f"{name}={found[0][len(flag) :]}"
    return f"{name}={' or '.join(map(str, values))}"


def _as_value(name: str, word: str) -> str | None:
    """`word` as Python writes it, if it is a value that the keyword takes."""
    is_number = bool(re.fullmatch(r"-?\d+(\.\d+)?(e[-+]?\d+)?", word))
    if name in _TAKES_ANY_WORD and not (is_number or word == "none" or word.startswith("'")):
        return None
    if is_number or word.startswith("'"):
        return word
    try:
        _PARSERS.get(name, _text)(word)
    except ValueError:
        return None
    return f'"{word}"'
