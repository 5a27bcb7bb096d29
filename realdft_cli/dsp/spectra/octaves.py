"""Fractions of an octave, in base ten, as IEC 61260-1 places and names them."""

import math
from typing import NamedTuple

_DECADES_AN_OCTAVE = 0.3
_NOMINAL_THIRDS = (10, 12.5, 16, 20, 25, 31.5, 40, 50, 63, 80)
_FINEST_NAMED = 24
_ROUNDING = 1e-9


class Passband(NamedTuple):
    """In Hz."""

    low: float
    high: float
    nominal: float = math.nan


def between(low: float, high: float, per_octave: int) -> list[Passband]:
    """The bands whose nominal centres lie from `low` to `high`, which are above zero and finite."""
    first, last = (per_octave * math.log10(end / 1000) / _DECADES_AN_OCTAVE for end in (low, high))
    spare = 1 + per_octave // 8  # A nominal centre may be rounded into the range.
    bands = (_band(k, per_octave) for k in range(math.floor(first) - spare, math.ceil(last) + spare))
    return [band for band in bands if low * (1 - _ROUNDING) <= band.nominal <= high * (1 + _ROUNDING)]


def _band(k: int, per_octave: int) -> Passband:
    """An odd fraction has a centre at 1 kHz, and an even one an edge."""
    middle = k if per_octave % 2 else k + 0.5
    low, centre, high = (1000 * 10 ** (_DECADES_AN_OCTAVE * (middle + side) / per_octave) for side in (-0.5, 0, 0.5))
    if per_octave in (1, 3):
        decade, third = divmod(k * 3 // per_octave, 10)
        return Passband(low, high, float(f"{_NOMINAL_THIRDS[third]}e{decade + 2}"))
    digits = 3 if f"{centre:e}"[0] in "1234" else 2
    if per_octave > _FINEST_NAMED:  # Those digits would no longer tell neighbours apart.
        digits = 4
    return Passband(low, high, float(f"{centre:.{digits}g}"))
