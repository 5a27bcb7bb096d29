"""One input's samples as a command sees them: the chosen channels and slice, with no holes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np

from ..errors import Failure, counted, quoted
from ..model import Floats, Report, Signal
from ..readers.formats import open_signal
from ..readers.reading import Reading
from ..readers.stream import display_name
from ..system.machine import require_memory
from . import phrases
from .holes import without_holes
from .options import Selection


@contextmanager
def open_source(path: str, reading: Reading, selection: Selection, report: Report) -> Iterator["Source"]:
    with open_signal(path, reading, report) as signal:
        yield Source(display_name(path), signal, reading, selection, report)


def overruled(own: float | None, source: str, given: float | None, report: Report) -> tuple[float | None, str]:
    """The rate to use, and where it came from."""
    if given and own and abs(given / own - 1) > 0.01:
        report.warn(f"--rate {given:.10g} overrules the input's own rate of {own:.10g} Hz")
    return (given, "--rate") if given else (own, source)


class Source:
    def __init__(self, name: str, signal: Signal, reading: Reading, selection: Selection, report: Report) -> None:
        self.name, self.report, self.piped = name, report, signal.piped
        self._signal, self._missing = signal, reading.missing
        self.rate, self._rate_source = overruled(signal.rate, signal.rate_source, reading.rate, report)
        chosen = dict.fromkeys(self._channel(wanted) for wanted in selection.channel)
        self._chosen = list(chosen or range(len(signal.channels)))
        self._mix = selection.mix and len(self._chosen) > 1
        self.channels = ["mix"] if self._mix else [signal.channels[at] for at in self._chosen]
        self._start = selection.start.samples(self.rate, "--start", 0) if selection.start else 0
        self._length = selection.length.samples(self.rate, "--length") if selection.length else None
        if signal.n is not None:
            self._check_slice(signal.n)
        total = signal.promised if signal.n is None else signal.n
        self.expected = self._length or (total - self._start if total and total > self._start else None)
        """How many samples there should be, where that is known before they are read."""
        self.count = 0
        """How many have been read."""
        if self._mix:
            report.facts.append(f"mean of {len(self._chosen)} channels")
        elif len(self._chosen) < len(signal.channels):
            report.facts.append(f"channel {', '.join(self.channels)} of {len(signal.channels)}")
        if self._start:
            report.facts.append(f"from sample {self._start:,}")

    def blocks(self, *, live: bool = False) -> Iterator[Floats]:
        """(channels, samples), as they arrive. With `live`, rows follow them out and stand in for progress."""
        blocks = self._slice()
        if describe := self._signal.hole:
            blocks = without_holes(
                blocks, self._missing, lambda row, at: describe(self._chosen[row], self._start + at), self.report
            )
        for block in blocks:
            self.count += block.shape[1]
            if self.expected or not (live and self.piped):
                self.report.progress("reading", self.count / self.expected if self.expected else None)
            yield block.mean(axis=0, keepdims=True) if self._mix else block

    def whole(self, check: Callable[[int], None]) -> Floats:
        """All the samples. `check` may refuse a length, before memory is taken for it."""
        if self.expected:
            check(self.expected)
        x = np.empty((len(self.channels), self.expected or 0))
        more: list[Floats] = []
        filled = checked = 0
        for block in self.blocks():
            if self.count <= x.shape[1]:
                x[:, filled : self.count], filled = block, self.count
                continue
            more.append(block)
            if self.count > 1.25 * checked:
                check(checked := self.count)
        if self.count != self.expected:
            check(self.count)
        return np.concatenate([x[:, :filled], *more], axis=1) if more else x[:, :filled]

    def at_least(self, size: int, *, live: bool) -> tuple[int, Iterator[Floats]]:
        """Read ahead: how many of the first `size` samples there are, and all the blocks."""
        if self._signal.n is None or size <= self._signal.n:
            require_memory(48 * size * len(self.channels), f"a frame of {size:,} samples", "give a shorter --frame")
        elif self.expected:
            return self.expected, self.blocks()
        blocks, ahead = self.blocks(live=live), []
        for block in blocks:
            ahead.append(block)
            if self.count >= size:
                break
        return min(size, self.count), chain((ahead.pop(0) for _ in range(len(ahead))), blocks)

    def record(self) -> dict[str, Any]:
        return {
            "rate": self.rate,
            "channels": len(self.channels),
            "channel_names": self.channels,
            "subtype": self._signal.subtype,
            "start": self._start,
            "mix": self._mix,
        }

    def summary(self, points: int) -> list[str]:
        """`points` is the length of the transform."""
        return [
            self.name,
            *phrases.signal(self.count, self.rate, self._rate_source, len(self.channels)),
            phrases.bin_width(points, self.rate),
            *self.report.facts,
        ]

    def _channel(self, wanted: str) -> int:
        names = self._signal.channels
        if wanted in names:
            return names.index(wanted)
        if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        listed = ", ".join(name if name == str(at) else f"{at} {quoted(name)}" for at, name in enumerate(names[:12], 1))
        raise Failure(f"has no channel {quoted(wanted)}; its signals are {listed}{', ...' * (len(names) > 12)}")

    def _check_slice(self, n: int) -> None:
        if not n and not self._start:
            raise Failure("holds no samples")
        have = counted(n, "sample") + (f" ({phrases.duration(n / self.rate)})" if self.rate else "")
        if self._start >= n:
            raise Failure(
                f"--start, at sample {self._start:,}, is past the end" + f": there are {have}" * (n == self._signal.n)
            )
        if self._length and self._start + self._length > n:
            raise Failure(
                f"the slice ends at sample {self._start + self._length:,}, past the end of {have}; shorten --length"
            )

    def _slice(self) -> Iterator[Floats]:
        taken = 0
        is_all = self._chosen == list(range(len(self._signal.channels)))
        for block in self._signal.read(self._start):
            block = block[slice(None) if is_all else self._chosen, : self._length and self._length - taken]
            taken += block.shape[1]
            yield block
            if taken == self._length:
                return
        self._check_slice(self._start + taken)
