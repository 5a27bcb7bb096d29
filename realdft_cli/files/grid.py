"""A table as it was read, before its columns are given a meaning, and the options that steer the reading."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..errors import quoted
from ..model import Bools, Floats

if TYPE_CHECKING:
    from .text.stamps import Stamps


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
    uneven: str | None = None
    missing: str | None = None


@dataclass(frozen=True, eq=False)
class Column:
    number: int
    """Its place in the file, from 1."""
    name: str
    values: Floats
    """NaN where a cell holds no number."""
    unit: str = ""
    stamps: "Stamps | None" = None
    nulls: Bools | None = None
    """Where JSON has null."""

    @property
    def label(self) -> str:
        return f"column {quoted(self.name) if self.name else self.number}"


@dataclass(frozen=True)
class Grid:
    columns: list[Column]
    place: Callable[[int], str]
    """Where a row is in the file, such as 'line 32'."""
    cell: Callable[[int, Column], str]
    """The text of a cell."""
    metadata: Sequence[list[str]] = ()
    """The rows of cells above, beside and below the numbers."""
    empty_rows: Sequence[int] = ()
    """For each empty row that was passed over, the row that follows it."""
    comments: Sequence[int] = ()
    """The same for comment lines among the numbers."""
    record: dict[str, Any] = field(default_factory=dict)
    """What JSON or NPZ holds beside the columns."""

    def describe_hole(self, row: int, column: Column) -> str:
        text = self.cell(row, column)
        return f"{self.place(row)}: {column.label} " + (f"holds {quoted(text)}, not a number" if text else "is empty")
