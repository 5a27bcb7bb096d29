"""How a signal would have gone on, by linear prediction. Tones and drifts do go on, while noise and clicks stop."""

import numpy as np

from ...model import Floats
from ..dft.lengths import next_fast_length

_ORDER = 512  # Enough to span half a cycle of the mains in audio.
_FITTED = 8192  # The last so many samples are what the predictor is fitted to.
_SAMPLES_A_WEIGHT = 8  # At least, or it would follow the noise.
_DUST = 1e-13  # Of the signal's power. So much noise is assumed, which keeps a perfect sine's predictor stable.
_NEGLIGIBLE = 1e-4  # Of a reflection. Hundreds of smaller ones, as a click's own mean makes, would echo the click.
_WRAPPED = 1e-10  # Of a prediction, where a transform wraps it around.


def predicted(x: Floats, count: int) -> Floats:
    """The `count` samples that follow one channel."""
    x = x[-_FITTED:]
    a = _burg(x)
    # The filter 1 / A rings on from the last samples. It is run as a quotient of transforms, damped so that it ends.
    push = -np.convolve(a, x[len(x) - len(a) + 1 :])[len(a) - 1 :] if len(a) > 1 else np.zeros(1)
    points = next_fast_length(2 * (count + len(a)))
    damping = np.exp(np.log(_WRAPPED) / points * np.arange(points // 2))
    above, below = (np.fft.rfft(each * damping[: len(each)], points) for each in (push, a))
    return np.asarray(np.fft.irfft(above / below, points)[:count] / damping[:count])


def _burg(x: Floats) -> Floats:
    """The a, with a[0] = 1, that make the sum of a[j] x[i - j] least. By Burg's method, predictions stay bounded."""
    forward = x / (np.abs(x).max() or 1)
    backward, dust = forward.copy(), _DUST * float(forward @ forward) + 1e-300
    a = np.zeros(1 + min(_ORDER, len(x) // _SAMPLES_A_WEIGHT))
    a[0] = 1
    for order in range(1, len(a)):
        forward, backward = forward[1:], backward[:-1]
        reflection = -2 * (forward @ backward) / (forward @ forward + backward @ backward + dust)
        if abs(reflection) < _NEGLIGIBLE:
            continue
        change = reflection * backward
        backward += reflection * forward
        forward += change
        a[: order + 1] += reflection * a[order::-1]
    return a
