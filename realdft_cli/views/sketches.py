"""A sketch follows a table's blocks, keeps what its chart needs in bounded memory, and then gives the drawing.

There is one for each kind of chart.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from ..dsp.forms import decibels
from ..model import Floats
from ..system.machine import require_memory
from ..table import (
    Bars,
    BinRange,
    Block,
    Chart,
    Column,
    Curves,
    Levels,
    Marks,
    Points,
    Slices,
    Spectrogram,
    Table,
    Waves,
)
from . import dust
from .drawing import (
    FEW_POINTS,
    Axis,
    CurveDrawing,
    Drawing,
    HeatDrawing,
    Layer,
    Mark,
    Panel,
    Series,
    Style,
    Wave,
    WaveDrawing,
)
from .extremes import Mosaic, Outline
from .kept_rows import KeptRows

_MOST_LAYERS = 4  # More spectrograms than this do not fit a page, so the strongest of all channels is drawn.
_MOSAIC_ROWS = 512
_MOST_MARKS = 50_000
_MANY_PANELS, _SHARE_OF_MANY_PANELS = 3, 0.8
_MOST_COLOURS = 10
_BYTES_A_WAVE_POINT, _MOST_WAVE_POINTS = 40, 20_000
_POINTS_MARGIN = 0.1  # Of a point's x, left free beside it.


class Sketch(ABC):
    screen_share = 0.6
    """How much of the screen it takes where the rows do not all fit."""
    insists_on_share = False
    """Whether it takes that share even so that a few rows which would have fitted do not."""
    yields_to_rows = False
    """Whether it gives up all its room if every row then fits."""

    @abstractmethod
    def add(self, block: Block) -> None: ...

    @abstractmethod
    def drawing(self) -> Drawing | None:
        """None where there is nothing to draw."""


def start_sketch(table: Table, chart: Chart, *, log: bool) -> Sketch:
    """`log` asks for a logarithmic frequency axis."""
    match chart:
        case Curves():
            return _CurvesSketch(table, chart, log)
        case Levels():
            return _LevelsSketch(table, chart, log)
        case Spectrogram():
            return _SpectrogramSketch(table, chart, log)
        case Marks():
            return _MarksSketch(table, chart, log)
        case Points():
            return _PointsSketch(table, chart, log)
        case Bars():
            return _BarsSketch(table, chart, log)
        case Waves():
            return _WavesSketch(table, chart)


def overlay(drawings: list[tuple[str, CurveDrawing]]) -> CurveDrawing:
    """The curves of several inputs, each with its name, in one panel. A ValueError says why they cannot share it."""
    axes = [drawing.axis for _, drawing in drawings]
    if len({(axis.label, axis.unit) for axis in axes}) > 1:
        raise ValueError("some inputs have a sample rate and some have none")
    panels = [(name, panel) for name, drawing in drawings for panel in drawing.panels]
    series = [
        each._replace(label=f"{name}, {each.label}" if len(panel.series) > 1 else name)
        for name, panel in panels
        for each in panel.series
    ]
    first = panels[0][1]
    unit = first.unit if len({panel.unit for _, panel in panels}) == 1 else "each input's unit"
    axis = replace(axes[0], low=min(axis.low for axis in axes), high=max(axis.high for axis in axes))
    return CurveDrawing(axis, [replace(first, unit=unit, series=series)])


def channel_label(name: str) -> str:
    return f"channel {name}" if name.isdecimal() else name


def _start_outline(table: Table, bins: BinRange | None) -> Outline:
    if isinstance(table.blocks, Slices):
        return Outline(table.blocks.rows)
    return Outline(len(bins.k) if bins else 0)


def _axis_of_bins(x: Column, bins: BinRange, log: bool) -> Axis:
    """Over all the bins, also where only a few have rows. A log axis begins at the second, if the first is DC."""
    return Axis.around(x, bins.place(np.array([*bins.k[:2], bins.k[-1]], np.float64)), log)


class _CurvesSketch(Sketch):
    def __init__(self, table: Table, chart: Curves, log: bool) -> None:
        self._chart, self._log = chart, log
        self._x = table.place_of(chart.x)
        self._y = [table.place_of(column) for column in chart.y]
        self._outline = _start_outline(table, chart.bins)
        if len({column.label or column.name for column in chart.y}) >= _MANY_PANELS:
            self.screen_share = _SHARE_OF_MANY_PANELS

    def add(self, block: Block) -> None:
        self._outline.add(block[self._x], np.array([block[at] for at in self._y], np.float64))

    def drawing(self) -> Drawing | None:
        if not self._outline.count:
            return None
        chart = self._chart
        x, y = self._outline.points()
        curves = dust.swept_columns(list(chart.y), list(y), np.array([dust.largest(row) for row in y]))
        if chart.style == "spectrum":
            curves = self._without_silent_points(curves, is_every_row=len(x) == self._outline.count)
        by_panel: dict[Any, list[tuple[Column, Floats]]] = {}
        for column, curve in zip(chart.y, curves, strict=True):
            key = column if chart.style == "waveform" else (column.label or column.name, column.unit)
            by_panel.setdefault(key, []).append((column, curve))
        axis = _axis_of_bins(chart.x, chart.bins, self._log) if chart.bins else Axis.around(chart.x, x, self._log)
        return CurveDrawing(axis, [self._panel(x, members) for members in by_panel.values()])

    def _without_silent_points(self, curves: list[Floats], *, is_every_row: bool) -> list[Floats]:
        """A channel's first column is its level. Where that is dust, the phase means nothing."""
        is_silent: dict[str | None, Any] = {}
        cleaned = []
        for column, curve in zip(self._chart.y, curves, strict=True):
            if column.quantity == "dB":
                curve = np.where(curve <= curve.max() + decibels(np.array(dust.DUST)), -np.inf, curve)
            is_silent.setdefault(column.channel, curve == (-np.inf if column.quantity == "dB" else 0))
            if column.quantity == "phase" and is_every_row:
                curve = np.where(is_silent[column.channel], 0, curve)
            cleaned.append(curve)
        return cleaned

    def _panel(self, x: Floats, members: list[tuple[Column, Floats]]) -> Panel:
        first = members[0][0]
        per_decade = 0
        if self._chart.logarithmic and first.quantity in ("linear", "power"):
            per_decade = 10 if first.quantity == "power" else 20
        series = [
            Series(channel_label(column.channel or ""), x, decibels(y) * per_decade / 20 if per_decade else y)
            for column, y in members
        ]
        in_decibels = first.quantity == "dB" or bool(per_decade)
        return Panel(first.label or first.name, first.unit, series, self._style(), in_decibels, [], per_decade)

    def _style(self) -> Style:
        bins, count = self._chart.bins, self._outline.count
        if bins and count < len(bins.k):  # A line would pass over the rows that were left out.
            return "stems"
        if self._chart.style == "spectrum":
            return "stems" if count <= FEW_POINTS else "spectrum"
        return "line"


