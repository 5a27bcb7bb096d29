"""The sample rate of arrays: the format's own, or a scalar or an attribute that is named as a rate or a step."""

import math
import re
from collections.abc import Sequence

from ... import units
from ...dsp.sampling import reciprocal
from ...errors import Failure, quoted
from ...model import Report
from .contents import Array

_RATE = r"fs|sr|rate|s(?:amp(?:le|ling|les)?)?(?:rate|freq(?:uency)?)|fsamp(?:le)?|samplespersecond|abtastrate"
_STEP = r"dt|ts|deltat|(?:samp(?:le|ling)?|time|[tx])(?:interval|period|step|spacing|inc(?:rement)?)|sampl(?:e|ing)time"
_NAME = re.compile(rf"(?:(?P<rate>{_RATE})|{_STEP})(?:in)?(?P<unit>[kmg]?hz|[mun]?s|sec|seconds)?")
_HERTZ = {"": 1.0, "hz": 1.0, "1/s": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_SAME_RATE = 1e-6
_EPOCH = 1e8  # Seconds. A `ts` so large is a time stamp, not a step.


def rate_of(signals: Sequence[Array], everything: Sequence[Array], report: Report) -> float | None:
    scalars = {each: rate for each in everything if each.length == 1 and (rate := _as_rate(each))}
    rates = {signal: signal.rate or _nearest_rate(signal, scalars, everything, report) for signal in signals}
    first, rate = next(iter(rates.items()))
    for other, other_rate in rates.items():
        if (rate is None) != (other_rate is None) or not math.isclose(rate or 0, other_rate or 0, rel_tol=_SAME_RATE):
            raise Failure(f"{quoted(first.name)} and {quoted(other.name)} do not state the same rate; choose with -c")
    return rate


def nearest_to(array: Array, others: Sequence[Array]) -> list[Array]:
    """Those that share the most of its path."""
    shared = [_shared_depth(array, other) for other in others]
    return [other for other, depth in zip(others, shared, strict=True) if depth == max(shared)]


def _shared_depth(one: Array, other: Array) -> int:
    pairs = list(zip(one.path, other.path, strict=False))
    return next((at for at, (a, b) in enumerate(pairs) if a != b), len(pairs))


def _nearest_rate(
    signal: Array, scalars: dict[Array, float], everything: Sequence[Array], report: Report
) -> float | None:
    nearest = nearest_to(signal, [each for each in scalars if not _belongs_to_another(each, signal, everything)])
    rates = [scalars[each] for each in nearest]
    if not rates:
        return None
    if max(rates) > (1 + _SAME_RATE) * min(rates):
        names = " and ".join(quoted(each.name) for each in nearest)
        report.warn(f"{names} give different rates, so none was used; choose with --rate")
        return None
    group = nearest[0].path[:-1]
    if any(each.length > signal.length and each.path[: len(group)] == group for each in everything):
        report.warn(
            f"its rate was taken from {quoted(nearest[0].name)}, which may be that of longer arrays; see --rate"
        )
    return rates[0]


def _belongs_to_another(scalar: Array, signal: Array, everything: Sequence[Array]) -> bool:
    """Whether it lies off the signal's own path, beside another array or on one. A group of settings has none."""
    home = scalar.path[:-1]
    if signal.path[: len(home)] == home:
        return False
    return any(each.length > 1 and each.kind in "iufc" and each.path[: len(home)] == home for each in everything)


def _as_rate(scalar: Array) -> float | None:
    found = _NAME.fullmatch(re.sub(r"[\W_]", "", scalar.path[-1].lower())) if scalar.path else None
    if not found or scalar.kind not in "iufU":
        return None
    value = scalar.load().ravel()[0]
    written = re.fullmatch(r"\s*([-+\d.eE]+)\s*(\S*)\s*", str(value))  # A float32 so keeps the digits that were meant.
    try:
        number = float(written[1]) if written else math.nan
    except ValueError:
        return None
    unit = (written[2] if written else "") or found["unit"] or scalar.unit
    if not 1e-100 < number < 1e100:
        return None
    if found["rate"]:
        return number * _HERTZ[unit.lower()] if unit.lower() in _HERTZ else None
    name = units.time_unit(unit or "s")
    return reciprocal(number * units.TIME_UNITS[name]) if name and number < _EPOCH else None
