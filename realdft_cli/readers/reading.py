"""The options that steer the reading of an input, and what a reader is handed."""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ..model import Report
from .stream import Stream

Uneven = Literal["resample", "ignore"]
Missing = Literal["interpolate", "zero"]


@dataclass(frozen=True)
class Reading:
    """What the user said about an input. None leaves a matter to be worked out."""

    rate: float | None = None
    raw: tuple[str, int] | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int | None = None
    time_column: str | None = None
    time_unit: str | None = None
    uneven: Uneven | None = None
    missing: Missing | None = None


class Opening(NamedTuple):
    stream: Stream
    reading: Reading
    report: Report
    stack: ExitStack
    """For what must stay open while the signal is read."""
