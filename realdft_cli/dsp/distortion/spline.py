"""A smooth curve through a long record, fitted by least squares a piece at a time."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...model import Floats, Ints

_DEGREE = 5
_TIED = 3  # Coefficients at each end, which follow from the others.


class Spline:
    """Over n samples, with knots that are evenly spaced. Over the first two spans and the last two it is one quartic,
    since a freer end would follow single cycles.
    """

    def __init__(self, n: int, spans: int) -> None:
        self.spans, self._step = spans, n / spans
        self.knots = (np.arange(spans + _DEGREE) - (_DEGREE - 1) / 2) * self._step
        """Where each coefficient weighs most."""
        self.inner = (np.arange(2 * spans) + 0.5) * self._step / 2
        """Places that stand for the whole record."""
        # Row j has the powers of u in the weight of a span's j-th coefficient, for u from 0 to 1.
        self._shapes = np.array([[_term(j, power) for power in range(_DEGREE + 1)] for j in range(_DEGREE + 1)])
        in_a_span = self._shapes @ (1 / (1 + np.add.outer(*[np.arange(_DEGREE + 1)] * 2))) @ self._shapes.T
        products = np.zeros((len(self.knots), len(self.knots)))
        for span in range(spans):
            products[span : span + _DEGREE + 1, span : span + _DEGREE + 1] += self._step * in_a_span
        free = np.eye(len(self.knots))[:, _TIED:-_TIED]
        for end in (free, free[::-1]):
            for at in range(_TIED - 1, -1, -1):
                end[at] = np.array([5, -10, 10, -5, 1]) @ end[at + 1 : at + 6]
        self._products, self._inverse = products, free @ np.linalg.solve(free.T @ products @ free, free.T)

    def at(self, coefficients: Floats, i: Floats) -> Floats:
        span, u = self._placed(i)
        polynomials = sliding_window_view(coefficients[span[0] : span[-1] + _DEGREE + 1], _DEGREE + 1) @ self._shapes
        counts = np.diff(np.searchsorted(span, np.arange(span[0], span[-1] + 2)))
        values = np.zeros(len(i))
        for power in range(_DEGREE, -1, -1):
            values *= u
            values += polynomials[:, power].repeat(counts)
        return values

    def sums(self, values: Floats, i: Floats) -> tuple[int, Floats]:
        """The first coefficient that these samples touch, and the sums of each row of values times each one's shape."""
        span, u = self._placed(i)
        starts, moments = np.searchsorted(span, np.arange(span[0], span[-1] + 1)), []
        for _ in range(_DEGREE + 1):
            moments.append(np.add.reduceat(values, starts, axis=1))
            values = values * u
        by_span, sums = np.stack(moments, axis=-1) @ self._shapes.T, np.zeros((len(values), len(starts) + _DEGREE))
        for j in range(_DEGREE + 1):
            sums[:, j : j + len(starts)] += by_span[..., j]
        return int(span[0]), sums

    def solve(self, sums: Floats) -> Floats:
        """The coefficients of the splines that fit best, given those sums over all the samples."""
        return sums @ self._inverse

    def nearest(self, coefficients: Floats) -> Floats:
        """With the ends tied, as those that `solve` gives are."""
        return self.solve(coefficients @ self._products)

    def _placed(self, i: Floats) -> tuple[Ints, Floats]:
        place = (i + 0.5) / self._step
        span = place.astype(np.int64)
        return span, place - span


def _term(j: int, power: int) -> float:
    """Of the uniform B-spline, from its form as a sum of truncated powers."""
    terms = (
        (-1) ** s * math.comb(_DEGREE + 1, s) * (_DEGREE - j - s) ** (_DEGREE - power) for s in range(_DEGREE - j + 1)
    )
    return math.comb(_DEGREE, power) * sum(terms) / math.factorial(_DEGREE)
