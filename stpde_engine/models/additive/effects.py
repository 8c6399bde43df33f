"""The effects of covariates: straight, curved, or varying over the region. Each is some columns."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np
import scipy  # which loads `interpolate` when it is first used
from scipy import linalg, sparse
from scipy.sparse.linalg import eigsh

from ...core.arrays import Floats
from ...core.lazy import cached_property
from .channels import Channels
from .parameters import Parameter, Values
from .spaces.geometry import Geometry
from .tagged import Tagged

_CURVE_KNOTS = 16
_SHAPES = 40  # eigenfunctions for a varying effect: about six ups and downs across the region


@dataclass(frozen=True, eq=False)
class Effect(Tagged, ABC):
    """Columns with independent normal coefficients, made from one covariate."""

    shown_as: ClassVar[Literal["curve", "map", "share"]]  # in the results
    name: str  # which is also that of its variance
    column: int  # −1 for the intercept
    knots: Floats
    shapes: Floats

    def parameters(self, variance: Parameter) -> dict[str, Parameter]:
        """`variance` is the usual parameter for one."""
        return {self.name: variance}

    def variances(self, values: Values) -> Floats:
        return np.full(self.shapes.shape[1], np.exp(values.get(self.name, -np.inf)))

    @abstractmethod
    def columns(self, covariate: Floats, nodes: sparse.csr_array) -> Floats: ...

    def on_nodes(self, weights: sparse.csr_array) -> "Effect":
        """For another mesh, whose nodes give these weights to the present ones."""
        return self


@dataclass(frozen=True, eq=False)
class _OnMesh(Effect):
    """A covariate times `shapes`, which are given at the nodes."""

    def columns(self, covariate: Floats, nodes: sparse.csr_array) -> Floats:
        return covariate[..., None] * (nodes @ self.shapes)

    def on_nodes(self, weights: sparse.csr_array) -> Effect:
        return replace(self, shapes=weights @ self.shapes)


@dataclass(frozen=True, eq=False)
class Curved(Effect, tag="curved"):
    """What a natural cubic spline adds to a straight line, with the usual penalty as its prior.

    `shapes` holds, at the knots, functions whose coefficients are independent.
    """

    shown_as = "curve"

    @classmethod
    def of(cls, name: str, column: int, values: Floats) -> "Curved":
        distinct, levels = np.unique(values), np.linspace(0, 1, _CURVE_KNOTS)
        # Between quantiles and even steps: the tails need knots too.
        knots = 0.8 * np.quantile(distinct, levels) + 0.2 * (
            distinct[0] + np.ptp(distinct) * levels
        )
        knots = distinct if len(distinct) <= _CURVE_KNOTS else knots
        steps = np.diff(knots)
        curvature = scipy.interpolate.CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
        gram = np.diag(np.r_[steps, 0] + np.r_[0, steps]) / 3 + np.diag(steps / 3, 1)
        bends = curvature(knots, 2)
        penalties, shapes = linalg.eigh(bends.T @ (gram + gram.T) @ bends)
        shapes = shapes[:, 2:] / np.sqrt(penalties[2:])
        sample = np.quantile(values, np.linspace(0, 1, 1001))
        lines, at_rows = np.vander(sample, 2), curvature(sample) @ shapes
        straight = np.linalg.lstsq(lines, at_rows)[0]
        size = np.sqrt(np.mean(np.sum((at_rows - lines @ straight) ** 2, axis=1)))
        return cls(
            f"curved {name}", column, knots, (shapes - np.vander(knots, 2) @ straight) / size
        )

    def columns(self, covariate: Floats, nodes: sparse.csr_array) -> Floats:
        """Held beyond the observed range, since the few rows at an end hardly fix its slope."""
        return self._spline(np.clip(covariate, self.knots[0], self.knots[-1]))

    @cached_property
    def _spline(self) -> "scipy.interpolate.CubicSpline":
        return scipy.interpolate.CubicSpline(self.knots, self.shapes, bc_type="natural")


@dataclass(frozen=True, eq=False)
class Varying(_OnMesh, tag="varying"):
    """A covariate times a Matérn field, cut to the Laplacian's smoothest eigenfunctions.

    `knots` holds their eigenvalues.
    """

    shown_as = "map"

    @classmethod
    def of(cls, name: str, column: int, geometry: Geometry) -> "Varying":
        entries, mass = geometry.laplacian({n: p.start for n, p in geometry.parameters().items()})
        count = min(_SHAPES + geometry.mesh.parts.max() + 1, len(mass) - 1)
        start = np.random.default_rng(0).standard_normal(len(mass))
        stiffness = geometry.matrix(entries).tocsc()
        found, shapes = eigsh(stiffness, count, sparse.diags_array(mass).tocsc(), -1, v0=start)
        # The mean over the region is the straight effect's.
        shapes -= geometry.mass @ shapes / geometry.mass.sum()
        least = (np.pi / 2 / geometry.elongation) ** 2
        return cls(f"varying {name}", column, np.maximum(found, least), shapes)

    def parameters(self, variance: Parameter) -> dict[str, Parameter]:
        length = np.pi / 2 / np.sqrt(self.knots.min())
        range_ = Parameter.positive(length, 0.1 * length, 20 * length, prior_sd=1.5)
        return {self.name: variance, f"{self.name}.range": range_}

    def variances(self, values: Values) -> Floats:
        spectrum = (8 * np.exp(-2 * values[f"{self.name}.range"]) + self.knots) ** -2.0
        return np.exp(values[self.name]) * spectrum / (spectrum @ self._mean_squares)

    @cached_property
    def _mean_squares(self) -> Floats:
        return np.mean(self.shapes**2, axis=0)


@dataclass(frozen=True, eq=False)
class Tilt(_OnMesh, tag="tilt"):
    """A plane across the region, which a Matérn field could only mimic by a stretch."""

    shown_as = "share"

    @classmethod
    def of(cls, geometry: Geometry) -> "Tilt":
        size = np.sqrt(geometry.mass @ np.sum(geometry.xy**2, axis=1))
        return cls("tilt", -1, np.zeros(0), geometry.xy / size)

    def parameters(self, variance: Parameter) -> dict[str, Parameter]:
        return {self.name: replace(variance, group=self.name, strict=True)}


@dataclass(frozen=True, eq=False)
class Design:
    """The intercept, the standardised covariates, each effect's columns, and the channels'."""

    names: tuple[str, ...]
    centres: Floats
    spreads: Floats
    limits: Floats  # (2, covariates): beyond these, a covariate's effect stays as it is there
    effects: tuple[Effect, ...] = ()
    channels: Channels | None = None

    @property
    def fixed(self) -> int:
        return 1 + len(self.names)

    @property
    def spans(self) -> list[slice]:
        ends = np.cumsum([self.fixed, *(effect.shapes.shape[1] for effect in self.effects)])
        return [slice(*pair) for pair in pairwise(ends)]

    @property
    def gain_names(self) -> list[str]:
        return [] if self.channels is None else self.channels.gain_names

    def parameters(self, variance: Parameter) -> dict[str, Parameter]:
        found = {n: p for effect in self.effects for n, p in effect.parameters(variance).items()}
        return found | (self.channels.parameters() if self.channels else {})

    def shown_as(self, way: str) -> list[tuple[Effect, slice]]:
        """Those effects, each with its columns."""
        return [(e, s) for e, s in zip(self.effects, self.spans, strict=True) if e.shown_as == way]

    def keeping(self, names: Collection[str]) -> "Design":
        return replace(self, effects=tuple(e for e in self.effects if e.name in names))

    def standardised(self, covariates: Floats) -> Floats:
        return (np.clip(covariates, *self.limits) - self.centres) / self.spreads

    def columns(self, covariates: Floats, nodes: sparse.csr_array) -> Floats:
        """`covariates` is (..., places, q), and `nodes` says where the places are.

        To read rows of another channel, one more column of `covariates` holds its number.
        """
        covariates, channel = np.split(covariates, [len(self.names)], axis=-1)
        scaled = self.standardised(covariates)
        straight = np.concatenate([np.ones((*scaled.shape[:-1], 1)), scaled], axis=-1)
        effects = [e.columns(straight[..., 1 + e.column], nodes) for e in self.effects]
        own = np.zeros((*scaled.shape[:-1], self._of_channels))
        columns = np.concatenate([straight, *effects, own], axis=-1)
        if self.channels is not None and channel.size:
            self.channels.fill(columns, self.fixed, channel[:, 0].astype(int))
        return columns

    def variances(self, values: Values, fixed: float) -> Floats:
        """The prior variance of each column's coefficient. The gains' columns have none."""
        effects, gains = [effect.variances(values) for effect in self.effects], len(self.gain_names)
        own = np.full(self._of_channels - gains, fixed)
        return np.concatenate([np.full(self.fixed, fixed), *effects, own, np.zeros(gains)])

    @property
    def _of_channels(self) -> int:
        return 0 if self.channels is None else self.channels.width(self.fixed)
