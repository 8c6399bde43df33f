"""The rows that kriging solves with: in one fixed order, with repeats merged."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.floors import floor_factor
from ...core.lazy import cached_property
from .points import Layout, distinct


@dataclass(frozen=True)
class Rows:
    points: Floats  # (n, 3): x, y, time
    value: Floats
    design: Floats  # (n, p): the columns of the trend
    weight: Floats  # divides the variance of measurement error
    repeats: int = 0  # how many rows were merged into others
    scatter: float = 0.0  # their weighted sum of squares about the merged values

    def __len__(self) -> int:
        return len(self.value)

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.points)

    @cached_property
    def least_squares(self) -> Floats:
        return np.linalg.lstsq(self.design, self.value)[0]

    @cached_property
    def residual(self) -> Floats:
        return self.value - self.design @ self.least_squares

    @cached_property
    def columns(self) -> Floats:
        """What every solver kriges: the design, then the residual."""
        return np.column_stack([self.design, self.residual])

    @cached_property
    def sites(self) -> tuple[Floats, Ints]:
        """The distinct places, and the index of each row in them."""
        return distinct(self.points[:, :2])

    @cached_property
    def variance(self) -> float:
        return float(np.mean(self.residual**2))

    @cached_property
    def floor_factor(self) -> float:
        return floor_factor(self.value, self.sites[1], self.points[:, 2])

    @property
    def noise(self) -> float:
        """The share of the measurement variance that a typical row has."""
        return float(np.median(1 / self.weight))

    def find(self, points: Floats) -> Ints:
        """A row at exactly each point; where there is none, the count."""
        every, index = distinct(np.vstack([self.points, points]))
        row = np.full(len(every), len(self))
        row[index[: len(self)]] = np.arange(len(self))
        return row[index[len(self) :]]

    def merged(self, *, by_place: bool = False) -> "Rows":
        """Rows alike in place, time and (unless `by_place`) design become their weighted mean.

        With measurement error this loses nothing. The order depends only on the rows' content.
        """
        key = self.points if by_place else np.column_stack([self.design, self.points])
        kept, index = distinct(key)
        weight = np.bincount(index, self.weight).astype(float)
        value = _mean(index, self.value, self.weight)
        design = np.empty((len(kept), self.design.shape[1]))
        for column in range(design.shape[1]):
            design[:, column] = _mean(index, self.design[:, column], self.weight)
        scatter = self.scatter + float(self.weight @ (self.value - value[index]) ** 2)
        return Rows(
            kept[:, -3:], value, design, weight, self.repeats + len(self) - len(kept), scatter
        )


def _mean(index: Ints, values: Floats, weight: Floats) -> Floats:
    """Weighted means by `index`, exact where a group's values are all equal."""
    base = np.full(index.max() + 1, np.inf)
    np.minimum.at(base, index, values)
    return base + np.bincount(index, weight * (values - base[index])) / np.bincount(index, weight)
