"""What a signal is parted into, and where the harmonics of a tone fall."""

from typing import NamedTuple

import numpy as np

from ...model import Bools, Floats


class Parts(NamedTuple):
    """Frequencies are in cycles a sample, and powers are mean squares."""

    f: float
    powers: Floats
    """Of each order from 1. NaN for one that cannot be told from DC or from a lower order."""
    is_lost: Bools
    """Whether an order falls on DC or on the fundamental."""
    noise_f: Floats
    noise: Floats
    """The power of everything else, at each of `noise_f`."""
    spur_f: Floats
    spurs: Floats
    """Lines in that noise: at least the one that weighs most."""


def folded(f: float, orders: int) -> Floats:
    """Where each order from 1 appears, from 0 to 0.5."""
    exact = f * np.arange(1, orders + 1)
    return np.asarray(np.abs(exact - np.rint(exact)))


def clashes(places: Floats, within: float) -> tuple[Bools, Bools]:
    """Which orders lie so near DC or the fundamental, and which are measured: those near no lower order either."""
    is_lost = (places < within) | (np.abs(places - places[0]) < within)
    is_lost[0] = False
    is_measured = ~is_lost
    for order in range(2, len(places)):
        is_measured[order] &= not (np.abs(places[:order] - places[order]) < within)[is_measured[:order]].any()
    return is_lost, is_measured
