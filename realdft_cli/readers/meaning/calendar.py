"""Dates that are written as plain numbers: in parts over several columns, or run together as in 20240131."""

import re
from dataclasses import replace

import numpy as np

from ... import units
from ...model import Floats
from ..raw_table import RawColumn, RawTable
from . import vocabulary
from .stamps import Stamps

_PARTS = (  # From the largest down: other names, the seconds in one, and the range of its values.
    ("year", "yy|yyyy", 0.0, (0, 3000)),
    ("month", "mo|mon|monat", 0.0, (1, 13)),
    ("d", "dd|dy", units.DAY, (1, 32)),
    ("h", "hh", 3600.0, (0, 25)),
    ("min", "mn|mi", 60.0, (0, 60)),
    ("s", "ss", 1.0, (0, 61)),
    ("ms", "ms", 1e-3, (0, 1e3)),
    ("us", "us", 1e-6, (0, 1e6)),
    ("ns", "ns", 1e-9, (0, 1e9)),
)
_YEAR, _MONTH, _DAY, _HOUR, _MINUTE, _SECOND = range(6)


def with_stamps(table: RawTable) -> RawTable:
    """The table with such dates as one column of stamps."""
    columns = [_from_digits(column) for column in table.columns]
    parts: dict[int, RawColumn] = {}
    for column in columns:
        if (part := _part(column, _HOUR in parts)) is not None and not np.isnan(column.values).any():
            parts.setdefault(part, column)
    base = next(
        (c for c in columns if c.stamps and "clock" in c.stamps.traits and "fraction" not in c.stamps.traits), None
    )
    if base:  # Whole seconds, with their fraction beside them.
        parts = {part: column for part, column in parts.items() if part > _SECOND}
    if len(parts) + bool(base) > 1 and (found := _joined(parts, base)):
        used = [column for column in columns if column is base or column in parts.values()]
        name = " ".join(column.name for column in used)
        whole = RawColumn(used[0].number, name, np.full(len(used[0].values), np.nan), stamps=found)
        columns = [whole if column is used[0] else column for column in columns if column not in used[1:]]
    return replace(table, columns=columns)


def _part(column: RawColumn, after_hours: bool) -> int | None:
    name = column.name.strip("# ").lower()
    if name == "mm":
        return _MINUTE if after_hours else _MONTH
    found = (at for at, part in enumerate(_PARTS) if units.time_unit(name) == part[0] or re.fullmatch(part[1], name))
    return next(found, None)


def _joined(parts: dict[int, RawColumn], base: RawColumn | None) -> Stamps | None:
    """None unless the parts follow one another in size, keep to their ranges and do not run backwards."""
    order = sorted(parts)
    if [min(part, _SECOND + 1) for part in order] != list(
        range(min(order[0], _SECOND + 1), min(order[0], _SECOND + 1) + len(order))
    ):
        return None
    values = {part: column.values for part, column in parts.items()}
    if not all(_is_within(values[part], part) for part in order[base is None and order[0] >= _DAY :]):
        return None
    if any((values[part] % 1).any() for part in order[:-1]):
        return None
    found = _stamps(values, len(values[order[0]]))
    if base and base.stamps:
        fields = base.stamps.fields.copy()
        fields[4] = found.fields[4]
        return Stamps(fields, base.stamps.traits | {"fraction"})
    year, month, day, whole, fraction, _ = found.fields
    steps = np.diff(((year * 12 + month) * 31 + day) * units.DAY + whole + fraction)
    return found if np.count_nonzero(steps < 0) <= max(1, len(steps) // 100) and steps.any() else None


def _is_within(values: Floats, part: int) -> bool:
    low, high = _PARTS[part][3]
    return bool(((values >= low) & (values < high)).all())


def _stamps(parts: dict[int, Floats], n: int) -> Stamps:
    fields = np.zeros((6, n))
    fields[:3] = [[2000], [1], [1]]
    has_date = min(parts) < _DAY
    for part, values in parts.items():
        if has_date and part <= _DAY:
            fields[part] = values
        else:
            fields[3 if part <= _SECOND else 4] += values * _PARTS[part][2]
    fields[0] += 2000 * (fields[0] < 100)
    return Stamps(fields, frozenset({"clock", "fraction", *["date"] * has_date}))


def _from_digits(column: RawColumn) -> RawColumn:
    """A column that is named as a date and holds YYYYMM, YYYYMMDD, and so on to the second."""
    first = column.values[0]
    if (
        not 1e5 < first < 3e13
        or not vocabulary.mentions_time(vocabulary.split_name(column.name)[0])
        or (column.values % 1).any()
    ):
        return column
    digits = len(str(int(first)))
    if digits % 2 or not (digits == 14 or vocabulary.is_date_name(column.name)):
        return column
    count = digits // 2 - 1
    parts = {part: column.values // 100.0 ** (count - 1 - part) % (100 if part else 1e6) for part in range(count)}
    if parts[_YEAR].min() < 1700 or not all(_is_within(values, part) for part, values in parts.items()):
        return column
    traits = {"date", *["clock"] * (count > 3)}
    found = _stamps(parts, len(column.values))._replace(traits=frozenset(traits))
    return replace(column, values=np.full(len(column.values), np.nan), stamps=found)
