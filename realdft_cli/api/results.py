"""What the public functions give back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from ..model import Floats


@dataclass(frozen=True, eq=False)
class Recording:
    """A signal in memory. Any function that takes a signal takes one of these."""

    samples: Floats
    """float64, shaped (N, channels)."""
    rate: float | None = None
    """In Hz. None where the file gives none."""
    names: tuple[str, ...] = ()
    """One for each channel. Channels that the file does not name have their numbers, from "1"."""
    units: tuple[str, ...] = ()
    """One for each channel, such as "V". Empty where the file states none."""
    subtype: str | None = None
    """The sample type of audio, such as "PCM_16". None for anything else."""


class Result(dict[str, NDArray[Any]]):
    """A command's table, as a dict of column names to arrays: `pandas.DataFrame(result)` works."""

    def __init__(
        self,
        columns: Mapping[str, NDArray[Any]],
        record: Mapping[str, Any] | None = None,
        units: tuple[str, ...] = (),
    ) -> None:
        super().__init__(columns)
        self.record = dict(record or {})
        """What JSON holds beside the columns: the length, the rate, and what was done to the samples."""
        self.units = units
        """Those of the signal's channels."""

    def copy(self) -> "Result":
        """With its record, which `synthesize` needs to undo a window or padding."""
        return Result(self, self.record, self.units)
