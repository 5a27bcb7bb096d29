"""The averaged spectrum, as `scipy.signal.welch` computes it."""

from collections.abc import Callable, Iterable
from itertools import chain, islice
from typing import Literal, NamedTuple

import numpy as np

from ..model import Floats
from ..system.parallel import threaded_map
from . import frames
from .forms import decibels
from .sinusoids import divisors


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


def mean_power(batches: Iterable[Floats], window: Floats, detrend: str, points: int) -> tuple[Floats, int]:
    """The mean of ReX^2 + ImX^2 over all frames, shaped (channels, bins), and the number of frames."""

    def summed(batch: Floats) -> tuple[Floats, int]:
        with np.errstate(all="ignore"):
            parts = np.fft.rfft(frames.prepare(batch, window, detrend, points)[0], axis=-1)
            pairs = np.ascontiguousarray(parts).view(np.float64)
            return np.einsum("fcb,fcb->cb", pairs, pairs), len(batch)

    batches = iter(batches)
    total, count = summed(next(batches))
    if ahead := list(islice(batches, 1)):  # A short signal is not worth starting threads for.
        for power, more in threaded_map(summed, chain(ahead, batches)):
            total += power
            count += more
    return (total[:, ::2] + total[:, 1::2]) / count, count


def scale(power: Floats, form: PowerForm, window: Floats, points: int, rate: float) -> Floats:
    """One-sided: 2 power / (rate sum w^2) as a density, or 4 power / (sum w)^2 as a sine's amplitude squared.

    The factors 2 and 4 are 1 at k = 0 and k = N/2.
    """
    k = np.arange(power.shape[-1])
    if form.is_density:
        return form.from_power(power / divisors(k, points, rate * float(np.square(window).sum())))
    return form.from_power(power / divisors(k, points, float(window.sum())) ** 2)
