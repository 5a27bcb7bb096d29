"""The viewer's keys and its screen, through prompt_toolkit, which also resizes and restores the terminal."""

import os
import sys
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import groupby
from operator import itemgetter

import numpy as np
from prompt_toolkit.application import Application
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.input import Input, create_input
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.layout import FormattedTextControl, Layout, Window
from prompt_toolkit.output import ColorDepth, create_output
from rich.color import Color, ColorType
from rich.style import Style
from rich.text import Text

from ..terminal.console import Terminal
from . import page
from .feed import Feed
from .options import ViewOptions
from .state import State

_REDRAW = 1 / 16  # Seconds, for a live pipe.
_TURN = 0.001  # Seconds. A key waits so long for the thread that measures, after each of its own calls into NumPy.
_DEPTHS = {0: ColorDepth.DEPTH_1_BIT, 16: ColorDepth.DEPTH_4_BIT, 256: ColorDepth.DEPTH_8_BIT}
_LINES_AROUND_A_PLOT = 8


def run(feed: Feed, options: ViewOptions, terminal: Terminal, warnings: Sequence[str]) -> State:
    """Until `q` or the end of the pipe. Returns what was last shown. `warnings` may grow meanwhile."""
    sys.setswitchinterval(_TURN)
    control, keys = FormattedTextControl(show_cursor=False), KeyBindings()
    app: Application[None] = Application(
        Layout(Window(control, always_hide_cursor=True)),
        key_bindings=keys,
        full_screen=True,
        input=_keyboard(),
        output=create_output(sys.stdout),
        color_depth=_DEPTHS[terminal.look.colours],
        refresh_interval=_REDRAW if feed.live_frame else None,
        include_default_pygments_style=False,
    )
    state = State(feed, options, app.invalidate)

    def end(error: BaseException | None = None) -> None:
        if app.future and not app.future.done():
            app.exit(exception=error) if error else app.exit()

    def screen() -> StyleAndTextTuples:
        if state.is_live and feed.has_ended and not state.is_paused:
            end(feed.failure)
        rows, columns = app.output.get_size()
        try:
            return _fragments(page.lines(state, terminal, columns, rows, warnings))
        except Exception as error:
            end(error)
            return []

    def press(action: Callable[[], None], event: KeyPressEvent) -> None:
        state.hint, state.shows_help = "", event.data == "?" and not state.shows_help
        try:
            action()
        except Exception as error:
            end(error)

    def climb(direction: int) -> None:
        state.climb(direction, max(1, app.output.get_size().rows - _LINES_AROUND_A_PLOT))

    actions: dict[str, Callable[[], None]] = {
        **{"left": partial(state.move, -1), "right": partial(state.move, 1)},
        **{"down": partial(climb, -1), "up": partial(climb, 1)},
        **dict.fromkeys("+=", partial(state.zoom, 0.5)),
        **{"-": partial(state.zoom, 2), "0": partial(state.zoom, None)},
        **{"n": partial(state.jump, 1), "N": partial(state.jump, -1)},
        **{"tab": partial(state.next_mode, 1), "s-tab": partial(state.next_mode, -1)},
        **{"l": state.toggle_log, "w": state.next_window, "c": state.next_channel},
        **{" ": state.toggle_pause, "m": state.toggle_hold},
        **dict.fromkeys(("?", "escape"), lambda: None),
        **{"q": end, "c-z": app.suspend_to_background},
        **dict.fromkeys(("c-c", "<sigint>"), partial(end, KeyboardInterrupt())),
    }
    for key, action in actions.items():
        keys.add(key)(partial(press, action))
    control.text = screen
    with np.errstate(all="ignore"):
        app.run(set_exception_handler=False)
    return state


def _keyboard() -> Input:
    """Standard input may be the signal, and standard output open only for writing, so its terminal is opened anew."""
    if sys.platform == "win32":
        return create_input()
    try:
        return create_input(open(os.open(os.ttyname(1), os.O_RDONLY | os.O_NOCTTY)))
    except OSError:  # After su, the terminal is another user's.
        return create_input(sys.stdout)


def _fragments(lines: list[Text]) -> StyleAndTextTuples:
    fragments: StyleAndTextTuples = []
    for line in lines:
        styles = [_style(line.style)] * len(line)
        for start, stop, style in line.spans:
            styles[start:stop] = [_style(style)] * (min(stop, len(styles)) - start)
        for name, cells in groupby(zip(styles, line.plain, strict=True), itemgetter(0)):
            fragments.append((name, "".join(map(itemgetter(1), cells))))
        fragments.append(("", "\n"))
    return fragments[:-1]


@cache
def _style(given: str | Style) -> str:
    """One of Rich's styles, as prompt_toolkit writes it."""
    style = Style.parse(given) if isinstance(given, str) else given
    words = [name for name, is_set in (("bold", style.bold), ("dim", style.dim)) if is_set]
    words += [f"{layer}:{_colour(colour)}" for layer, colour in (("fg", style.color), ("bg", style.bgcolor)) if colour]
    return " ".join(words)


def _colour(colour: Color) -> str:
    return f"ansi{colour.name}" if colour.type == ColorType.STANDARD else colour.get_truecolor().hex
