"""Missing values in a stream of samples: refused, or filled in as --missing says."""

from collections.abc import Callable, Iterator

import numpy as np

from ..dsp.sampling import fill_holes
from ..errors import Failure, counted
from ..model import Floats, Report


def without_holes(
    blocks: Iterator[Floats], how: str | None, describe: Callable[[int, int], str], report: Report
) -> Iterator[Floats]:
    """`describe` says what is wrong at (channel, sample). The result does not depend on where the blocks fall."""
    held: list[Floats] = []  # A hole at a block's end waits for a sound sample to draw a line to.
    before: list[Floats] = []
    position = filled = 0

    def mended(parts: list[Floats]) -> Floats:
        nonlocal filled
        x = np.concatenate(before + parts, axis=1)
        for at, channel in enumerate(x):
            if how == "interpolate" and not np.isfinite(channel).any():
                raise Failure(f"{describe(at, position)}, and there is no sound sample to interpolate from")
            filled += fill_holes(channel, str(how))
        return x[:, len(before) :]

    for block in blocks:
        finite = np.isfinite(block)
        if held or not finite.all():
            if not how:
                sample, channel = divmod(int(finite.T.argmin()), len(block))
                raise Failure(
                    f"{describe(channel, position + sample)}; "
                    "mend it, fill it in with --missing interpolate|zero, or choose other signals with -c"
                )
            end = block.shape[1] if how == "zero" else 1 + int(np.flatnonzero(finite.all(axis=0)).max(initial=-1))
            if not end:
                held.append(block)
                continue
            block, held = mended([*held, block[:, :end]]), [block[:, end:]] * (end < block.shape[1])
        position += block.shape[1]
        before = [block[:, -1:]]
        yield block
    if held:
        yield mended(held)
    if filled:
        report.note(f"{counted(filled, 'missing value')} {'set to zero' if how == 'zero' else 'interpolated'}")
