"""The averaged spectrum, as `scipy.signal.welch` computes it."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Literal, NamedTuple, TypeVar, get_args

import numpy as np

from ...advice import flag
from ...model import Complexes, Floats
from ...system.machine import require_memory
from ...system.parallel import threaded_map
from ..dft.forms import decibels
from ..dft.sinusoids import divisors
from . import frames

T = TypeVar("T")


class PowerForm(NamedTuple):
    column: str
    is_density: bool
    """Whether it is made from `density` (right for noise) or from `amplitude` squared (right for tones)."""
    from_power: Callable[[Floats], Floats]
    to_root: Callable[[Floats], Floats]


PowerFormName = Literal["psd", "asd", "psd-db", "amplitude", "db"]
FORMS: dict[PowerFormName, PowerForm] = {
    "psd": PowerForm("psd", True, lambda power: power, np.sqrt),
    "asd": PowerForm("asd", True, np.sqrt, lambda root: root),
    "psd-db": PowerForm("psd_dB", True, lambda power: decibels(power) / 2, lambda db: 10 ** (db / 20)),
    "amplitude": PowerForm("avg_amplitude", False, np.sqrt, lambda root: root),
    "db": PowerForm("avg_dB", False, lambda power: decibels(power) / 2, lambda db: 10 ** (db / 20)),
}


Average = Literal["mean", "median", "max"]
AVERAGES: tuple[Average, ...] = get_args(Average)
_BYTES_A_HELD_VALUE = 24  # In its batch, among all, and as the median sorts it.


def average_power(
    batches: Iterable[Floats], window: Floats, detrend: str, points: int, average: Average = "mean"
) -> tuple[Floats, int]:
    """ReX^2 + ImX^2, averaged over all frames and shaped (channels, bins), and the number of frames."""

    def reduced(batch: Floats) -> tuple[Floats, int]:
        parts = spectra(batch, window, detrend, points)
        if average == "mean":
            return summed_power(parts), len(batch)
        power = parts.real**2 + parts.imag**2
        return power if average == "median" else power.max(axis=0), len(batch)

    held: list[Floats] = []
    count = 0
    for power, more in mapped(reduced, batches):
        count += more
        if average == "median" or not held:
            held.append(power)
            require_memory(
                _BYTES_A_HELD_VALUE * len(held) * held[0].size,
                flag("average", "median"),
                f"use mean, or {flag('length')}",
            )
        else:
            (np.add if average == "mean" else np.maximum)(held[0], power, out=held[0])
    if average == "median":
        return np.median(np.concatenate(held), axis=0, overwrite_input=True), count
    return held[0] / count if average == "mean" else held[0], count


def median_bias(count: int) -> float:
    """The median of so many powers of noise, over their mean: 1 - 1/2 + 1/3 - ..., which tends to ln 2."""
    even = 2.0 * np.arange(1, (count - 1) // 2 + 1)
    return float(1 + np.sum(1 / (even + 1) - 1 / even))


def spectra(batch: Floats, window: Floats, detrend: str, points: int) -> Complexes:
    return np.fft.rfft(frames.prepare(batch, window, detrend, points)[0], axis=-1)


def summed_power(parts: Complexes) -> Floats:
    """From (frames, channels, bins) to (channels, bins)."""
    pairs = np.ascontiguousarray(parts).view(np.float64)
    squares = np.einsum("fcb,fcb->cb", pairs, pairs)
    return np.asarray(squares[:, ::2] + squares[:, 1::2])


def mapped(function: Callable[[Floats], T], batches: Iterable[Floats]) -> Iterator[T]:
    """On threads, unless the signal is too short to be worth starting them."""

    def quietly(batch: Floats) -> T:
        with np.errstate(all="ignore"):
            return function(batch)

    batches = iter(batches)
    yield from map(quietly, islice(batches, 1))
    if ahead := list(islice(batches, 1)):
        yield from threaded_map(quietly, chain(ahead, batches))


def scale(power: Floats, form: PowerForm, window: Floats, points: int, rate: float) -> Floats:
    """One-sided: 2 power / (rate sum w^2) as a density, or 4 power / (sum w)^2 as a sine's amplitude squared.

    The factors 2 and 4 are 1 at k = 0 and k = N/2.
    """
    k = np.arange(power.shape[-1])
    if form.is_density:
        return form.from_power(power / divisors(k, points, rate * float(np.square(window).sum())))
    return form.from_power(power / divisors(k, points, float(window.sum())) ** 2)
