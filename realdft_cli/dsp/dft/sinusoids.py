"""The basis functions' values."""

import numpy as np

from ...model import Floats, Ints


def on_circle(steps: Ints, n: int) -> tuple[Floats, Floats]:
    """cos and sin of 2 pi steps / n. With steps = k i these are c_k[i] and s_k[i].

    The angle is reduced in integers to within an eighth of a turn of an axis. So the error does not grow with
    k i, and values that are 0 or 1 come out exactly so.
    """
    steps = 4 * (steps % n)
    quarter = (2 * steps + n) // (2 * n)
    angle = (steps - quarter * n) * (np.pi / 2 / n)
    cos, sin = np.cos(angle), np.sin(angle)
    quarter %= 4
    return np.choose(quarter, [cos, -sin, -cos, sin]) + 0.0, np.choose(quarter, [sin, cos, -sin, -cos]) + 0.0


def divisors(k: Ints, n: int, gain: float | None = None) -> Floats:
    """What turns ReX and -ImX into the weights of c_k and s_k: N/2, but N at k = 0 and at k = N/2.

    `gain`, the sum of the window, stands in for N where levels are corrected.
    """
    whole = float(n) if gain is None else gain
    return np.where((k == 0) | (2 * k == n), whole, whole / 2)
