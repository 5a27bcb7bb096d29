"""Charts as PNG and SVG, drawn by matplotlib."""

import io
import logging
import textwrap
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import Failure
from ..model import Table
from ..writers.names import plain
from . import charts, digest, ticks
from .chart import FEW_POINTS, Axis, Chart, Curves, Panel, Series, Spectrogram, Waves
from .extremes import pooled

_WIDTH, _DPI = 10, 120
_MOST_PANELS, _MOST_IN_LEGEND = 8, 12
_PAIRS, _PAIRS_WITH_ALL = 18, 130
_HEAT_DEPTH = 100  # dB
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # Users' names are text.
    "path.simplify": False,  # The points are already just the extremes.
    "svg.hashsalt": "realdft",
    "svg.fonttype": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "font.size": 10,
}


def draw(tables: list[Table], format: str, *, log: bool, everything: bool) -> memoryview:
    """One table's picture, or several `psd` tables' curves in one."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    drawn = [_chart(table, log) for table in tables]
    chart, (title, *phrases) = drawn[0], tables[0].summary()
    if len(tables) > 1:
        try:
            chart = charts.overlay(
                [(t.summary()[0], c) for t, c in zip(tables, drawn, strict=True) if isinstance(c, Curves)]
            )
        except ValueError as error:
            raise Failure(f"{error}, so they share no axis; give --rate, or --axis f") from error
        title = f"{len(tables)} inputs"
        phrases = [phrase for phrase in phrases if all(phrase in table.summary() for table in tables)]
    file = io.BytesIO()
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Such as that the font lacks a character of a name.
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        figure = Figure((_WIDTH, 5), _DPI, layout="constrained")
        chart = charts.relabelled(chart, plain)
        if isinstance(chart, Waves):
            phrases += _waves(figure, chart, _PAIRS_WITH_ALL if everything else _PAIRS)
        subtitle = textwrap.fill(plain(" · ".join(phrase.replace(" ", "\u00a0") for phrase in phrases)), 125)
        figure.suptitle(f"{plain(title)[-110:]}\n{subtitle}".strip(), fontsize=10)
        if isinstance(chart, Spectrogram):
            _spectrogram(figure, chart)
        elif isinstance(chart, Curves):
            _curves(figure, chart)
        figure.savefig(file, format=format, metadata={"Date": None} if format == "svg" else None)
    return file.getbuffer()


def _chart(table: Table, log: bool) -> Chart:
    seen = digest.start(table, most_rows=0, draw=True, log=log, of_levels=False).add_all(table.blocks)
    empty = Curves(Axis("frequency", "", 0, 1), [Panel("no tones", [])])
    return charts.chart(seen, log=log, of_levels=False) or empty


def _curves(figure: Figure, chart: Curves) -> None:
    panels = chart.panels
    if len(panels) > _MOST_PANELS:
        first = panels[0]
        series, marks = [s for p in panels for s in p.series], [m for p in panels for m in p.marks]
        panels = [Panel(first.label, series, first.style, first.in_decibels, marks)]
    figure.set_figheight(max(5, 1.2 + 2.4 * len(panels)))
    grid = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for at, (axes, panel) in enumerate(zip(grid, panels, strict=True)):
        _panel(axes, panel, chart.axis)
        if len({panel.label for panel in panels}) < len(panels):
            axes.set_title(panel.series[0].label, loc="left", fontsize=9)
        elif at == 0:
            _legend(axes, panel.series)
    _axis(grid[-1], chart.axis, "x", margin=0.015)


def _panel(axes: Axes, panel: Panel, axis: Axis) -> None:
    low, high = panel.y_range()
    floor = min(low - 5, high - 20) if panel.in_decibels else 0.0
    for at, series in enumerate(panel.series):
        shown = np.isfinite(axis.share(series.x))
        x, y, colour = series.x[shown], series.y[shown], f"C{at % 10}"
        y = np.maximum(y, floor) if panel.in_decibels else y
        alpha = 0.75 if len(panel.series) > 1 else 1.0
        if panel.style == "stems":
            axes.vlines(x, floor, y, colour, linewidth=1.2, alpha=alpha)
        if panel.style in ("stems", "points"):
            axes.plot(x, y, "o", color=colour, markersize=4 if len(x) <= FEW_POINTS else 2, alpha=alpha, clip_on=False)
        else:
            marker = "o" if len(x) <= FEW_POINTS else ""
            axes.plot(x, y, color=colour, linewidth=0.9, marker=marker, markersize=3, alpha=alpha)
    for x_mark, y_mark, text in panel.marks[:200]:
        axes.plot(x_mark, y_mark, "o", color="C3", markersize=5, fillstyle="none")
        if int(text) <= 10:
            label = f"{x_mark:.6g}{' Hz' * (axis.unit == 'Hz')}" if len(panel.marks) <= 5 else text
            axes.annotate(label, (x_mark, y_mark), (4, 5), textcoords="offset points", color="C3", fontsize=9)
    if panel.in_decibels:
        axes.set_ylim(floor, high + 0.08 * (high - floor))
    elif panel.style == "stems":
        axes.axhline(0, color="0.5", linewidth=0.8, zorder=1)
    axes.set_ylabel(panel.label)
    axes.grid(True)


def _legend(axes: Axes, series: list[Series]) -> None:
    if len(series) > 1:  # Labels are passed outright: matplotlib would drop those that start with an underscore.
        labels = [each.label[-60:] for each in series[:_MOST_IN_LEGEND]]
        more = f"first {len(labels)} of {len(series)}" if len(labels) < len(series) else None
        axes.legend(axes.get_lines()[: len(labels)], labels, loc="best", fontsize=9, title=more)


def _axis(axes: Axes, axis: Axis, which: str, margin: float = 0) -> None:
    line = axes.xaxis if which == "x" else axes.yaxis
    if axis.log:
        stretch = (axis.high / axis.low) ** margin
        limits = axis.low / stretch, axis.high * stretch
        axes.set(**{f"{which}scale": "log"})
        values, labels = zip(*next(ticks.choices(axis, 14), []) or [(axis.low, f"{axis.low:g}")], strict=True)
        line.set_ticks(values, labels)
        line.set_minor_formatter(ticker.NullFormatter())
    else:
        limits = axis.low - margin * (axis.high - axis.low), axis.high + margin * (axis.high - axis.low)
        if axis.label in ("k", "sample"):
            line.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 4, 5, 10]))
    axes.set(**{f"{which}lim": limits, f"{which}label": axis.title})


def _spectrogram(figure: Figure, chart: Spectrogram) -> None:
    figure.set_figheight(max(5, 1.2 + 2.8 * len(chart.layers)))
    grid = figure.subplots(len(chart.layers), sharex=True, squeeze=False)[:, 0]
    low, high = chart.level_range(_HEAT_DEPTH)
    images = []
    for at, (axes, (label, _)) in enumerate(zip(grid, chart.layers, strict=True)):
        # The cells are even in the axes' own coordinates, on a log axis too.
        place = {"extent": (0, 1, 0, 1), "transform": axes.transAxes, "aspect": "auto", "origin": "lower"}
        images.append(axes.imshow([[low]], "magma", vmin=low, vmax=high, interpolation="nearest", **place))
        if chart.tracks:
            axes.plot(chart.tracks[at].x, chart.tracks[at].y, ".", color="deepskyblue", markersize=3.5, rasterized=True)
        _axis(axes, chart.frequency, "y")
        if len(grid) > 1 or label.startswith("strongest"):
            axes.set_title(label, loc="left", fontsize=9)
    _axis(grid[-1], chart.time, "x")
    figure.colorbar(images[0], ax=list(grid), label="amplitude (dB)", pad=0.02)
    figure.draw_without_rendering()
    for axes, image, (_, cells) in zip(grid, images, chart.layers, strict=True):
        box = axes.get_window_extent()  # With more cells than pixels, matplotlib would drop some.
        size = min(len(cells), int(box.height) - 4), min(cells.shape[1], int(box.width) - 4)
        image.set_data(np.maximum(pooled(cells, *size), low))


def _waves(figure: Figure, chart: Waves, most: int) -> list[str]:
    """Returns a phrase for the title if waves were left out."""
    pairs = sorted(chart.pairs[:most], key=lambda pair: int(pair[0].label[2:])) if chart.signal else chart.pairs[:most]
    across = 1 if len(pairs) <= 5 else 3 if len(pairs) == 9 or len(pairs) > 12 else 2
    rows, above = -(-len(pairs) // across), 2 * bool(chart.signal)
    figure.set_figheight(1.2 + 1.25 * (rows + above))
    grid = figure.add_gridspec(rows + above, 2 * across)
    if chart.signal:
        axes = figure.add_subplot(grid[:above, :])
        _panel(axes, chart.signal, chart.axis)
        _legend(axes, chart.signal.series)
        _axis(axes, chart.axis, "x", margin=0.015)
    reach = 1.2 * (max(float(np.abs(wave.y).max()) for pair in pairs for wave in pair) or 1)
    n = chart.axis.high + 1
    for at, wave in enumerate(wave for pair in pairs for wave in pair):
        row, column = divmod(at, 2 * across)
        axes, colour = figure.add_subplot(grid[above + row, column]), f"C{at % 2}"
        axes.axhline(0, color="0.8", linewidth=0.8)
        if len(wave.x) <= FEW_POINTS:
            axes.plot(*_smooth(wave, at % 2), color=colour, linewidth=0.8, alpha=0.5)
            axes.plot(wave.x, wave.y, "o", color=colour, markersize=3 if len(wave.x) <= 32 else 1.5)
        else:
            axes.plot(wave.x, wave.y, color=colour, linewidth=0.8)
        axes.set(ylim=(-reach, reach), xlim=(-0.03 * n, n))
        axes.set_title(wave.label, loc="left", fontsize=9, pad=2)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
        axes.tick_params(labelsize=8, labelleft=column == 0, labelbottom=at + 2 * across >= 2 * len(pairs))
    which = "strongest" if chart.signal else "first"
    return [f"the {which} {len(pairs)} of {len(chart.pairs)} k (see -k and --all)"] * (len(pairs) < len(chart.pairs))


def _smooth(wave: Series, is_sine: int) -> tuple[Any, Any]:
    """The sinusoid that a wave's points lie on."""
    n, k, shape = len(wave.x), int(wave.label[2:]), np.sin if is_sine else np.cos
    at_points = shape(2 * np.pi * k * wave.x / n)
    power = at_points @ at_points
    x = np.linspace(0, n, 24 * k + 50)
    return x, (wave.y @ at_points / power if power > 1e-9 else 0) * shape(2 * np.pi * k * x / n)
