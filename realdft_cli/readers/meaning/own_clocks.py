"""Tables in which each signal has its own column of times:

t_ecg,ecg,t_ppg,ppg
0.000,0.3,0.000,0.1
0.004,0.2,0.016,0.5
0.008,0.1,,
"""

import numpy as np

from ..raw_table import RawColumn, RawTable
from ..reading import Reading
from ..ways import Refusal
from . import vocabulary
from .clocks import best_clock
from .table_holes import Chosen

_SAME_SPAN = 0.01


def clocks_of(chosen: Chosen, clocks: list[RawColumn], table: RawTable, reading: Reading) -> list[RawColumn]:
    """Those of the clocks that belong to the chosen signals."""
    if reading.time_column or len(clocks) < 2:
        return clocks
    own = _by_names(chosen.columns, clocks) or _by_places(chosen.columns, clocks)
    if not own:
        return clocks
    first, *others = used = list(dict.fromkeys(own))
    for other in others:
        (count, span), (other_count, other_span) = (_extent(each, table, reading) for each in (first, other))
        if count != other_count or abs(span - other_span) > _SAME_SPAN * abs(span):
            raise Refusal(
                "its signals have times of their own, at different rates or for different lengths",
                *chosen.ways_to_take_alone([own.index(clock) for clock in used]),
                otherwise="save each signal with its times by itself",
            )
    return used


def _by_names(signals: list[RawColumn], clocks: list[RawColumn]) -> list[RawColumn] | None:
    """A signal's name has the words or numbers that tell its clock from the others."""
    tags = [vocabulary.tags_of_time(clock.name) for clock in clocks]
    shared = set.intersection(*tags)
    own = []
    for signal in signals:
        matches = [len((each - shared) & set(vocabulary.tokens(signal.name))) for each in tags]
        if not max(matches) or matches.count(max(matches)) > 1:
            return None
        own.append(clocks[matches.index(max(matches))])
    return own


def _by_places(signals: list[RawColumn], clocks: list[RawColumn]) -> list[RawColumn] | None:
    """Clocks that have one name, or that end at different rows, each stand before their signals."""
    are_apart = bool((np.diff([clock.number for clock in clocks]) > 1).all())
    are_of_a_kind = len({clock.name for clock in clocks}) == 1 or len({_count(clock) for clock in clocks}) > 1
    if not (are_apart and are_of_a_kind) or min(signal.number for signal in signals) < clocks[0].number:
        return None
    return [next(clock for clock in reversed(clocks) if clock.number < signal.number) for signal in signals]


def _count(clock: RawColumn) -> int:
    """Of its rows, as far as its last time."""
    return int(np.flatnonzero(np.isfinite(clock.stamps.whole if clock.stamps else clock.values)).max(initial=-1)) + 1


def _extent(column: RawColumn, table: RawTable, reading: Reading) -> tuple[int, float]:
    clock = best_clock(table, [column], reading, None)
    known = clock.times[np.isfinite(clock.times)]
    return _count(column), float(known[-1] - known[0]) * (clock.unit or 1) if len(known) else 0.0
