"""A table as it was read, before its columns are given a meaning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import quoted
from ..model import Bools, Floats

if TYPE_CHECKING:
    from .meaning.stamps import Stamps


@dataclass(frozen=True, eq=False)
class RawColumn:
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
    def has_numbers(self) -> bool:
        return not np.isnan(self.values[0]) or not np.isnan(self.values).all()

    @property
    def label(self) -> str:
        return f"column {quoted(self.name) if self.name else self.number}"


@dataclass(frozen=True)
class RawTable:
    columns: list[RawColumn]
    place: Callable[[int], str]
    """Where a row is in the file, such as 'line 32'."""
    cell: Callable[[int, RawColumn], str]
    """The text of a cell."""
    metadata: Sequence[list[str]] = ()
    """The rows of cells above, beside and below the numbers."""
    empty_rows: Sequence[int] = ()
    """For each empty row that was passed over, the row that follows it."""
    comments: Sequence[int] = ()
    """The same for comment lines among the numbers."""
    record: dict[str, Any] = field(default_factory=dict)
    """What JSON or NPZ holds beside the columns."""

    def describe_hole(self, row: int, column: RawColumn) -> str:
        text = self.cell(row, column)
        return f"{self.place(row)}: {column.label} " + (f"holds {quoted(text)}, not a number" if text else "is empty")
