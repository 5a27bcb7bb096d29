"""Click's types for the values of options."""

from collections.abc import Callable, Sequence
from typing import Any

import click
from click.shell_completion import CompletionItem

from .. import units
from ..dsp import axes, windows
from ..measure import parsing
from ..readers.audio.pcm import RAW_TYPES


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


SIZE = Parsed("SIZE", parsing.parse_size)
POSITION = Parsed("SIZE", parsing.parse_position)
TIME = Parsed("TIME", parsing.parse_time)
RATE = Parsed("HZ", parsing.parse_rate)
FREQUENCY = Parsed("HZ", parsing.parse_frequency)
EDGES = Parsed("LIST", parsing.parse_edges)
FACTOR = Parsed("FACTOR", parsing.parse_factor)
POSITIVE = Parsed("NUMBER", parsing.parse_positive)
BAND = Parsed("LO:HI", parsing.parse_band)
WEIGHTING = Parsed("A|C|Z", parsing.parse_weighting, ("A", "C", "Z"))
PAD = Parsed("N|pow2|fast", parsing.parse_pad, ("pow2", "fast"))
WINDOW = Parsed("NAME", parsing.parse_window, (*windows.COSINE_SUMS, "kaiser:8.6"))
AXES = Parsed("LIST", parsing.parse_axes, tuple(axes.AXES))
RAW = Parsed("TYPE[:CHANNELS]", parsing.parse_raw, tuple(RAW_TYPES))
DELIMITER = Parsed("CHAR", parsing.parse_delimiter, ("comma", "semicolon", "tab", "space"))
DECIMAL = Parsed("CHAR", parsing.parse_decimal, (".", ","))
ENCODING = Parsed("NAME", parsing.parse_encoding, ("utf-8", "utf-16", "cp1252"))
TIME_UNIT = Parsed("UNIT", parsing.parse_time_unit, tuple(units.TIME_UNITS))
BINS = Parsed("LIST", parsing.parse_bins)
