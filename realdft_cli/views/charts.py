"""Which chart each kind of table gets."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from ..dsp import welch
from ..dsp.forms import decibels
from ..model import Floats, Scale, Table
from .chart import DUST, FEW_POINTS, Axis, Chart, Curves, Panel, Series, Spectrogram, Waves, swept
from .digest import Digest, Frames, Traces, positions

_AXIS_UNITS = {"k": ("k", ""), "f": ("f", "cycles/sample"), "omega": ("omega", "rad/sample"), "hz": ("frequency", "Hz")}
_LEVEL = "amplitude (dB)"


def chart(digest: Digest, *, log: bool, of_levels: bool) -> Chart | None:
    table, drawn = digest.table, digest.drawn
    if isinstance(drawn, Frames):
        return _spectrogram(digest, drawn)
    if drawn is None:
        return _tones_of_files(digest, log) if digest.tones and digest.tones.count else None
    if table.kind == "basis":
        return _waves(table, drawn)
    if table.kind == "signal":
        return _waveform(table, drawn)
    if table.kind == "psd":
        return _density(table, drawn, log)
    return _levels(digest, drawn, log) if of_levels or table.backdrop else _columns(table, drawn, log)


def overlay(charts: list[tuple[str, Curves]]) -> Curves:
    """Several inputs' curves in one panel."""
    if len({curves.axis.title for _, curves in charts}) > 1:
        raise ValueError("some inputs have a sample rate and some have none")
    series = [
        replace(each, label=f"{name}, {each.label}" if len(curves.panels[0].series) > 1 else name)
        for name, curves in charts
        for each in curves.panels[0].series
    ]
    axes, first = [curves.axis for _, curves in charts], charts[0][1]
    axis = replace(first.axis, low=min(axis.low for axis in axes), high=max(axis.high for axis in axes))
    return Curves(axis, [replace(first.panels[0], series=series)])


def _frequency_axis(scale: Scale, x: Floats, log: bool) -> Axis:
    if scale.axis == "period":
        return Axis.around("period", "s" if scale.rate else "samples", x, log=True)
    return Axis.around(*_AXIS_UNITS[scale.axis], x, log)


def _bins_axis(scale: Scale, log: bool) -> Axis:
    """Over all the bins of the band, also where --top keeps a few."""
    return _frequency_axis(scale, positions(scale, np.array([*scale.bins[:2], scale.bins[-1]], np.float64)), log)


def _channel_labels(table: Table) -> list[str]:
    record = table.record()
    names = record.get("channel_names") or map(str, range(1, record["channels"] + 1))
    return [f"channel {name}" if name.isdecimal() else name for name in names]


def _series(table: Table, x: Floats, y: Floats) -> list[Series]:
    return [Series(label, x, row) for label, row in zip(_channel_labels(table), y, strict=True)]


def _style(scale: Scale, traces: Traces) -> Literal["stems", "bars"]:
    return "stems" if traces.count <= FEW_POINTS or traces.count < len(scale.bins) else "bars"


def _levels(digest: Digest, traces: Traces, log: bool) -> Curves:
    """Amplitude, whatever the form: in dB, unless the form is amplitude or the bins are few."""
    table = digest.table.backdrop or digest.table
    assert table.scale
    x, y = traces.points()
    form = "db" if digest.tones else table.record()["form"]
    in_decibels = form == "db" or (form != "amplitude" and len(table.scale.bins) > FEW_POINTS)
    series = _series(table, x, decibels(swept(y)) if in_decibels else swept(y))
    axis = _bins_axis(table.scale, log)
    if not digest.tones:
        return Curves(
            axis, [Panel(_LEVEL if in_decibels else "amplitude", series, _style(table.scale, traces), in_decibels)]
        )
    tones = digest.tones.by_name()
    panels = []
    for name, each in zip(table.record()["channel_names"], series, strict=True):
        own = tones["channel"] == name
        marks = zip(tones[table.scale.axis][own], tones["dB"][own], map(str, tones["rank"][own]), strict=True)
        panels.append(Panel(_LEVEL, [each], "bars", True, list(marks)))
    return Curves(axis, panels)


