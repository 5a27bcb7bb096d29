"""What a steady tone, or a trend, leaves in the bins of a windowed transform.

With t = i - N/2, the tone Re(c exp(2 pi i v t / N)) has the unwindowed transform

    X[k] = (sin(pi v) / 2) (conj(c) (cot(pi (k + v) / N) + i) - c (cot(pi (k - v) / N) + i))

and a window that is a sum of cosines only mixes each bin with its few neighbours. So a tone can be fitted and
subtracted in the bins around it, exactly, at a cost that does not depend on N.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ...model import Complexes, Floats, Ints
from .. import backends, windows

_OWN_AND_MIRROR = np.array([[-1], [1]])
SHORTEST_WINDOWED = 8
"""Fewer samples leave a fit too little to go on."""
_LITTLE_LEAK, _LEAST_LEAK_REACH = 3e-4, 8
_PIECE = 1 << 13  # Bins at a time, which stay in the processor's cache.
_OFF_THE_BIN = 1e-11  # On a bin, the formula is zero times infinity. This near to it, it is right to as many digits.


class Shapes(NamedTuple):
    """Each is shaped (tones, 3, bins)."""

    bare: Complexes
    windowed: Complexes


class Lens:
    """A window of n samples, and what is seen through it. Bins are scaled so that a tone on one has its amplitude."""

    def __init__(self, name: str, n: int) -> None:
        self.n = n
        if n < SHORTEST_WINDOWED:
            name = "rect"
        elif name == "flattop":  # A flat top has no summit to climb, and a fit needs none for its level.
            name = "blackman-harris"
        self.name = name
        self._terms = np.array(windows.cosine_terms(name))
        signed = self._terms * (-1.0) ** np.arange(len(self._terms))
        self._taps = np.concatenate([signed[:0:-1] / 2, signed[:1], signed[1:] / 2]) / signed[0]
        self.noise_bandwidth = float(self._taps @ self._taps)
        """In bins: the power of all a tone's bins, over its amplitude squared."""
        self.lobe = 1 + int(np.count_nonzero(np.abs(self._terms[1:]) > 0.01 * self._terms[0]))
        """The main lobe reaches this many bins to either side."""

    @cached_property
    def weights(self) -> Floats:
        return windows.cosine_sum(tuple(self._terms), self.n)

    @cached_property
    def leak_reach(self) -> int:
        """Bins. Tones that lie farther apart hardly pull each other, and need not be fitted together."""
        distances = np.arange(len(self._taps) + _LEAST_LEAK_REACH, 256)
        return int(distances[self.sidelobe(distances) > _LITTLE_LEAK].max(initial=distances[0]))

    @cached_property
    def lean_to_bins(self) -> float:
        """What (a[k+1] - a[k-1]) / (a[k-1] + 2 a[k] + a[k+1]) is multiplied by to give a tone's distance from k.

        Under Hann that is exact. Under other windows it is made right halfway between bins.
        """
        near, far = self.sidelobe(np.array([0, 1]))
        return float((3 * near + far) / (near - far) / 2)

    def spectrum(self, x: Floats) -> tuple[Complexes, float]:
        """The windowed bins of x less its weighted mean, and that mean.

        The window is applied to the bins, piece by piece and in place, which spares a long signal two copies.
        """
        bins, side = backends.forward(x), len(self._taps) // 2
        mean = float((self._at(bins, np.arange(-side, side + 1)) @ self._taps).real) / self.n
        bins[0] -= mean * self.n
        before, past_the_end = self._at(bins, np.arange(-side, 0)), self._at(bins, len(bins) + np.arange(side))
        for first in range(0, len(bins), _PIECE):
            piece = bins[first : first + _PIECE]
            after = np.concatenate([bins[first + len(piece) :][:side], past_the_end])[:side]
            widened = np.concatenate([before, piece, after])
            before = widened[len(piece) : len(piece) + side]
            np.multiply(self._through_the_window(widened).windowed, 2 / self.n, out=piece)
        return bins, mean

    def _at(self, bins: Complexes, k: Ints) -> Complexes:
        """A real signal's transform at any k, from its first half."""
        k = k % self.n
        values = bins[np.minimum(k, self.n - k)]
        return np.where(2 * k > self.n, values.conj(), values)

    def tones(self, whole: Ints, cycles: Floats, phasor: Complexes, half: int) -> Shapes:
        """For each tone, the bins up to `half` to either side of the bin `whole` near it.

        Its three shapes are what its cosine leaves, what its sine leaves, and how their share of its phasor changes
        with v.
        """
        n = self.n
        own, mirror, turn = self._cotangents(whole, cycles, half)
        sin, cos = turn.imag, np.pi * turn.real
        difference, total = mirror - own, mirror + own
        direction = np.exp(1j * np.angle(phasor))[:, None]
        cosine_change = cos * difference - (np.pi / n) * sin * (2 + own * own + mirror * mirror)
        sine_change = ((np.pi / n) * sin * difference - cos) * total
        shapes = np.zeros((len(cycles), 3, own.shape[1]), np.complex128)
        shapes.real[:, 0], shapes.real[:, 1], shapes.imag[:, 1] = sin * difference, 2 * sin, -sin * total
        shapes.real[:, 2] = direction.real * cosine_change + direction.imag * 2 * cos
        shapes.imag[:, 2] = direction.imag * sine_change
        return self._through_the_window(shapes)

    def footprints(self, cycles: Floats, phasor: Complexes, half: int) -> Complexes:
        """The windowed bins of each tone, up to `half` to either side of its nearest."""
        own, mirror, turn = self._cotangents(np.rint(cycles), cycles, half)
        weight = turn.imag * phasor[:, None]
        return self._through_the_window(weight.conj() * mirror - weight * own + 2 * weight.imag).windowed

    def trend(self, half: int) -> Shapes:
        """As for one tone at DC, whose three shapes are an offset, a ramp and a parabola. The last two have no mean."""
        k = self._offsets(half) % self.n
        z = np.exp(k * (-2j * np.pi / self.n))
        ramp = np.divide(2 / self.n, z - 1, out=np.zeros_like(z), where=k != 0)
        return self._through_the_window(np.array([[2.0 * (k == 0), ramp, -z * ramp * ramp]]))

    def sidelobe(self, bins: Floats | Ints) -> Floats:
        """The most that a tone of amplitude 1 and its mirror image leave half a bin further than so many away."""
        offsets = np.arange(len(self._taps)) - len(self._taps) // 2
        return np.asarray(2 / np.pi * np.abs(1 / (bins[..., None] + 0.5 + offsets) @ self._taps))

    def noise_correlation(self, apart: Ints) -> Floats:
        """Of white noise in two bins that lie so far apart."""
        overlaps = np.correlate(self._taps, self._taps, "full")[len(self._taps) - 1 :] / self.noise_bandwidth
        return np.append(overlaps, 0)[np.minimum(np.abs(apart), len(overlaps))]

    def _cotangents(self, whole: Floats | Ints, cycles: Floats, half: int) -> tuple[Floats, Floats, Complexes]:
        """The formula's two, and exp(i pi v) / N."""
        n, nearest = self.n, np.rint(cycles)
        part = cycles - nearest
        part[np.abs(part) < _OFF_THE_BIN] = _OFF_THE_BIN
        # cot has a period of N bins. Whole periods are taken off first, since its poles need every digit.
        steps = self._offsets(half) + (whole + _OWN_AND_MIRROR * nearest)[:, :, None]
        steps -= np.rint(steps / n) * n
        steps += (_OWN_AND_MIRROR * part)[:, :, None]
        own, mirror = 1 / np.tan(steps * (np.pi / n))
        return own, mirror, (np.exp(1j * np.pi * part) * ((1 - 2 * (nearest % 2)) / n))[:, None]

    def _offsets(self, half: int) -> Ints:
        """With the neighbours that the window mixes in."""
        reach = half + len(self._taps) // 2
        return np.arange(-reach, reach + 1)

    def _through_the_window(self, shapes: Complexes) -> Shapes:
        middle = len(self._taps) // 2
        width = shapes.shape[-1] - 2 * middle
        windowed = bare = shapes[..., middle : middle + width]
        for at, tap in enumerate(self._taps[:middle]):
            windowed = windowed + tap * (shapes[..., at : at + width] + shapes[..., 2 * middle - at :][..., :width])
        return Shapes(bare, windowed)


lens_for = lru_cache(maxsize=2)(Lens)
"""The files of a batch are often of one length."""
