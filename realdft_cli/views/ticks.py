"""Round numbers to label an axis with."""

import math
from collections.abc import Iterator

from .chart import Axis

_PREFIXES = {3: "k", 6: "M", 9: "G", 12: "T"}


def round_steps(least: float, mantissas: tuple[float, ...] = (1, 2, 5)) -> Iterator[float]:
    """Ever larger round steps, from the first that is at least `least`."""
    least = min(max(least, 1e-300), 1e300)
    for power in range(math.floor(math.log10(least)), 308):
        yield from (step for mantissa in mantissas if (step := float(f"{mantissa}e{power}")) >= least * (1 - 1e-9))


def label(value: float, step: float, *, prefixed: bool = False) -> str:
    """`value`, with just the digits that tell it from its neighbours `step` away."""
    if abs(value) < step / 1000:
        return "0"
    digits = min(15, max(1, math.floor(math.log10(abs(value))) - math.floor(math.log10(step)) + 2))
    power = min(12, math.floor(math.log10(abs(value)) + 1e-9) // 3 * 3)
    if prefixed and power > 0 and step >= 10 ** (power - 1):
        return f"{value / 10**power:.{max(3, digits)}g}{_PREFIXES[power]}"
    return (
        f"{value:.{max(digits, 6 if abs(value) < 1e6 else 1)}g}".replace("e-0", "e-")
        .replace("e+0", "e")
        .replace("e+", "e")
    )


def choices(axis: Axis, most: int) -> Iterator[list[tuple[float, str]]]:
    """Sets of (value, label), from about `most` ticks down to one or none."""
    prefixed = axis.unit == "Hz"
    if axis.log and axis.high > 8 * axis.low:
        powers = range(math.floor(math.log10(axis.low)), math.ceil(math.log10(axis.high)) + 1)
        for mantissas, stride in (((1, 2, 5), 1), ((1, 3), 1), *(((1,), stride) for stride in (1, 2, 3, 6, 12, 100))):
            values = [float(f"{mantissa}e{power}") for power in powers if power % stride == 0 for mantissa in mantissas]
            inside = [value for value in values if axis.low * 0.999 <= value <= axis.high * 1.001]
            if len(inside) <= most:
                yield [(value, label(value, value, prefixed=prefixed)) for value in inside]
        return
    counts = axis.label in ("k", "sample") or axis.unit == "samples"
    for step in round_steps(max((axis.high - axis.low) / max(1, most), int(counts))):
        multiples = range(math.ceil(axis.low / step - 1e-9), math.floor(axis.high / step + 1e-9) + 1)
        yield [(at * step, label(at * step, step, prefixed=prefixed)) for at in multiples]