class _LevelsSketch(Sketch):
    yields_to_rows = True

    def __init__(self, table: Table, chart: Levels, log: bool) -> None:
        self._table, self._chart, self._log = table, chart, log
        self._x = table.place_of(chart.x)
        self._outline = _start_outline(table, chart.bins)

    def add(self, block: Block) -> None:
        assert self._table.levels
        self._outline.add(block[self._x], self._table.levels(block))

    def drawing(self) -> CurveDrawing:
        """A panel for each channel."""
        chart, count = self._chart, self._outline.count
        x, y = self._outline.points()
        in_decibels = len(chart.bins.k) > FEW_POINTS if chart.in_decibels is None else chart.in_decibels
        style: Style = "stems" if count <= FEW_POINTS or count < len(chart.bins.k) else "spectrum"
        panels = []
        for channel, levels in zip(self._table.channels, map(dust.swept, y), strict=True):
            unit = channel.unit
            if in_decibels:
                levels, unit = decibels(levels), f"dB re 1 {unit}" if unit else "dB"
            series = Series(channel_label(channel.name), x, levels)
            panels.append(Panel("amplitude", unit, [series], style, in_decibels))
        return CurveDrawing(_axis_of_bins(chart.x, chart.bins, self._log), panels)


class _SpectrogramSketch(Sketch):
    yields_to_rows = True

    def __init__(self, table: Table, chart: Spectrogram, log: bool) -> None:
        self._table, self._chart = table, chart
        self._frame, self._time, self._k = map(table.place_of, (chart.frame, chart.time, chart.k))
        self.is_merged = len(table.channels) > _MOST_LAYERS
        self._log = log or chart.x.quantity == "period"
        lowest = 1 if self._log else 0
        first, last = max(chart.bins.k[0], lowest), max(chart.bins.k[-1], lowest)
        edges = (np.geomspace if self._log else np.linspace)(first - 0.5, last + 0.5, _MOSAIC_ROWS + 1)
        first_bins = np.minimum(np.ceil(edges[:-1]), np.rint(edges[1:] - 1e-9)).astype(np.int64)
        self._mosaic = Mosaic(1 if self.is_merged else len(table.channels), first_bins)
        self._ends = chart.bins.place(edges[[0, -1]])
        self._first_time = self._last_time = 0.0

    def add(self, block: Block) -> None:
        assert self._table.levels
        levels = self._table.levels(block)
        if not self._mosaic.frames:
            self._first_time = block[self._time][0]
        self._last_time = block[self._time][-1]
        self._mosaic.add(block[self._frame], block[self._k], levels.max(axis=0)[None] if self.is_merged else levels)

    def drawing(self) -> HeatDrawing:
        channels, frames = self._table.channels, self._mosaic.frames
        cells = decibels(self._mosaic.cells())
        if self._ends[0] > self._ends[1]:  # A period falls as k rises.
            cells = cells[:, ::-1]
        labels = [channel_label(channel.name) for channel in channels]
        if self.is_merged:
            labels = [f"strongest of {len(channels)} channels"]
        first, last = self._first_time, self._last_time
        half_hop = (last - first) / (frames - 1) / 2 if frames > 1 else first
        time = Axis.around(self._chart.time, np.array([first - half_hop, last + half_hop]))
        layers = [Layer(label, layer) for label, layer in zip(labels, cells, strict=True)]
        return HeatDrawing(time, Axis.around(self._chart.x, self._ends, self._log), layers, len(channels))


