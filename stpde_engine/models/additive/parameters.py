"""The model's parameters, on the unconstrained scale on which they are searched."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import log

import numpy as np

from ...core.arrays import Floats

# By name. Variances, ranges and memories are logarithms. One that is absent is switched off.
Values = Mapping[str, float]

_STEP = 1e-6  # a forward difference is then right to about as much


@dataclass(frozen=True)
class Parameter:
    """`prior_sd` is of a normal prior around `start`, which settles what the data leave open."""

    start: float
    least: float
    most: float
    prior_sd: float = np.inf

    @classmethod
    def positive(
        cls, start: float, least: float, most: float, prior_sd: float = np.inf
    ) -> "Parameter":
        return cls(log(min(max(start, least), most)), log(least), log(most), prior_sd)


def derivative(
    function: Callable[[Values], Floats], values: Values, name: str, at_values: Floats
) -> Floats:
    """Of a cheap, smooth function, so that a term need only say what its covariance is."""
    return (function({**values, name: values[name] + _STEP}) - at_values) / _STEP


@dataclass(frozen=True, eq=False)
class Table:
    """Variances or covariances in a list, and a column of derivatives for each named parameter."""

    values: Floats
    changes: Floats
    names: Sequence[str]

    @classmethod
    def of(
        cls, function: Callable[[Values], Floats], values: Values, names: Sequence[str]
    ) -> "Table":
        at = function(values)
        changes = np.reshape([derivative(function, values, n, at) for n in names], (-1, len(at)))
        return cls(at, np.ascontiguousarray(changes.T), names)
