"""Which bins become rows, and the columns that they get."""

from dataclasses import dataclass

import numpy as np

from ..dsp import axes
from ..dsp.forms import DEGREES, FORMS, RADIANS, unwrap
from ..errors import Failure
from ..model import Block, Floats, Ints, Scale, Slices, Spectrum


@dataclass(frozen=True)
class RowOptions:
    form: str
    axis: tuple[str, ...] | None = None
    band: tuple[float, float] | None = None
    top: int | None = None
    degrees: bool = False
    unwrap: bool = False


def band_rate(rate: float | None) -> float:
    if rate is None:
        raise Failure("--band is in Hz, but the sample rate is unknown; give --rate, or -r 1 for a band in f")
    return rate


def suffixed(names: tuple[str, ...], channels: list[str]) -> list[str]:
    return [f"{name}_{channel}" if len(channels) > 1 else name for channel in channels for name in names]


class Bins:
    """The bins of an n-point transform that --band keeps, and their axis columns."""

    def __init__(self, options: RowOptions, n: int, rate: float | None) -> None:
        self.n, self.rate, self._top = n, rate, options.top
        self._axes = (("f", "hz") if rate else ("f",)) if options.axis is None else options.axis
        if "hz" in self._axes and rate is None:
            raise Failure("--axis hz needs the sample rate, which is unknown; give --rate")
        self.names = ["k", *self._axes]
        self.kept = axes.bins_in_band(n, band_rate(rate), *options.band) if options.band else range(n // 2 + 1)
        if not self.kept:
            width = band_rate(rate) / n
            raise Failure(
                f"--band holds no bin: they lie {width:.6g} Hz apart, from 0 to {n // 2 * width:.6g} Hz; widen it"
            )
        self.per_frame = min(len(self.kept), self._top or len(self.kept))

    def columns(self, k: Ints) -> Block:
        return [k, *(axes.AXES[name](k, self.n, self.rate or 1.0) for name in self._axes)]

    def strongest(self, strength: Floats) -> Ints:
        """For (frames, channels, kept bins), the k of each frame's --top rows, in order. Ties go to the lower k."""
        best = strength.max(axis=1)
        bar = np.partition(best, -self.per_frame, axis=1)[:, -self.per_frame, None]
        room = self.per_frame - np.count_nonzero(best > bar, axis=1)[:, None]
        chosen = (best > bar) | ((best == bar) & (np.cumsum(best == bar, axis=1) <= room))
        return np.nonzero(chosen)[1].reshape(len(best), -1) + self.kept.start

    def scale(self, width: int) -> Scale:
        return Scale(self.names[-1], self.n, self.rate, self.kept, width)


class SpectrumRows:
    """Turns spectra into the rows of `analyze`'s table."""

    def __init__(self, options: RowOptions, bins: Bins, channels: list[str], gain: float) -> None:
        self._options, self._form, self.bins, self._gain = options, FORMS[options.form], bins, gain
        pair = tuple(DEGREES if options.degrees and name == RADIANS else name for name in self._form.columns)
        self.names = bins.names + suffixed(pair, channels)

    def slices(self, spectrum: Spectrum) -> Slices:
        """The rows of all frames, one frame after another."""
        values, bins = spectrum.values, self.bins
        top = None
        if bins.per_frame < len(bins.kept):
            band = np.abs(values[..., bins.kept.start : bins.kept.stop])
            band /= self._form.divisors(np.arange(bins.kept.start, bins.kept.stop), bins.n, self._gain)
            top = bins.strongest(band).ravel()
        by_channel = values.swapaxes(0, 1)
        unwrapped = unwrap(np.angle(by_channel + 0.0)) if self._options.unwrap else None

        def make(rows: slice) -> Block:
            at = np.arange(rows.start, rows.stop)
            frame = at // bins.per_frame if len(values) > 1 else 0
            k = at + (bins.kept.start - frame * bins.per_frame) if top is None else top[rows]
            first, second = self._form.encode(by_channel[:, frame, k], k, bins.n, self._gain)
            if unwrapped is not None:
                second = unwrapped[:, frame, k]
            if self._options.degrees:
                second = np.degrees(second)
            return bins.columns(k) + [column for pair in zip(first, second, strict=True) for column in pair]

        return Slices(len(values) * bins.per_frame, len(self.names), make)

    def amplitudes(self, block: Block) -> Floats:
        """Each row's amplitude in each channel, whatever the form."""
        block = block[-len(self.names) :]
        k, values = block[0], block[len(self.bins.names) :]
        first = np.array(values[::2])
        second = np.zeros(first.shape) if RADIANS in self._form.columns else np.array(values[1::2])
        magnitude = np.abs(self._form.decode(first, second, k, self.bins.n, self._gain))
        return magnitude / FORMS["amplitude"].divisors(k, self.bins.n, self._gain)
