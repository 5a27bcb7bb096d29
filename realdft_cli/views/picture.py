"""A table's chart as PNG or SVG, drawn by matplotlib."""

import io
import logging
import textwrap
import warnings
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..errors import Failure
from ..table import Table
from ..writers.names import plain
from . import picture_plot
from .drawing import Axis, CurveDrawing, Drawing, Panel, WaveDrawing, relabelled
from .sketches import overlay, start_sketch

_INCHES, _DPI = (10, 5), 120
_WAVES, _WAVES_WITH_ALL = 18, 130
_LONGEST_TITLE, _SUBTITLE_WIDTH = 110, 125  # Characters that fit the width.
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
    """One table's picture, or the curves of several in one."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    drawing, title, phrases = _one(tables[0], log) if len(tables) == 1 else _several(tables, log)
    most_waves = _WAVES_WITH_ALL if everything else _WAVES
    if isinstance(drawing, WaveDrawing) and len(drawing.waves) > most_waves:
        phrases.append(f"{drawing.caption(most_waves)} (see -k and --all)")
    file = io.BytesIO()
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Such as that the font lacks a character of a name.
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        figure = Figure(_INCHES, _DPI, layout="constrained")
        figure.suptitle(_heading(title, phrases), fontsize=10)
        picture_plot.draw(figure, relabelled(drawing, plain), most_waves)
        figure.savefig(file, format=format, metadata={"Date": None} if format == "svg" else None)
    return file.getbuffer()


def _one(table: Table, log: bool) -> tuple[Drawing, str, list[str]]:
    """The drawing, its title and the phrases under that."""
    if not table.chart:
        raise Failure("this table has no picture; choose another format")
    sketch = start_sketch(table, table.chart, log=log)
    for block in table.blocks:
        sketch.add(block)
    drawing = sketch.drawing() or CurveDrawing(Axis("", "", 0, 1), [Panel(f"no {table.row_noun}", "", [])])
    title, *phrases = table.summary() or [table.kind]
    return drawing, title, phrases


def _several(tables: list[Table], log: bool) -> tuple[Drawing, str, list[str]]:
    each = [_one(table, log) for table in tables]
    try:
        drawing = overlay([(title, drawing) for drawing, title, _ in each if isinstance(drawing, CurveDrawing)])
    except ValueError as error:
        raise Failure(f"{error}, so they share no axis; give --rate, or --axis f") from error
    shared = [phrase for phrase in each[0][2] if all(phrase in phrases for _, _, phrases in each)]
    return drawing, f"{len(tables)} inputs", shared


def _heading(title: str, phrases: list[str]) -> str:
    unbroken = (phrase.replace(" ", "\u00a0") for phrase in phrases)
    return f"{plain(title)[-_LONGEST_TITLE:]}\n{textwrap.fill(plain(' · '.join(unbroken)), _SUBTITLE_WIDTH)}".strip()
