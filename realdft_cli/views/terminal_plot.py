"""Charts for the terminal: their axes, labels and layout."""

import math
from dataclasses import replace

import numpy as np
from rich.cells import set_cell_size
from rich.text import Text

from . import canvas, ticks
from .canvas import Look
from .chart import Axis, Chart, Curves, Panel, Series, Spectrogram, Waves
from .text_table import shortened

LEAST_HEIGHT = 6
_INK, _MARK = "cyan", "bold magenta"  # Two of the theme's own colours, which read on light and on dark.
_ROW_STEPS = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5)
_DEPTH, _HEAT_DEPTH = 140, 80  # dB
_WAVE_WIDTH, _WAVE_HEIGHT = 17, 3


def draw(chart: Chart, width: int, height: int, look: Look) -> list[Text]:
    """At most `height` lines."""
    if isinstance(chart, Waves):
        return _waves(chart, width, height, look)
    if isinstance(chart, Spectrogram):
        return _spectrogram(chart, width, height, look)
    return _curves(chart, width, height, look)


def _curves(chart: Curves, width: int, height: int, look: Look) -> list[Text]:
    panels = chart.panels
    if panels[0].style != "points":
        panels = [replace(panel, series=[series]) for panel in panels for series in panel.series]
    room = height - 2
    titles = [f"{panel.label}, {panel.series[0].label}" if len(panels) > 1 else panel.label for panel in panels]
    if len(panels) > 1 and room // len(panels) < 5:
        titles = [f"{panels[0].label}, {len(panels)} channels together"]
        marks = [mark for panel in panels for mark in panel.marks]
        panels = [replace(panels[0], series=[panel.series[0] for panel in panels], marks=marks)]
    rows = room // len(panels) - 1
    everything = replace(
        panels[0], series=[s for panel in panels for s in panel.series], marks=[m for p in panels for m in p.marks]
    )
    bottom, step = _scale(everything, chart.axis, width, rows)
    every = 1 if rows <= 4 else 2
    labels = [
        ticks.label((bottom + row) * step, step) if (bottom + row) % every == 0 else "" for row in range(rows + 1)
    ]
    margin = max(map(len, labels))
    inner = width - margin - 2 - len(_unit(chart.axis))
    lines = []
    for title, panel in zip(titles, panels, strict=True):
        lines.append(Text(" " * (margin + 2) + shortened(title, width - margin - 2, "...", 0.6), "dim"))
        body = _panel(panel, chart.axis, bottom + 0.5, step, inner, rows, look)
        lines += [_framed(label, margin, row, look) for label, row in zip(reversed(labels[1:]), body, strict=True)]
    return lines + _ruler(chart.axis, labels[0] if panels[0].style in ("bars", "stems") else "", margin, inner, look)


