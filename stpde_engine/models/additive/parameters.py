"""The model's parameters, on the unconstrained scale on which they are searched."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from math import log
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints

# By name. Variances, ranges and memories are logarithms. One that is absent is switched off.
Values = Mapping[str, float]

PULL = 0.5  # a variance's, for a gamma prior of shape 2 on its root (Chung and others 2013)
_STEP = 1e-6  # a forward difference is then right to about as much
_AT_BOUND = 0.01


@dataclass(frozen=True)
class Parameter:
    start: float
    least: float
    most: float
    prior_sd: float = np.inf  # of a normal prior around `start`, for what the data leave open
    pull: float = 0.0  # the slope of its log prior besides, which keeps a variance from zero
    is_logarithm: bool = False
    restart: float | None = None  # a second start, for when its term hardly shows at the first
    group: str = ""  # if it may be switched off: the name of those that go together
    strict: bool = False  # it must pass Schwarz's criterion, as any data set has some of it
    costly: bool = False  # it enlarges the state, so it must improve the fit by more than chance

    @classmethod
    def positive(cls, start: float, least: float, most: float, **more: Any) -> "Parameter":
        start = min(max(start, least), most)
        return cls(log(start), log(least), log(most), is_logarithm=True, **more)

    def bound_at(self, value: float) -> str | None:
        if value < self.least + _AT_BOUND:
            return "lower"
        return "upper" if value > self.most - _AT_BOUND else None


def derivative(
    function: Callable[[Values], Floats], values: Values, name: str, at_values: Floats
) -> Floats:
    """Of a cheap, smooth function, so that a term need only say what its covariance is."""
    return (function({**values, name: values[name] + _STEP}) - at_values) / _STEP


class _OnDemand(Mapping[str, Floats]):
    """Worked out whenever they are read: all blocks' derivatives together would fill the memory."""

    def __init__(self, names: Iterable[str], of: Callable[[str], Floats]) -> None:
        self._names, self._of = dict.fromkeys(names), of

    def __getitem__(self, name: str) -> Floats:
        return self._of(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@dataclass(frozen=True, eq=False)
class Differentiated:
    """An array, with its derivatives by some parameters."""

    value: Floats
    derivatives: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(
        cls, function: Callable[[Values], Floats], values: Values, names: list[str]
    ) -> "Differentiated":
        at = function(values)
        return cls(at, {name: derivative(function, values, name, at) for name in names})

    def mapped(self, linear: Callable[[Floats], Floats]) -> "Differentiated":
        """Derivatives only steer the search, so single precision serves for them."""
        mine = self.derivatives
        slopes = _OnDemand(mine, lambda name: linear(mine[name].astype(np.float32, copy=False)))
        return Differentiated(linear(self.value), slopes)

    def at(self, entries: Ints) -> "Differentiated":
        return self.mapped(lambda array: array.take(entries, mode="clip"))

    def __mul__(self, other: "Differentiated") -> "Differentiated":
        """For factors that share no parameter."""
        slopes = {
            name: slope * second.value.astype(np.float32)
            for first, second in ((self, other), (other, self))
            for name, slope in first.derivatives.items()
        }
        return Differentiated(self.value * other.value, slopes)

    def __add__(self, other: "Differentiated") -> "Differentiated":
        mine, theirs = self.derivatives, other.derivatives

        def summed(name: str) -> Floats:
            return reduce(np.add, (each[name] for each in (mine, theirs) if name in each))

        return Differentiated(self.value + other.value, _OnDemand([*mine, *theirs], summed))
