"""Taking the values out of cells that have labels, units or brackets. `trimmings` works out the template."""

import re
from typing import NamedTuple

PREFIXES = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "M": 6}


class Value(NamedTuple):
    label: str = ""
    unit: str = ""
    prefix: str = ""
    """That of `unit`. A cell with another is converted: a meter writes 950 mV below 1.05 V."""


class CellTemplate(NamedTuple):
    place: int
    pattern: re.Pattern[str]
    """Two groups for each value: its number, and the prefix of its unit."""
    values: tuple[Value, ...]

    def split(self, cell: str) -> list[str] | None:
        found = self.pattern.fullmatch(cell)
        if not found:
            return None
        groups = found.groups()
        return [
            number
            if prefix == value.prefix
            else _times_ten_to(PREFIXES.get(prefix, 0) - PREFIXES.get(value.prefix, 0), number)
            for number, prefix, value in zip(groups[::2], groups[1::2], self.values, strict=True)
        ]


class Template(NamedTuple):
    width: int
    """The cells of a line, before their values are taken out."""
    cells: tuple[CellTemplate, ...]

    @property
    def values(self) -> list[Value]:
        """One for each cell that `split` gives."""
        trimmed = {cell.place: cell.values for cell in self.cells}
        return [value for place in range(self.width) for value in trimmed.get(place, (Value(),))]

    @property
    def names(self) -> list[str]:
        """From the labels. One label before several values, as in `Acc: 1, 2, 3`, names them all."""
        runs: list[list[str]] = []
        for value in self.values:
            if value.label or not runs or not runs[-1][0]:
                runs.append([])
            runs[-1].append(value.label)
        return [name for run in runs for name in _numbered(run[0], len(run))]

    def matches(self, cells: list[str]) -> bool:
        return len(cells) == self.width and all(each.pattern.fullmatch(cells[each.place]) for each in self.cells)

    def split(self, cells: list[str]) -> list[str]:
        """A cell that does not match stays as it is, once for each value, so that names stay above their columns."""
        if len(cells) != self.width:
            return cells
        cells = list(cells)
        for each in reversed(self.cells):
            cell = cells[each.place]
            unmatched = (
                _numbered(cell, len(each.values)) if cell[:1].isalpha() else [cell] + [""] * (len(each.values) - 1)
            )
            cells[each.place : each.place + 1] = each.split(cell) or unmatched
        return cells


def _numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}_{number}" for number in range(1, count + 1)]


def _times_ten_to(power: int, number: str) -> str:
    mantissa, _, exponent = number.lower().partition("e")
    return f"{mantissa}e{int(exponent or 0) + power}"
