"""A model as a list of terms and a family, and the rows that it is fitted to."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.families import Family
from ...core.lazy import cached_property
from ...fem.sampling import Sampling
from .effects import Design
from .geometry import Geometry
from .knots import Knots
from .parameters import Parameter, Values
from .propagation import Evidence, Normal
from .spatial import Covariance, Own, Places, Space
from .temporal import Markov
from .terms import Term

NOISE = "noise"
# Of the data's variance. The floor keeps the equations solvable for data with no noise at all.
_LEAST_VARIANCE, _MOST_VARIANCE, _LEAST_NOISE = 1e-9, 1e4, 1e-7

# For each term, its coefficients: (functions of time, values in space, any number of fields).
Coefficients = list[Floats]


@dataclass(frozen=True, eq=False)
class Model:
    geometry: Geometry
    knots: Knots
    sites: int
    terms: tuple[Term, ...]
    design: Design
    family: Family
    spread: float  # the variance on the link scale that straight covariates leave
    values: Values

    @cached_property
    def spaces(self) -> dict[Space, list[Term]]:
        """The terms, grouped by their covariance in space."""
        return {t.space: [u for u in self.terms if u.space == t.space] for t in self.terms}

    @cached_property
    def covariances(self) -> dict[Space, Covariance]:
        return {s: s.covariance(self.values, self.geometry, self.sites) for s in self.spaces}

    def prior_variances(self, space: Space, places: Places) -> Floats:
        return self.covariances[space].variances(space.at(places))

    @property
    def noise(self) -> float:
        return float(np.exp(self.values.get(NOISE, -np.inf)))

    @property
    def own_variance(self) -> float:
        return sum(term.variance(self.values) for term in self.spaces.get(Own(), []))

    @property
    def has_many_sites(self) -> bool:
        """The rows' variances are then interpolated from those at the nodes."""
        return Own() not in self.spaces and self.sites > 2 * len(self.geometry.mass)

    @property
    def family_names(self) -> list[str]:
        """The family's parameters that are searched. A Gaussian's noise is a variance instead."""
        return [name for name in self.values if name.startswith("family.")]

    @cached_property
    def mesh_names(self) -> set[str]:
        """The parameters whose change calls for solving on the mesh again."""
        return {name for space in self.spaces for name in space.parameters(self.geometry)}

    def in_time(
        self, terms: Collection[Term], lags: Floats, values: Values | None = None
    ) -> Floats:
        """The summed covariance in time of terms that share a space."""
        at = values or self.values
        return np.sum([t.variance(at) * t.time.correlation(at, lags) for t in terms], axis=0)

    def parameters(self) -> dict[str, Parameter]:
        """All that the terms and effects could have. `values` holds those that are in use."""
        least, most = _LEAST_VARIANCE * self.spread, _MOST_VARIANCE * self.spread
        variance = Parameter.positive(self.spread / (len(self.terms) + 1), least, most)
        found = {NOISE: Parameter.positive(self.spread / 10, _LEAST_NOISE * self.spread, most)}
        for term in self.terms:
            found[term.name] = variance
            found |= term.space.parameters(self.geometry) | term.time.parameters(self.knots)
        for effect in self.design.effects:
            found |= {effect.name: variance} | effect.parameters()
        free = zip(self.family.parameters, self.family.parameter_bounds, strict=True)
        for name, (start, bounds) in zip(self.family.named_parameters, free, strict=True):
            found[f"family.{name}"] = Parameter(start, *bounds)
        return found

    def at(self, values: Values) -> "Model":
        free = [values[name] for name in self.family_names]
        family = self.family.with_parameters(free) if free else self.family
        return replace(self, values=values, family=family)

    def without(self, names: Collection[str]) -> "Model":
        """Without these terms or parameters, and whatever only they needed."""
        rest = replace(self, terms=tuple(term for term in self.terms if term.name not in names))
        needed = rest.parameters().keys() - set(names)
        return replace(rest, values={n: v for n, v in self.values.items() if n in needed})

    def with_horizon(self) -> "Model":
        """With knots beyond the period, as far as any term remembers."""
        memories = [
            time.memory(self.values) * max(1, 2 * time.inertia(self.values))
            for _, time in self.markov
        ]
        return replace(self, knots=self.knots.for_memory(max(memories, default=0)))

    @property
    def markov(self) -> list[tuple[Term, Markov]]:
        return [(term, term.time) for term in self.terms if isinstance(term.time, Markov)]

    def at_rows(self, term: Term, coefficients: Floats, rows: Sampling) -> Floats:
        """One term, shaped (rows, fields)."""
        basis = sparse.csr_array(term.time.basis(self.values, self.knots, self.knots.inner))
        space = term.space.at(site_places(rows))
        return replace(rows, space=space, time=rows.time @ basis).measure(coefficients)

    def on_grid(self, coefficients: Coefficients, places: Places, times: Floats) -> Floats:
        """The sum of the terms, shaped (times, places, fields), in the coefficients' precision."""
        fields, dtype = coefficients[0].shape[-1], coefficients[0].dtype
        sums: dict[Space, Floats] = {}
        for term, each in zip(self.terms, coefficients, strict=True):
            if term.space != Own() or places.sites.nnz:
                at_times = _by_place(term.time.basis(self.values, self.knots, times), each)
                sums[term.space] = sums[term.space] + at_times if term.space in sums else at_times
        parts = [] if Own() not in sums else [(places.sites, sums.pop(Own()))]
        # What is the same everywhere is added to the nodes, whose weights sum to one.
        nodes = np.zeros((places.nodes.shape[1], len(times), fields), dtype)
        for summed in sums.values():
            nodes += summed
        total = places.nodes.astype(dtype) @ nodes.reshape(len(nodes), -1)
        for read, summed in parts:
            owned = np.flatnonzero(np.diff(read.indptr))
            total[owned] += read[owned].astype(dtype) @ summed.reshape(len(summed), -1)
        return total.reshape(len(places), len(times), fields).transpose(1, 0, 2)


def _by_place(basis: Floats | sparse.csr_array, coefficients: Floats) -> Floats:
    """A term at the times of a basis, shaped (values in space, times, fields)."""
    flat = coefficients.reshape(len(coefficients), -1)
    at_times = basis.astype(flat.dtype) @ flat
    return at_times.reshape(-1, *coefficients.shape[1:]).transpose(1, 0, 2)


@dataclass(frozen=True, eq=False)
class Rows:
    """`pseudo` holds what the rows say of the field if they are normal, or else a first guess."""

    sampling: Sampling
    columns: Floats
    pseudo: Normal
    noise_factor: Floats  # each row's noise variance, relative to the model's
    evidence: Evidence | None  # None if the rows are normal

    def __len__(self) -> int:
        return len(self.sampling)


def site_places(sampling: Sampling) -> Places:
    return Places(sampling.space, sparse.eye_array(sampling.space.shape[0], format="csr"))


def node_places(sites: Places) -> Places:
    """The mesh's nodes, which belong to no site."""
    count = sites.nodes.shape[1]
    return Places(sparse.eye_array(count, format="csr"), sparse.csr_array((count, len(sites))))