class _MarksSketch(Sketch):
    def __init__(self, table: Table, chart: Marks, log: bool) -> None:
        assert chart.backdrop.chart
        self._chart = chart
        self._rows = KeptRows(chart.rows or table, _MOST_MARKS)
        for block in chart.rows.blocks if chart.rows else ():
            self._rows.add(block)
        self._backdrop = start_sketch(chart.backdrop, chart.backdrop.chart, log=log)
        self._is_whole = isinstance(chart.backdrop.blocks, Slices)

    def add(self, block: Block) -> None:
        if not self._chart.rows:
            self._rows.add(block)
        if not self._is_whole:
            self._take_backdrop()

    def drawing(self) -> Drawing | None:
        self._take_backdrop()
        chart, behind = self._chart, self._backdrop.drawing()
        x, y, text, channel = map(self._rows.values, (chart.x, chart.y, chart.text, chart.channel))
        owns = [np.flatnonzero(channel == each.name) for each in chart.backdrop.channels]
        if isinstance(behind, HeatDrawing) and chart.time:
            time = self._rows.values(chart.time)
            if len(behind.layers) < len(owns):
                owns = [np.arange(len(x))]
            tracks = [Series("tones", time[own], x[own]) for own in owns]
            layers = [layer._replace(track=track) for layer, track in zip(behind.layers, tracks, strict=True)]
            return replace(behind, layers=layers)
        assert isinstance(behind, CurveDrawing)
        panels = [
            replace(
                panel,
                style="spectrum",
                marks=[Mark(x[at], y[at], str(text[at]), bool(chart.rows)) for at in own[np.isfinite(y[own])]],
            )
            for panel, own in zip(behind.panels, owns, strict=True)
        ]
        return replace(behind, panels=panels)

    def _take_backdrop(self) -> None:
        for block in self._chart.backdrop.blocks:
            self._backdrop.add(block)


