"""The five ways to write a bin as two numbers, each with its inverse."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ...model import Complexes, Floats, Ints
from .sinusoids import divisors

RADIANS, DEGREES = "phase_rad", "phase_deg"


class Form(NamedTuple):
    columns: tuple[str, str]
    scaling: Literal["none", "basis", "level"]
    """`basis` divides by N/2, and `level` by half the window's sum. Both divide by twice that at k = 0 and N/2."""
    split: Callable[[Complexes], tuple[Floats, Floats]]
    join: Callable[[Floats, Floats], Complexes]

    def divisors(self, k: Ints, n: int, gain: float) -> Floats | float:
        return 1.0 if self.scaling == "none" else divisors(k, n, gain if self.scaling == "level" else None)

    def encode(self, values: Complexes, k: Ints, n: int, gain: float) -> tuple[Floats, Floats]:
        """The two columns for ReX + i ImX at bins k. Phase is in radians, in (-pi, pi]."""
        values = values + 0.0  # No -0.0, which would also turn a phase of pi into -pi.
        if self.scaling != "none":
            scale = self.divisors(k, n, gain)
            values.real /= scale
            values.imag /= scale
        return self.split(values)

    def decode(self, first: Floats, second: Floats, k: Ints, n: int, gain: float) -> Complexes:
        values = self.join(first, second)
        if self.scaling != "none":
            values *= self.divisors(k, n, gain)
        return values


def decibels(amplitude: Floats) -> Floats:
    """20 log10, with -inf for zero."""
    with np.errstate(divide="ignore"):
        return 20 * np.log10(amplitude)


def _complex(real: Floats, imaginary: Floats) -> Complexes:
    values = np.empty(real.shape, np.complex128)
    values.real, values.imag = real, imaginary
    return values


def _to_polar(values: Complexes) -> tuple[Floats, Floats]:
    return np.abs(values), np.arctan2(values.imag, values.real)


def _from_polar(magnitude: Floats, phase: Floats) -> Complexes:
    return _complex(magnitude * np.cos(phase), magnitude * np.sin(phase))


FormName = Literal["rect", "polar", "scaled", "amplitude", "db"]
FORMS: dict[FormName, Form] = {
    "rect": Form(("ReX", "ImX"), "none", lambda z: (z.real, z.imag), _complex),
    "polar": Form(("MagX", RADIANS), "none", _to_polar, _from_polar),
    "scaled": Form(("cos", "sin"), "basis", lambda z: (z.real, 0.0 - z.imag), lambda cos, sin: _complex(cos, -sin)),
    "amplitude": Form(("amplitude", RADIANS), "level", _to_polar, _from_polar),
    "db": Form(
        ("dB", RADIANS),
        "level",
        lambda z: (decibels(np.abs(z)), np.arctan2(z.imag, z.real)),
        lambda db, phase: _from_polar(10 ** (db / 20), phase),
    ),
}


def unwrap(phase: Floats) -> Floats:
    """Add whole turns so that neighbours differ by at most pi. Turns are counted, so no error builds up."""
    turns = np.cumsum(np.rint(np.diff(phase, prepend=phase[..., :1]) / (2 * np.pi)), axis=-1)
    return np.asarray(phase - 2 * np.pi * turns)
