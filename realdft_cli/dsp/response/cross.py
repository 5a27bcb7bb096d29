"""The averaged spectra of an input x and its outputs y, and the cross-spectra between them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...model import Complexes, Floats
from ..spectra import welch


class Cross(NamedTuple):
    """Means over the frames, unscaled. Those of y are shaped (outputs, bins)."""

    xx: Floats
    yy: Floats
    xy: Complexes
    """conj(X) Y, as in `scipy.signal.csd(x, y)`."""
    xx_squared: Floats
    frames: int

    @property
    def coherence(self) -> Floats:
        return np.asarray(np.minimum((np.abs(self.xy) / np.sqrt(self.xx) / np.sqrt(self.yy)) ** 2, 1))

    @property
    def frames_that_count(self) -> Floats:
        """In each bin, how many frames the input's power is spread over. For steady noise that is half of them."""
        return self.frames * self.xx**2 / self.xx_squared


def averaged(batches: Iterable[Floats], window: Floats, detrend: str, points: int) -> Cross:
    """`batches` are shaped (frames, channels, size), and the first channel is the input."""

    def sums(batch: Floats) -> tuple[Floats, Complexes, Floats, int]:
        parts = welch.spectra(batch, window, detrend, points)
        x = parts[:, :1]
        xx = x.real[:, 0] ** 2 + x.imag[:, 0] ** 2
        return welch.summed_power(parts), (x.conj() * parts[:, 1:]).sum(axis=0), (xx * xx).sum(axis=0), len(batch)

    each = welch.mapped(sums, batches)
    power, xy, xx_squared, count = next(each)
    for more_power, more_xy, more_squared, more in each:
        power, xy, xx_squared, count = power + more_power, xy + more_xy, xx_squared + more_squared, count + more
    return Cross(power[0] / count, power[1:] / count, xy / count, xx_squared / count, count)