class _PointsSketch(Sketch):
    screen_share = 0.0  # The rows say which input each point is from, so on a screen they are worth more.

    def __init__(self, table: Table, chart: Points, log: bool) -> None:
        self._chart, self._log = chart, log
        self._rows = KeptRows(table, _MOST_MARKS)

    def add(self, block: Block) -> None:
        self._rows.add(block)

    def drawing(self) -> Drawing | None:
        if not self._rows.count:
            return None
        chart = self._chart
        along = next((column for column in chart.x if not np.isnan(self._rows.values(column)).any()), chart.x[-1])
        x, y, colour = map(self._rows.values, (along, chart.y, chart.colour))
        labels = list(dict.fromkeys(colour.tolist()))
        series = [Series("all", x, y)]
        if len(labels) <= _MOST_COLOURS:
            series = [Series(label, x[colour == label], y[colour == label]) for label in labels]
        axis = Axis.around(along, np.concatenate([x * (1 - _POINTS_MARGIN), x * (1 + _POINTS_MARGIN)]), self._log)
        label = chart.y.label or chart.y.name
        return CurveDrawing(axis, [Panel(label, chart.y.unit, series, "points", chart.y.quantity == "dB")])


class _BarsSketch(Sketch):
    def __init__(self, table: Table, chart: Bars, log: bool) -> None:
        self._chart, self._log = chart, log or chart.logarithmic
        self._rows = KeptRows(table, _MOST_MARKS)

    def add(self, block: Block) -> None:
        self._rows.add(block)

    def drawing(self) -> Drawing | None:
        if not self._rows.count:
            return None
        chart = self._chart
        low, high, y = map(self._rows.values, (chart.low, chart.high, chart.y))
        telling = [names for names in map(self._rows.values, chart.owners) if len(set(names)) > 1]
        labels = np.array(
            [", ".join(map(channel_label, names)) for names in zip(*telling, strict=True)] or [""] * len(y)
        )
        edges = np.column_stack([low, high])
        axis = Axis.around(chart.x, edges.ravel(), self._log and bool(low.all()))
        series = [
            Series(label, edges[labels == label].ravel(), y[labels == label].repeat(2))
            for label in dict.fromkeys(labels.tolist())
        ]
        return CurveDrawing(axis, [Panel(chart.y.label, chart.y.unit, series, "bars", in_decibels=True)])


class _WavesSketch(Sketch):
    screen_share = 0.7
    insists_on_share = True

    def __init__(self, table: Table, chart: Waves) -> None:
        self._chart = chart
        self._columns = [column for column in table.columns if column.role == "value"]
        self._x = table.place_of(chart.x)
        self._y = [at for at, column in enumerate(table.columns) if column.role == "value"]
        self._outline = _start_outline(table, None)
        points = min(table.blocks.rows, _MOST_WAVE_POINTS) if isinstance(table.blocks, Slices) else 0
        require_memory(_BYTES_A_WAVE_POINT * points * len(self._y), "drawing every wave", "choose a few with -k")

    def add(self, block: Block) -> None:
        self._outline.add(block[self._x], np.array([block[at] for at in self._y]))

    def drawing(self) -> Drawing:
        chart = self._chart
        x, y = self._outline.points()
        series = {column: Series(column.name, x, row) for column, row in zip(self._columns, dust.swept(y), strict=True)}
        waves = [Wave(pair.k, series[pair.cosine], series[pair.sine]) for pair in chart.pairs]
        signal = None
        if chart.signal and chart.total:
            whole, total = series[chart.signal], series[chart.total]
            adds_up = np.allclose(total.y, whole.y, rtol=0, atol=1e-9 * np.abs(whole.y).max())
            signal = Panel(chart.signal.name, chart.signal.unit, [whole] if adds_up else [whole, total])
            waves.sort(key=_amplitude, reverse=True)
        return WaveDrawing(Axis.around(chart.x, x), waves, signal)


def _amplitude(wave: Wave) -> float:
    """Rounded, so that waves which are equal but for rounding error stay in the order of k."""
    return float(f"{np.hypot(wave.cosine.y, wave.sine.y).max():.9g}")
