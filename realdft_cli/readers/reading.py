"""The options that steer the reading of an input, and what a reader is handed."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ..errors import WrongUsage
from ..model import Report
from .stream import Stream

Uneven = Literal["resample", "spline", "ignore"]
Missing = Literal["interpolate", "zero", "drop"]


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
    step: float | None = None
    """In seconds."""
    missing: Missing | None = None
    na: tuple[str, ...] = ()
    flatten: bool = False
    sheet: str | None = None
    live: bool = False
    may_go_live: bool = False
    """Whether text on a pipe that stays open is taken as with `live`."""
    rows_are_awaited: bool = False
    """Whether the measurement gives rows as samples come, so that text which is read to its end holds them up."""

    def __post_init__(self) -> None:
        if self.step and self.uneven not in ("resample", "spline"):
            raise WrongUsage("--step is the grid to resample on; give --uneven resample or --uneven spline too")
        if self.live and (self.flatten or self.uneven in ("resample", "spline")):
            option = "--flatten" if self.flatten else f"--uneven {self.uneven}"
            raise WrongUsage(f"{option} needs the whole table, so it does not go with --live")

    @property
    def numbers_for_missing(self) -> list[float]:
        """Those of --na's values that are numbers."""
        numbers = []
        for text in self.na:
            with suppress(ValueError):
                numbers.append(float(text.replace(",", ".")))
        return numbers


class Opening(NamedTuple):
    stream: Stream
    reading: Reading
    report: Report
    stack: ExitStack
    """For what must stay open while the signal is read."""
    wanted: tuple[str, ...] = ()
    """What -c gives, which some readers need to know: see `Signal.chosen_from`."""
