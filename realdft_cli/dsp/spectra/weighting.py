"""What each frequency's power is multiplied by: the A and C curves of IEC 61672-1, and integration."""

from typing import Literal, get_args

import numpy as np

from ...model import Floats

Weighting = Literal["A", "C", "Z"]
NAMES: tuple[Weighting, ...] = get_args(Weighting)
_POLES = 20.598997, 107.65265, 737.86223, 12194.217  # Hz.
_REFERENCE = np.array([1000.0])


def power_gain(hz: Floats, weighting: Weighting = "Z", integrate: int | None = None) -> Floats:
    """The curve squared, which is 1 at 1 kHz, over (2 pi hz)^(2 integrate). Integration gives 0 at DC."""
    gain = np.ones(len(hz)) if weighting == "Z" else _curve(hz, weighting) / _curve(_REFERENCE, weighting)
    if integrate:
        gain = np.divide(gain, (2 * np.pi * hz) ** integrate, out=np.zeros(len(hz)), where=hz > 0)
    return gain**2


def _curve(hz: Floats, weighting: Weighting) -> Floats:
    first, second, third, fourth = (hz**2 + pole**2 for pole in _POLES)
    c = hz**2 / (first * fourth)
    return c if weighting == "C" else c * hz**2 / np.sqrt(second * third)