def _scale(panel: Panel, axis: Axis, width: int, rows: int) -> tuple[int, float]:
    """(bottom, step): row r, counted from the axis as 0, is centred on (bottom + r) step, so ticks are true."""
    low, high = panel.y_range(_DEPTH)
    if panel.style in ("bars", "stems") and not panel.in_decibels:
        return 0, next(ticks.round_steps((high or 1) / (rows + 0.5), _ROW_STEPS))
    if panel.style == "bars":  # Only the tops of the columns show, so they alone set the floor.
        tops = np.concatenate(
            [canvas.column_extremes(axis.share(s.x), s.y, width, joined=False)[1] for s in panel.series]
        )
        low = max(low, float(tops[np.isfinite(tops)].min(initial=high)))
    if panel.in_decibels:
        low = min(low - 5, high - 20)
    headroom = bool(panel.marks) and rows > 3
    for step in ticks.round_steps(max(high - low, 1e-9 * abs(high)) / rows or 1 / rows, _ROW_STEPS):
        top, least = math.ceil(high / step - 0.5) + headroom, math.floor(low / step + 0.5)
        if (spare := rows - (top - least + 1)) >= 0:
            return top - rows + (0 if panel.in_decibels else spare // 2), step
    return -1, 1e308


def _panel(panel: Panel, axis: Axis, floor: float, step: float, width: int, height: int, look: Look) -> list[Text]:
    grid = [[" "] * width for _ in range(height)]
    parts = [(axis.share(series.x), np.maximum(series.y / step - floor, -0.5)) for series in panel.series]
    if panel.style in ("bars", "stems"):
        x, y = parts[0][0], np.max([y for _, y in parts], axis=0)
        layers = [canvas.bars(x, y, width, height, look, joined=panel.style == "bars")]
    else:
        layers = [canvas.line(x, y, width, height, look, joined=panel.style == "line") for x, y in parts]
    for layer in layers:
        for row, drawn in zip(grid, layer, strict=True):
            row[:] = [_merged(old, new) for old, new in zip(row, drawn, strict=True)]
    marked: list[tuple[int, int, int]] = []
    for x_mark, y_mark, text in panel.marks:
        if 0 <= (share := float(axis.share(np.array(x_mark)))) <= 1:
            text = ("▾" if look.unicode else "v") + text
            row_at = height - 1 - min(height - 1, max(0, math.ceil(y_mark / step - floor)))
            start = round(share * (width - 1))
            if start + len(text) > width:
                start, text = start - len(text) + 1, text[1:] + text[0]
            if not any(row_at == r and start < end and begin < start + len(text) for r, begin, end in marked):
                grid[row_at][start : start + len(text)] = text
                marked.append((row_at, start, start + len(text)))
    lines = [Text("".join(row).rstrip(), _INK) for row in grid]
    for row_at, begin, end in marked:
        lines[row_at].stylize(_MARK, begin, end)
    return lines


def _merged(old: str, new: str) -> str:
    return old if new == " " else chr(ord(old) | ord(new)) if old >= "\u2800" else new


def _framed(label: str, margin: int, row: Text, look: Look) -> Text:
    return Text.assemble((f"{label:>{margin}} " + ("│┤" if look.unicode else "|+")[bool(label)], "dim"), row)


def _unit(axis: Axis) -> str:
    """What stands at the end of the x axis."""
    return f" {axis.unit if axis.unit in ('Hz', 's', 'samples') else axis.label}"


def _ruler(axis: Axis, corner_label: str, margin: int, width: int, look: Look) -> list[Text]:
    """The x axis, and as many labels as fit under it."""
    corner, plain, tick = "└─┬" if look.unicode else "+-+"
    left, right = margin + 2, margin + 2 + width + len(_unit(axis))
    columns: list[int] = []
    labels = ""
    for choice in ticks.choices(axis, width // 7):
        columns = [round(float(axis.share(np.array(value))) * (width - 1)) for value, _ in choice]
        labels = ""
        for column, (_, text) in zip(columns, choice, strict=True):
            start = min(max(0, left + column - len(text) // 2), right - len(text))
            if labels and start < len(labels) + 2:
                break
            labels = labels.ljust(start) + text
        else:
            break
    rule = "".join(tick if column in columns else plain for column in range(width))
    return [Text(f"{corner_label:>{margin}} {corner}{rule}{_unit(axis)}", "dim"), Text(labels, "dim")]


def _spectrogram(chart: Spectrogram, width: int, height: int, look: Look) -> list[Text]:
    layers, tracks = chart.layers, chart.tracks
    if len(layers) > 1 and (height - 2) // len(layers) < 7:
        layers = [(f"strongest of {len(layers)} channels", np.max([cells for _, cells in layers], axis=0))]
        tracks = tracks and [Series("", np.concatenate([t.x for t in tracks]), np.concatenate([t.y for t in tracks]))]
    rows = (height - 2) // len(layers) - 1
    low, high = chart.level_range(_HEAT_DEPTH)
    labels: dict[int, str] = {}
    for choice in ticks.choices(chart.frequency, rows):
        labels = {min(rows - 1, int(chart.frequency.share(np.array(value)) * rows)): text for value, text in choice}
        if len(labels) == len(choice) <= rows // 2 + 1:
            break
    margin = max(map(len, labels.values()), default=0)
    inner = width - margin - 2 - len(_unit(chart.time))
    lines = []
    for at, (name, cells) in enumerate(layers):
        title = chart.frequency.title + (f", {name}" if len(chart.layers) > 1 or name.startswith("strongest") else "")
        key = Text.assemble((f"{low:.0f} ", "dim"), canvas.heat_key(look), (f" {high:.0f} dB", "dim"))
        title = " " * (margin + 2) + shortened(title, width - len(key) - margin - 3, "...", 0.6)
        lines.append(Text.assemble((set_cell_size(title, width - len(key)), "dim"), key if at == 0 else ""))
        body = canvas.heat((cells - low) / (high - low), inner, rows, look)
        if tracks:
            _mark_tracks(body, chart, tracks[at], look)
        lines += [_framed(labels.get(rows - 1 - row, ""), margin, text, look) for row, text in enumerate(body)]
    return lines + _ruler(chart.time, "", margin, inner, look)


def _mark_tracks(body: list[Text], chart: Spectrogram, track: Series, look: Look) -> None:
    across, up = chart.time.share(track.x), chart.frequency.share(track.y)
    shown = (up >= 0) & (up <= 1)
    width, height = len(body[0]), len(body)
    rows = height - 1 - np.minimum(up[shown] * height, height - 1).astype(int)
    for row, column in set(
        zip(rows.tolist(), np.minimum(across[shown] * width, width - 1).astype(int).tolist(), strict=True)
    ):
        text = body[row].plain
        body[row].plain = text[:column] + ("•" if look.unicode else "o") + text[column + 1 :]
        body[row].stylize("color(51)" if look.colours >= 256 else _MARK, column, column + 1)


def _waves(chart: Waves, width: int, height: int, look: Look) -> list[Text]:
    """Small panels on one scale, each cosine above its sine."""
    lines = []
    band = 2 * (_WAVE_HEIGHT + 1)
    if chart.signal and height >= 13:
        lines = _curves(Curves(chart.axis, [chart.signal]), width, min(9, max(6, height - band - 1)), look)
    across = min(len(chart.pairs), max(1, (width + 2) // (_WAVE_WIDTH + 2)))
    room = height - len(lines) - 1
    bands = max(1, min(room // band, -(-len(chart.pairs) // across)))
    rows = max(1, min(6, room // bands // 2 - 1))
    inner = (width + 2) // across - 2
    pairs = (
        sorted(chart.pairs[: bands * across], key=lambda pair: int(pair[0].label[2:]))
        if chart.signal
        else chart.pairs[: bands * across]
    )
    reach = max(float(np.abs(wave.y).max()) for pair in pairs for wave in pair) or 1.0
    middle = rows / 2 - look.unicode / 8  # On a dot, not between two, where a small wave would flicker.
    swing = middle * 0.999
    for first in range(0, len(pairs), across):
        for waves in zip(*pairs[first : first + across], strict=True):
            lines.append(Text("  ".join(wave.label.ljust(inner) for wave in waves).rstrip(), "dim"))
            drawn = [canvas.line(chart.axis.share(w.x), w.y / reach * swing + middle, inner, rows, look) for w in waves]
            lines += [Text("  ".join(row).rstrip(), _INK) for row in zip(*drawn, strict=True)]
    caption = f"each from {-reach:.4g} to {reach:.4g}"
    if len(pairs) < len(chart.pairs):
        caption += f"; the {'strongest' if chart.signal else 'first'} {len(pairs)} of {len(chart.pairs)} k (see -k)"
    return [*lines, Text(caption, "dim")]
