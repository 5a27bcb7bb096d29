"""Missing values in a stream of samples: refused, or filled in as --missing says."""

from collections.abc import Callable, Iterator

import numpy as np

from ..dsp.sampling import fill_holes
from ..errors import Failure, counted
from ..model import Floats, Report

Describe = Callable[[int, int], str]
"""Says what is wrong at (channel, sample)."""


def without_holes(blocks: Iterator[Floats], how: str | None, describe: Describe, report: Report) -> Iterator[Floats]:
    """The result does not depend on where the blocks fall."""
    if not how:
        yield from _refusing_holes(blocks, describe)
        return
    filler = _Filler(how, describe)
    for block in blocks:
        yield from filler.take(block)
    yield from filler.finish()
    if filler.filled:
        report.note(f"{counted(filler.filled, 'missing value')} {'set to zero' if how == 'zero' else 'interpolated'}")


def _refusing_holes(blocks: Iterator[Floats], describe: Describe) -> Iterator[Floats]:
    position = 0
    for block in blocks:
        finite = np.isfinite(block)
        if not finite.all():
            sample, channel = divmod(int(finite.T.argmin()), len(block))
            raise Failure(
                f"{describe(channel, position + sample)}; "
                "mend it, fill it in with --missing interpolate|zero, or choose other signals with -c"
            )
        position += block.shape[1]
        yield block


class _Filler:
    def __init__(self, how: str, describe: Describe) -> None:
        self._how, self._describe = how, describe
        self._held: list[Floats] = []
        """Holes at the end of a block wait here for a sound sample to draw a line to."""
        self._last_given: list[Floats] = []
        """The sample before those that are held, to draw that line from."""
        self._position = 0
        self.filled = 0

    def take(self, block: Floats) -> Iterator[Floats]:
        is_sound = np.isfinite(block).all(axis=0)
        if is_sound.all() and not self._held:
            yield self._given(block)
            return
        ready = block.shape[1] if self._how == "zero" else 1 + int(np.flatnonzero(is_sound).max(initial=-1))
        if ready:
            self._held.append(block[:, :ready])
            yield from self.finish()
        if ready < block.shape[1]:
            self._held.append(block[:, ready:])

    def finish(self) -> Iterator[Floats]:
        """Fill in and give up what is held."""
        if not self._held:
            return
        x = np.concatenate(self._last_given + self._held, axis=1)
        self._held = []
        for at, channel in enumerate(x):
            if self._how == "interpolate" and not np.isfinite(channel).any():
                raise Failure(f"{self._describe(at, self._position)}, and there is no sound sample to interpolate from")
            self.filled += fill_holes(channel, self._how)
        yield self._given(x[:, len(self._last_given) :])

    def _given(self, block: Floats) -> Floats:
        self._position += block.shape[1]
        self._last_given = [block[:, -1:]]
        return block
