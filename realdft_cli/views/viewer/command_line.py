"""The command that gives what the viewer shows."""

import math
from collections.abc import Mapping, Sequence

from ...names import shell_word
from ...units import readable
from .state import State


def of(state: State, path: Sequence[str], given: Mapping[str, Sequence[str]]) -> str:
    """`path` is the input's, or nothing for standard input. `given` has the words of each option that reads it."""
    options, about, n = dict(given), state.about, state.frame()
    if len(about.channels) > 1:
        options["channel"] = ["-c", about.channels[state.channel].name]
    if state.is_live and state.feed.is_text:
        options["live"] = ["--live"]
    if state.mode == "waveform":
        shown = state.times.points(n)
        if not state.is_live and not state.times.is_whole:
            options["start"] = ["--start", str(about.start + shown[0])]
        if state.is_live or not state.times.is_whole:
            options["length"] = ["--length", str(len(shown))]
        return f"{_joined('analyze', path, options)} | realdft synthesize"
    more = ["--form", "psd-db" if state.mode == "psd" else "db"]
    if state.is_live or state.mode != "spectrum":
        more += ["--frame", str(n)]
    if state.window() != "rect" or "--frame" in more:
        more += ["--window", state.window()]
    if not state.frequencies.is_whole:
        shown, width = state.frequencies.points(n), (about.rate or 1) / n
        unit, factor = readable("Hz", shown[-1] * width if about.rate else 1)
        per, width = (unit.removeprefix("cycles"), width * factor) if unit.startswith("cycles") else ("", width)
        more += ["--band", f"{_roundest(shown[0] * width, -width)}{per}:{_roundest(shown[-1] * width, width)}{per}"]
        more += [] if about.rate else ["-r", "1"]
    if state.frequencies.log:
        more.append("--log")
    command = "analyze"
    if state.mode == "psd":
        command = "psd"
    elif state.held is not None and state.mode == "spectrum":
        command, more = "psd", [*more, "--average", "max", "--detrend", "none"]
    return _joined(command, path, options | {"": more})


def _joined(command: str, path: Sequence[str], options: Mapping[str, Sequence[str]]) -> str:
    path = [f"./{name}" if name.startswith("-") else name for name in path]  # Or it would be an option.
    line = ["realdft", command, *path, *(word for words in options.values() for word in words)]
    return " ".join(map(shell_word, line))


def _roundest(value: float, towards: float) -> str:
    """The shortest number from `value` to less than `towards` beyond it."""
    if not value:
        return "0"
    for digits in range(1, 17):
        unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
        text = f"{(math.ceil if towards > 0 else math.floor)(round(value / unit, 9)) * unit:.15g}"
        if 0 <= (float(text) - value) / towards < 0.9:
            return text
    return repr(value)
