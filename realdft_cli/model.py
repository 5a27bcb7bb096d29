"""The values that pass between layers: a `Signal` becomes a `Spectrum`, which becomes a `Table`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Block: TypeAlias = list[NDArray[Any]]
"""Some rows of a table, as one array a column."""
Kind: TypeAlias = Literal["spectrum", "psd", "peaks", "basis", "signal"]
Progress: TypeAlias = Callable[[float | None], None]
"""Takes the share of some work that is done, where that is known."""
Level: TypeAlias = Literal["note", "warning", "error"]


def ignore(*_: object) -> None:
    """The listener for callers that have none."""


def joined_blocks(blocks: list[Block]) -> Block:
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]


@dataclass(frozen=True)
class Report:
    """Where the work on one input leaves what people should know."""

    say: Callable[[Level, str], None] = ignore
    progress: Callable[[str, float | None], None] = ignore
    """Takes the name of a stage and the share of it that is done, where that is known."""
    facts: list[str] = field(default_factory=list)
    """What was guessed or done, for the summary."""

    def warn(self, message: str) -> None:
        self.say("warning", message)

    def note(self, message: str) -> None:
        self.facts.append(message)
        self.say("note", message)


@dataclass(frozen=True)
class Signal:
    """Samples that have not been read yet."""

    channels: tuple[str, ...]
    rate: float | None
    n: int | None
    """None where only reading to the end will tell."""
    read: Callable[[int], Iterator[Floats]]
    """Yields (channels, samples) blocks from the given sample on. It may be called once."""
    rate_source: str = ""
    subtype: str | None = None
    hole: Callable[[int, int], str] | None = None
    """Describes the value at (channel, sample), which is not finite. None where all values are."""
    piped: bool = False
    promised: int | None = None
    """The length that a pipe's header gives, which may prove wrong."""


@dataclass(frozen=True)
class Spectrum:
    """ReX + i ImX, shaped (frames, channels, n//2 + 1), of frames of n points."""

    values: Complexes
    n: int


@dataclass(frozen=True)
class Recipe:
    """What was done to the samples before the transform. JSON and NPZ record it under these names."""

    window: str = "rect"
    detrend: str = "none"
    frame_size: int | None = None
    hop: int | None = None
    samples: int | None = None
    """The signal's length, before padding or framing."""
    trend: Floats | None = None
    """The (offset, slope a sample) that was removed, shaped (frames, channels, 2)."""


@dataclass(frozen=True)
class Slices:
    """The blocks of a table that is at hand as a whole. They can be made in any order, any number of times."""

    rows: int
    columns: int
    make: Callable[[slice], Block]

    @property
    def step(self) -> int:
        return max(32, 40_960 // self.columns)  # The text of a block then stays in the processor's cache.

    def __len__(self) -> int:
        return -(-self.rows // self.step)

    def block(self, index: int) -> Block:
        return self.make(slice(index * self.step, min((index + 1) * self.step, self.rows)))

    def __iter__(self) -> Iterator[Block]:
        return map(self.block, range(len(self)))

    @staticmethod
    def of(columns: Block) -> "Slices":
        return Slices(len(columns[0]), len(columns), lambda rows: [column[rows] for column in columns])


class Scale(NamedTuple):
    """What a view needs to know to draw the bins of a spectrum."""

    axis: str
    n: int
    rate: float | None
    bins: range
    width: int
    """How many value columns each channel has. They are the table's last."""


@dataclass(frozen=True)
class Table:
    """Named columns: what every command makes, and every writer and view takes."""

    kind: Kind
    names: list[str]
    blocks: Slices | Iterable[Block]
    """Anything but `Slices` is a stream: it reads the input as it goes, once."""
    record: Callable[[], dict[str, Any]]
    """What JSON and NPZ hold beside the columns. Complete only after the blocks have been read."""
    summary: Callable[[], list[str]] = list
    """The input's name, then short phrases about it. Complete when `record` is."""
    levels: Callable[[Block], Floats] | None = None
    """The (channels, rows) strengths of a block's rows, in proportion to amplitude."""
    scale: Scale | None = None
    backdrop: "Table | None" = None
    """The spectrum that tones are drawn on. With frames, its blocks are those that have come since the last look."""
    piped: bool = False
