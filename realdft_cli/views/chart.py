"""What is to be drawn, be it in the terminal or in a picture, and the scales that both share."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..model import Floats

DUST = 1e-12
"""Of the largest value. Anything smaller is rounding error, and is shown as zero."""
FEW_POINTS = 130


def swept(values: Floats, least: Floats | float | None = None) -> Floats:
    """`values` with zero for those below `least`, by default for their own dust."""
    return np.where(np.abs(values) < (DUST * np.abs(values).max() if least is None else least), 0, values)


@dataclass(frozen=True)
class Series:
    label: str
    x: Floats
    y: Floats


@dataclass(frozen=True)
class Panel:
    label: str
    series: list[Series]
    style: Literal["stems", "bars", "line", "points"] = "line"
    """`bars` rise from the floor, as a spectrum does; `stems` are bars that are few."""
    in_decibels: bool = False
    marks: list[tuple[float, float, str]] = field(default_factory=list)

    def y_range(self, depth: float = 200) -> tuple[float, float]:
        """Of the finite values; in dB, no more than `depth` below the top."""
        values = np.concatenate([*(series.y for series in self.series), [y for _, y, _ in self.marks]])
        values = values[np.isfinite(values)]
        if not len(values):
            return (-120.0, 0.0) if self.in_decibels else (0.0, 1.0)
        low, high = float(values.min()), float(values.max())
        return (max(low, high - depth), high) if self.in_decibels else (low, high)


@dataclass(frozen=True)
class Axis:
    label: str
    unit: str
    low: float
    high: float
    log: bool = False

    @staticmethod
    def around(label: str, unit: str, values: Floats, log: bool = False) -> "Axis":
        log = log and bool((np.isfinite(values) & (values > 0)).any())
        values = values[np.isfinite(values) & ((values > 0) | (not log))]
        low, high = (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)
        if low == high:
            low, high = (low / 2, high * 2) if log or low > 0 else (low, low + 0.5)
        return Axis(label, unit, low, high, log)

    def share(self, values: Floats) -> Floats:
        """0 at the low end and 1 at the high end. NaN for what a log axis cannot show."""
        if not self.log:
            return (values - self.low) / (self.high - self.low)
        return np.log(np.where(values > 0, values, np.nan) / self.low) / math.log(self.high / self.low)

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


@dataclass(frozen=True)
class Curves:
    axis: Axis
    panels: list[Panel]


@dataclass(frozen=True)
class Waves:
    """Basis functions, as (cosine, sine) pairs, under the signal that they add up to if there is one."""

    axis: Axis
    pairs: list[tuple[Series, Series]]
    """In the order in which they deserve room."""
    signal: Panel | None


@dataclass(frozen=True)
class Spectrogram:
    time: Axis
    frequency: Axis
    layers: list[tuple[str, Floats]]
    """(label, dB by row and column), the first row being the lowest."""
    tracks: list[Series]
    """Tones to mark, for each layer."""

    def level_range(self, depth: float) -> tuple[float, float]:
        top = max(float(cells.max()) for _, cells in self.layers)
        top = 10.0 * math.ceil(top / 10 - 0.01) if math.isfinite(top) else 0.0
        return top - depth, top


Chart = Curves | Waves | Spectrogram
