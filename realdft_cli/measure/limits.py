"""What `analyze`, `peaks` and `psd` share: the frames they work on, and the limits on a transform."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..dsp import fft, lengths
from ..errors import Failure, counted
from ..model import Floats, Ints
from ..system.machine import require_memory
from .options import LONGEST, Shaping
from .source import Source

MOST_NAIVE = 1 << 18
"""The longest naive transform. Several shorter ones may together do as much work."""


class Framing(NamedTuple):
    size: int
    hop: int
    blocks: Iterator[Floats]


def framing(source: Source, shaping: Shaping, default_size: int = 0) -> Framing:
    """Reads as far as the end of the first frame. `default_size` gives way to a shorter signal; --frame does not."""
    size = shaping.frame.samples(source.rate, "--frame") if shaping.frame else default_size
    hop = shaping.hop.samples(source.rate, "--hop") if shaping.hop else None
    there, blocks = source.at_least(size, live=not default_size)
    if there < size and shaping.frame:
        raise Failure(f"--frame is {size:,} samples, longer than the signal's {there:,}; give a shorter --frame")
    return Framing(there, min(hop, LONGEST) if hop else (there + 1) // 2, blocks)


def padded_length(n: int, pad: int | str | None) -> int:
    if isinstance(pad, int):
        if pad < n:
            raise Failure(f"--pad {pad} is shorter than the {n:,} samples; pad to more, or cut with --length")
        return pad
    return n if pad is None else lengths.next_power_of_two(n) if pad == "pow2" else lengths.next_fast_length(n)


def check_transform(n: int, points: int, channels: int, copies: int) -> None:
    """Refuse a transform of n samples padded to `points` unless there is room for `copies` of its data."""
    size = 8 * copies * channels * points + fft.workspace(points)
    if points > 4 * n:
        require_memory(size, f"--pad {points}", "pad to a shorter length")
    require_memory(size, f"a transform of {counted(n, 'sample')}")


def check_naive(backend: str, points: int, transforms: int) -> None:
    if backend == "naive" and transforms * points**2 > MOST_NAIVE**2:
        raise Failure(
            f"the naive backend would run for many minutes on {counted(transforms, 'transform')} of {points:,} points; "
            "use --backend fft, or a shorter --length"
        )


def check_finite(values: NDArray[np.inexact]) -> None:
    if not np.isfinite(np.abs(values.sum(axis=-1))).all() and not np.isfinite(np.abs(values)).all():
        raise Failure("its values are so large that the result overflows float64; scale them down")


def facts(window: str, detrend: str, size: int, points: int, hop: int | None) -> list[str]:
    """What was done to the samples, for the summary."""
    return [
        *[f"frames of {size:,}, hop {hop or 0:,}"] * bool(hop),
        *[f"{window} window"] * (window != "rect"),
        *[f"{'mean' if detrend == 'mean' else 'linear trend'} removed"] * (detrend != "none"),
        *[f"padded to {points:,}"] * (points > size),
    ]


def centres(frame: Ints, hop: int, first: int, rate: float | None) -> Floats | Ints:
    """The `time` column: seconds, or samples with no rate."""
    return (frame * hop + first) / rate if rate else frame * hop + first
