"""The `table` format: a summary, a plot and rows, on one screen."""

import time
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len
from rich.text import Text

from ..errors import counted
from ..model import Block, Table
from ..writers.output import Sink
from . import charts, digest, numbers, terminal_plot, text_table
from .digest import Rows
from .messages import lines_taken
from .terminal import Terminal

_LIVE_AFTER = 0.7  # Seconds.
_LEAST_PLOT, _MOST_PLOT = 9, 26


class Style(NamedTuple):
    every_row: bool
    plot: bool
    log: bool
    header: bool


def show(table: Table, sink: Sink, style: Style) -> None:
    terminal = Terminal(sink)
    most = None if style.every_row else terminal.height
    seen = digest.start(table, most_rows=most, draw=style.plot, log=style.log, of_levels=True)
    blocks, began, early = iter(table.blocks), time.monotonic(), []
    for block in blocks if table.piped and "frame" in table.names else ():
        seen.add(block)
        early.append(block)
        waited, heard = time.monotonic() - began, block[table.names.index("time")]
        if len(heard) and heard.dtype.kind == "f" and heard[-1] > 3 * (waited + _LIVE_AFTER):
            break  # It comes far faster than sound does, so it will end.
        if waited > _LIVE_AFTER:
            _scroll(table, chain(early, blocks), terminal, style)
            return
    seen.add_all(blocks)

    silent = ["all zero"] * bool(table.scale and not seen.rows.top_level)
    summary = _summary([terminal.safe(phrase) for phrase in table.summary() + silent], terminal)
    room = terminal.height - 1 - len(summary) - lines_taken(terminal.width) * sink.isatty()  # The prompt takes a line.
    count = seen.rows.count
    overhead = style.header + bool(not count or _rows(table, seen.rows, min(count, room), terminal, style)[1])
    plot: list[Text | str] = []
    height = _plot_height(table, room, room - overhead - count)
    if (
        seen.drawn
        and height >= terminal_plot.LEAST_HEIGHT
        and (chart := charts.chart(seen, log=style.log, of_levels=True))
    ):
        plot = [*terminal_plot.draw(charts.relabelled(chart, terminal.safe), terminal.width, height, terminal.look), ""]
    room -= len(plot)
    shown = count if style.every_row or count + overhead <= room else max(1, room - style.header - 1)
    rows, left_out = _rows(table, seen.rows, shown, terminal, style)
    terminal.print([*summary, *plot, *rows, *_footer(seen.rows, shown, left_out, terminal)])


def _plot_height(table: Table, room: int, spare: int) -> int:
    """`spare` is what all the rows would leave of `room`."""
    if spare >= 0 and table.kind == "spectrum":  # A short spectrum's rows come before its plot.
        return min(spare - 1, _MOST_PLOT)
    least = room * 7 // 10 if table.kind == "basis" else room * 6 // 10 if spare < 0 else min(_LEAST_PLOT, room - 5)
    return min(max(spare - 1, least), _MOST_PLOT)


def _summary(phrases: list[str], terminal: Terminal) -> list[Text]:
    """The phrases, run together and broken only between them."""
    name, *rest = phrases
    dot = " · " if terminal.look.unicode else " | "
    lines = [Text.assemble((text_table.shortened(name, terminal.width, terminal.ellipsis, 0), "bold"))]
    for phrase in rest:
        phrase = text_table.shortened(phrase, terminal.width, terminal.ellipsis, 0.5)
        if lines[-1].cell_len + len(dot) + cell_len(phrase) > terminal.width:
            lines.append(Text(phrase))
        else:
            lines[-1].append(dot, "dim").append(phrase)
    return lines


def _rows(table: Table, rows: Rows, count: int, terminal: Terminal, style: Style) -> tuple[list[Text | str], int]:
    """The lines, and how many columns were left out. With --all they follow in further tables instead."""
    if not rows.count:
        return [], 0
    block = numbers.without_dust(table, rows, rows.best(count))
    most = None if style.every_row else terminal.width
    columns = text_table.columns_of(table, block, terminal.safe, most=most)
    group = table.scale.width if table.scale else {"peaks": 3, "basis": 2}.get(table.kind, 1)
    lines: list[Text | str] = []
    while True:
        shown, rest = text_table.fitted(columns, terminal.width, group, terminal.ellipsis)
        names, *body = text_table.lines(shown)
        lines += [*[Text(names, "bold")] * style.header, *body]
        if not style.every_row or not rest:
            return lines, len(rest) + len(table.names[most:] if most else ())
        key = [column for column in shown if column.name in ("file", "frame", "k", "i", "rank")][-2:]
        columns = key + [column._replace(is_key=False) for column in rest]
        lines.append("")


def _footer(rows: Rows, shown: int, columns: int, terminal: Terminal) -> list[Text]:
    if not (count := rows.count):
        return [Text("no tones", "dim")]
    parts = [counted(count - shown, "more row")] * (shown < count) + [counted(columns, "more column")] * bool(columns)
    if not parts:
        return []
    which = f"{'strongest' if rows.top_level else 'first'} {shown:,}"
    line = f"{' and '.join(parts)}: see --all"
    lines = [f"{which} shown; {line}", f"{which}; {line.replace(' and ', ', ')}"] * (shown < count)
    return [Text(next((each for each in lines if len(each) <= terminal.width), line), "dim")]


def _scroll(table: Table, blocks: Iterator[Block], terminal: Terminal, style: Style) -> None:
    """For a live stream, which has no end to wait for: rows as they come, for a spectrum each frame's strongest."""
    forms = {"frame": "7d", "time": "9.3f", "channel": ">7.7", "rank": "4d", "k": "6d", "hz": "11.3f", "dB": "z8.2f"}
    hidden = {"file", "frame", "f"} if table.record()["rate"] else {"file", "frame", "hz"}
    columns, width = [], 0
    for at, name in enumerate(table.names):
        form = forms.get(name, "z11.5g")
        size = max(int(form.strip("z>dfg").partition(".")[0]), cell_len(terminal.safe(name))) + 1
        if name not in hidden and (width := width + size) <= terminal.width:
            columns.append((at, form, size))
    terminal.print(
        [Text("".join(terminal.safe(table.names[at]).rjust(size) for at, _, size in columns), "bold")] * style.header
    )
    for block in blocks:
        rows = np.arange(len(block[0]))
        if table.kind == "spectrum" and table.levels and not style.every_row and len(rows):
            order = np.lexsort((-table.levels(block).max(axis=0), block[0]))
            rows = order[np.unique(block[0][order], return_index=True)[1]]
        for _ in table.backdrop.blocks if table.backdrop else ():
            pass  # Nothing is drawn, and it must not pile up.
        terminal.print(
            "".join(terminal.safe(format(block[at][row], form)).rjust(size) for at, form, size in columns)
            for row in rows
        )
