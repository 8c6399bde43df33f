"""What the two back ends have in common, and the choice between them.

A back end knows the posterior of the terms, given normal rows and no covariates. Σ is the rows'
covariance, noise included.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ...core.arrays import Floats, Ints
from .model import Coefficients
from .spatial import Places


@dataclass(frozen=True, eq=False)
class Solution:
    """For each column of values at the rows: the posterior mean of the terms."""

    fitted: Floats
    gram: Floats  # columns' Σ⁻¹ columns
    coefficients: Callable[[], Coefficients]


class Variances(NamedTuple):
    """Tables (all knots, places), for which a back end may put the work off until it is asked."""

    at_sites: Callable[[], Floats]
    at_places: Callable[[Ints | slice], Floats]  # only at those that are wanted


class Solver(Protocol):
    def solve(self, columns: Floats, *, rough: bool = False) -> Solution: ...

    def row_variances(self) -> Floats:
        """Of the sum of the terms at each row."""

    def variances(self, places: Places) -> Floats:
        """Of the sum of the terms, shaped (all knots, places)."""

    def variances_apart(self, sites: Places, places: Places, *, rough: bool) -> Variances:
        """`sites` are all of them or none. `rough` variances need only be right on average."""

    def level_variances(self) -> Floats:
        """Of each site's level."""

    def log_determinant(self) -> float:
        """Of Σ."""
