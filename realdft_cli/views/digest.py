"""One pass over a table that gathers what its view needs, in bounded memory."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..dsp.axes import AXES
from ..dsp.forms import decibels
from ..model import Block, Floats, Scale, Slices, Table, joined_blocks
from ..system.machine import require_memory
from .extremes import Mosaic, Outline

MOST_LAYERS = 4
_MOSAIC_ROWS = 512
_MOST_MARKS = 50_000


def positions(scale: Scale, k: NDArray[Any]) -> Floats:
    """Where bins, or places between them, lie on the axis that is drawn."""
    return AXES[scale.axis](k, scale.n, scale.rate or 1.0) if scale.axis in AXES else k


class Rows:
    """The strongest rows of a table (or the first, where it has no levels), still in order."""

    def __init__(self, table: Table, most: int | None) -> None:
        self._table, self._most = table, most
        self._held: list[Block] = []
        self._strength = np.empty(0)
        self.count = 0
        self.largest = np.zeros(len(table.names))
        """The greatest finite magnitude in each column."""
        self.top_level = 0.0

    def add(self, block: Block) -> None:
        if not len(block[0]) or self._most == 0:
            return
        self.count += len(block[0])
        for at, column in enumerate(block):
            if column.dtype.kind == "f":
                self.largest[at] = np.abs(column).max(initial=self.largest[at], where=np.isfinite(column))
        strength = self._table.levels(block).max(axis=0) if self._table.levels else np.zeros(len(block[0]))
        self.top_level = max(self.top_level, float(strength.max()))
        if self._most is None:
            require_memory(170 * self.count * len(block), "--all", "leave it out, or write CSV")
            self._held.append(block)
            return
        if len(self._strength) >= self._most:
            better = np.flatnonzero(strength > self._strength.min())
            if not len(better):
                return
            block, strength = [column[better] for column in block], strength[better]
        self._held.append(block)
        self._strength = np.concatenate([self._strength, strength])
        kept = self._best(self._most)
        self._held, self._strength = [[column[kept] for column in self._joined()]], self._strength[kept]

    def best(self, count: int) -> Block:
        kept = slice(None) if self._most is None else self._best(count)
        return [column[kept] for column in self._joined()]

    def by_name(self) -> dict[str, NDArray[Any]]:
        """All the rows that were kept, as named columns."""
        return dict(zip(self._table.names, self._joined(), strict=True))

    def _best(self, count: int) -> NDArray[np.intp]:
        return np.sort(np.argsort(-self._strength, kind="stable")[:count])

    def _joined(self) -> Block:
        if not self._held:
            return [np.empty(0) for _ in self._table.names]
        return joined_blocks(self._held)


class Traces:
    """Outlines of a table's value columns, or with `of_levels` of its levels, along its x column."""

    def __init__(self, table: Table, of_levels: bool) -> None:
        self._table, self._of_levels = table, of_levels
        names, scale = table.names, table.scale
        self._x = names.index(scale.axis if scale else "time" if "time" in names else "i")
        self.first = len(names) - scale.width * table.record()["channels"] if scale else self._x + 1
        """The first value column."""
        self._outline = Outline(
            table.blocks.rows if isinstance(table.blocks, Slices) else len(scale.bins) if scale else 0
        )
        self.count = 0
        if isinstance(table.blocks, Slices) and table.kind == "basis":
            require_memory(
                40 * min(table.blocks.rows, 20_000) * len(names), "drawing every wave", "choose a few with -k"
            )

    def add(self, block: Block) -> None:
        levels = self._table.levels
        self.count += len(block[0])
        self._outline.add(
            block[self._x], levels(block) if self._of_levels and levels else np.array(block[self.first :])
        )

    def points(self) -> tuple[Floats, Floats]:
        return self._outline.points()


class Frames:
    """A framed table as a spectrogram."""

    def __init__(self, table: Table, scale: Scale, log: bool) -> None:
        self._table = table
        channels = (len(table.names) - table.names.index(scale.axis) - 1) // scale.width
        self.merged = channels > MOST_LAYERS
        self.log = log or scale.axis == "period"
        first, last = max(scale.bins[0], int(self.log)), max(scale.bins[-1], int(self.log))
        edges = (np.geomspace if self.log else np.linspace)(first - 0.5, last + 0.5, _MOSAIC_ROWS + 1)
        first_bins = np.minimum(np.ceil(edges[:-1]), np.rint(edges[1:] - 1e-9)).astype(np.int64)
        self._mosaic = Mosaic(1 if self.merged else channels, first_bins)
        self.ends = positions(scale, edges[[0, -1]])
        self.times: list[float] = []

    def add(self, block: Block) -> None:
        assert self._table.levels
        levels = self._table.levels(block)
        self._mosaic.add(block[0], block[2], levels.max(axis=0, keepdims=True) if self.merged else levels)
        self.times = [(self.times or block[1])[0], block[1][-1]]

    def decibels(self) -> Floats:
        return decibels(self._mosaic.cells())

    @property
    def count(self) -> int:
        return self._mosaic.frames


class Digest(NamedTuple):
    table: Table
    rows: Rows
    drawn: Traces | Frames | None
    """Of the table, or for tones of their backdrop."""
    tones: Rows | None

    def add(self, block: Block) -> None:
        self.rows.add(block)
        if self.tones:
            self.tones.add(block)
        if self.drawn:
            for part in self.table.backdrop.blocks if self.table.backdrop else [block]:
                self.drawn.add(part)

    def add_all(self, blocks: Iterable[Block]) -> "Digest":
        for block in blocks:
            self.add(block)
        if self.drawn and self.table.backdrop:  # With no tones there was no block to bring it.
            for part in self.table.backdrop.blocks:
                self.drawn.add(part)
        return self


def start(table: Table, *, most_rows: int | None, draw: bool, log: bool, of_levels: bool) -> Digest:
    """An empty digest. `of_levels` draws a spectrum's amplitudes rather than its columns."""
    source = table.backdrop or table
    drawn: Traces | Frames | None = None
    if draw and source.kind != "peaks":
        if source.scale and source.names[0] == "frame":
            drawn = Frames(source, source.scale, log)
        else:
            drawn = Traces(source, source.kind == "spectrum" and (of_levels or source is not table))
    return Digest(
        table, Rows(table, most_rows), drawn, Rows(table, _MOST_MARKS) if draw and table.kind == "peaks" else None
    )
