"""A table as it was read, before its columns are given a meaning."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..advice import advice
from ..errors import quoted
from ..model import Bools, Floats

if TYPE_CHECKING:
    from .meaning.stamps import Stamps

_NO_NAMES = ("nan", "na", "n/a", "null", "none", "inf", "-inf")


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
    other_names: tuple[str, ...] = ()
    """What the other rows of the header call it. -c takes these too."""
    had_unit_in_cells: bool = False
    is_extra: bool = False
    """Whether it lies past the usual end of a row."""
    holds_settings: bool = False

    def other_name(self, row: int) -> str:
        return self.other_names[row] if row < len(self.other_names) else ""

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
    short_last_line: str = ""
    """Describes it, if there is one and spaces do not show which of its cells are missing."""
    too_wide: str = ""
    """The refusal of the first row that has more cells than the others, if there is one."""
    is_a_sheet: bool = False

    def describe_hole(self, row: int, column: RawColumn) -> str:
        text = self.cell(row, column)
        if not text:
            return f"{self.place(row)}: {column.label} is empty"
        is_code = not column.stamps and re.fullmatch(r"[-+]?\d+([.,]\d+)?([eE][-+]?\d\d?)?", text, re.ASCII)
        return f"{self.place(row)}: {column.label} holds {quoted(text)}, " + (
            "which means missing" if is_code else "not a number"
        )

    def advice_on_a_second_block(self, row: int, column: RawColumn) -> str:
        """For a hole that may be the names of a second block, with more rows below it."""
        is_word = (
            re.search(r"[^\W\d]{2}|^[^\W\d]$", self.cell(row, column))
            and self.cell(row, column).lower() not in _NO_NAMES
        )
        is_all_text = all(np.isnan(each.values[row]) for each in self.columns)
        if not (is_word and is_all_text and 0 < row < len(column.values) - 2):
            return ""
        return f". If a second block of samples begins there, {self.way_to_part_at(row)}"

    def way_to_part_at(self, row: int) -> str:
        kind, _, number = self.place(row).partition(" ")
        if kind != "line":
            return "save each block by itself"
        return f"take that with {advice(skip_rows=int(number) - 1)}, or the first through `head -n {int(number) - 1}`"
