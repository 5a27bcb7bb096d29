"""The options that measurements share."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ..dsp.trend import Detrend
from ..errors import Failure, WrongUsage

LONGEST = 1 << 48
"""Samples. No signal is longer, and sums of such counts still fit 64 bits."""
Band: TypeAlias = tuple[float, float]
"""The lower and the upper end, in Hz."""


class Size(NamedTuple):
    """A number of samples, or a time."""

    amount: float
    in_seconds: bool
    text: str
    """As the user gave it."""

    def samples(self, rate: float | None, option: str, least: int = 1) -> int:
        if not self.in_seconds:
            return int(self.amount)
        if rate is None:
            raise Failure(f"{option} {self.text} is a time, but the sample rate is unknown; give --rate, or samples")
        count = round(min(self.amount * rate, LONGEST))
        if count < least:
            raise Failure(f"{option} {self.text} is less than one sample at {rate:g} Hz; give a longer time")
        return count


@dataclass(frozen=True)
class Selection:
    """Which samples of an input are measured, and in what unit."""

    channel: tuple[str, ...] = ()
    mix: bool = False
    start: Size | None = None
    length: Size | None = None
    scale: float | None = None

    def of_the_stimulus(self) -> "Selection":
        """A stimulus is cut as its response is. The channels and the scale are the response's alone."""
        return Selection(start=self.start, length=self.length)


@dataclass(frozen=True)
class Shaping:
    """What is done to the samples before the transform. None leaves it to the measurement."""

    window: str | None = None
    detrend: Detrend = "none"
    pad: int | str | None = None
    frame: Size | None = None
    hop: Size | None = None

    def require_frame_for_hop(self) -> None:
        if self.hop and not self.frame:
            raise WrongUsage("--hop is the step between frames; give --frame too")