def _columns(table: Table, traces: Traces, log: bool) -> Curves:
    """The form's two columns, as two panels."""
    assert table.scale
    x, y = traces.points()
    first, second = y[::2], y[1::2]
    suffix = f"_{table.record()['channel_names'][0]}" if len(first) > 1 else ""
    labels = [name.removesuffix(suffix) for name in table.names[traces.first : traces.first + 2]]
    in_decibels = labels[0] == "dB"
    if not labels[1].startswith("phase"):
        first, second = (swept(part, DUST * float(np.abs(y).max())) for part in (first, second))
    else:
        dust = first <= (first.max() + decibels(np.array(DUST)) if in_decibels else first.max() * DUST)
        first = np.where(dust, -np.inf if in_decibels else 0, first)
        second = np.where(dust, 0, second) if len(x) == traces.count else second
        labels = [_LEVEL if in_decibels else labels[0], f"phase ({labels[1].removeprefix('phase_')})"]
    style = _style(table.scale, traces)
    panels = [
        Panel(labels[0], _series(table, x, first), style, in_decibels),
        Panel(labels[1], _series(table, x, second), style),
    ]
    return Curves(_bins_axis(table.scale, log), panels)


def _density(table: Table, traces: Traces, log: bool) -> Curves:
    """Always in dB: on a linear scale the noise floor, which is what `psd` is for, would not show."""
    assert table.scale
    x, y = traces.points()
    form = welch.FORMS[table.record()["form"]]
    label = f"psd (dB/{'Hz' if table.scale.rate else 'f'})" if form.is_density else f"average {_LEVEL}"
    style: Literal["stems", "line"] = "stems" if traces.count < len(table.scale.bins) else "line"
    panel = Panel(label, _series(table, x, decibels(swept(form.to_root(y)))), style, True)
    return Curves(_bins_axis(table.scale, log), [panel])


def _waveform(table: Table, traces: Traces) -> Curves:
    x, y = traces.points()
    axis = Axis.around("time", "s", x) if "time" in table.names else Axis.around("sample", "", x)
    return Curves(axis, [Panel("x", [series]) for series in _series(table, x, swept(y))])


def _waves(table: Table, traces: Traces) -> Waves:
    x, y = traces.points()
    series = [Series(name, x, row) for name, row in zip(table.names[1:], swept(y), strict=True)]
    signal = None
    if table.names[-1] == "x":
        *series, total, whole = series
        is_whole = np.allclose(total.y, whole.y, rtol=0, atol=1e-9 * np.abs(whole.y).max())
        signal = Panel("x", [whole] if is_whole else [whole, total])
    pairs = list(zip(series[::2], series[1::2], strict=True))
    if signal:
        pairs.sort(key=lambda pair: -float(f"{np.hypot(pair[0].y, pair[1].y).max():.9g}"))
    return Waves(Axis.around("sample", "", x), pairs, signal)


def _spectrogram(digest: Digest, frames: Frames) -> Spectrogram:
    table = digest.table.backdrop or digest.table
    assert table.scale
    cells, names = frames.decibels(), table.record()["channel_names"]
    labels = [f"strongest of {len(names)} channels"] if frames.merged else _channel_labels(table)
    if frames.ends[0] > frames.ends[1]:
        cells = cells[:, ::-1]
    first, last = frames.times
    half_hop = (last - first) / (frames.count - 1) / 2 if frames.count > 1 else first
    time = Axis.around("time", "s" if table.scale.rate else "samples", np.array([first - half_hop, last + half_hop]))
    tracks = []
    if digest.tones:
        tones = digest.tones.by_name()
        for name in names[: len(labels)]:
            own = (tones["channel"] == name) | frames.merged
            tracks.append(Series("tones", tones["time"][own], tones[table.scale.axis][own]))
    return Spectrogram(
        time, _frequency_axis(table.scale, frames.ends, frames.log), list(zip(labels, cells, strict=True)), tracks
    )


def _tones_of_files(digest: Digest, log: bool) -> Curves:
    assert digest.tones
    tones = digest.tones.by_name()
    name = "f" if np.isnan(tones["hz"]).any() else "hz"
    files = list(dict.fromkeys(tones["file"].tolist()))
    groups = [(file, tones["file"] == file) for file in files] if len(files) <= 10 else [("tones", slice(None))]
    series = [Series(label, tones[name][own], tones["dB"][own]) for label, own in groups]
    axis = Axis.around(*_AXIS_UNITS[name], np.concatenate([tones[name] * 0.9, tones[name] * 1.1]), log)
    return Curves(axis, [Panel(_LEVEL, series, "points", True)])


def relabelled(chart: Chart, safe: Callable[[str], str]) -> Chart:
    """The chart with users' names passed through `safe`."""
    if isinstance(chart, Spectrogram):
        return replace(chart, layers=[(safe(label), cells) for label, cells in chart.layers])
    if isinstance(chart, Curves):
        panels = [replace(p, series=[replace(s, label=safe(s.label)) for s in p.series]) for p in chart.panels]
        return replace(chart, panels=panels)
    return chart
