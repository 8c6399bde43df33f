"""A costly matrix for each of many modes, from its values at a few stiffnesses.

The matrix is a rational function of the stiffness with negative poles. In the logarithm they lie π
from the real line, so Chebyshev interpolation on a panel gains a factor of 3.4 with each point.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ....core.arrays import Floats
from ....core.threads import filled

PANEL_WIDTH = 4.0  # in the natural logarithm
POINTS = 18  # for a relative error of about 1e-8


def at_each(matrix: Callable[[float], Floats], stiffness: Floats, size: int) -> Floats:
    """`matrix`, which is `size` square, at each of the increasing stiffnesses."""
    result = np.empty((len(stiffness), size, size))

    def exactly(values: Floats) -> Floats:
        return filled((len(values), size, size), lambda index: matrix(values[index]))

    end, points = len(stiffness), chebyshev.chebpts1(POINTS)
    while True:
        start = int(np.searchsorted(stiffness, stiffness[end - 1] / np.exp(PANEL_WIDTH), "right"))
        if end - start <= POINTS:
            break
        middle = stiffness[end - 1] / np.exp(PANEL_WIDTH / 2)
        wanted = np.log(stiffness[start:end] / middle) / (PANEL_WIDTH / 2)
        shares = chebyshev.chebval(wanted, chebyshev.chebfit(points, np.eye(POINTS), POINTS - 1))
        known = exactly(middle * np.exp(points * PANEL_WIDTH / 2)).reshape(POINTS, -1)
        np.matmul(shares.T, known, out=result[start:end].reshape(end - start, -1))
        end = start
    result[:end] = exactly(stiffness[:end])
    return result
