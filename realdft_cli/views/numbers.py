"""Columns of numbers for people: lined up, with rounding dust as zero, and never cut off."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.forms import decibels
from ..model import Block, Table
from .chart import DUST, swept
from .digest import Rows

_WIDEST = 12
_AXES = ("f", "hz", "omega", "period", "time")


def without_dust(table: Table, rows: Rows, block: Block) -> Block:
    """`block` with values that are rounding error set to zero, or in dB to -inf."""
    block = list(block)
    if table.kind == "peaks":
        block[-1] = swept(block[-1], 1e-6)
        return block
    if table.scale is None or table.levels is None:
        first = 2 if "time" in table.names else 1
        return block[:first] + [swept(column, DUST * rows.largest[first:].max()) for column in block[first:]]
    dust = table.levels(block) <= DUST * rows.top_level
    first = len(block) - table.scale.width * len(dust)
    has_phase = table.names[-1].startswith("phase")
    for at in range(first, len(block)):
        name = table.names[at]
        if name.startswith(("dB", "psd_dB", "avg_dB")):
            block[at] = np.where(
                dust[(at - first) // table.scale.width], -np.inf, swept(block[at], -decibels(np.array(1 - DUST)))
            )
            continue
        block[at] = np.where(dust[(at - first) // table.scale.width], 0, block[at])
        if table.kind == "spectrum" and (name.startswith("phase") or not has_phase):
            block[at] = swept(block[at], 1e-9 if has_phase else DUST * rows.largest[first:].max())
    return block


def cells(name: str, column: NDArray[Any]) -> list[str]:
    """One column's numbers, all to the same decimals, so that they line up when set to the right."""
    if column.dtype.kind == "i":
        return list(map(str, column.tolist()))
    sizes = np.abs(column[np.isfinite(column) & (column != 0)])
    if not len(sizes):
        return ["" if math.isnan(value) else f"{value + 0.0:g}" for value in column.tolist()]
    top, bottom = (math.floor(math.log10(size)) for size in (sizes.max(), sizes.min()))
    if name.startswith(("dB", "psd_dB", "avg_dB", "phase_deg")):
        decimals = 2
    elif name.startswith("phase"):
        decimals = 4
    else:
        decimals = max(5 - top, 1 - bottom, 0)
        if name in _AXES and len(distinct := np.unique(sizes)) > 1:  # Neighbours must not look the same.
            decimals = max(decimals, min(1 - math.floor(math.log10(np.diff(distinct).min())), 8 - max(top, -1)))
    if max(top + 1, 1) + decimals + 1 > _WIDEST or top < -4:
        return [_spelled(value, ".5e", 0) for value in column.tolist()]
    while decimals and (np.abs(np.round(sizes, decimals - 1) - sizes) <= 1e-11 * sizes).all():
        decimals -= 1
    return [_spelled(value, f"z.{decimals}f", decimals and decimals + 1) for value in column.tolist()]


def _spelled(value: float, form: str, after_units: int) -> str:
    return "0" + " " * after_units if value == 0 else "" if math.isnan(value) else format(value, form)
