"""A model as a list of terms and a family, and the rows that it is fitted to."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.families import Family
from ...core.lattice import evenly
from ...core.lazy import cached_property
from ...fem.sampling import Sampling
from .clock import Clock
from .effects import Design
from .parameters import PULL, Differentiated, Parameter, Values
from .places import Places
from .propagation import Evidence, Normal
from .spaces.geometry import Geometry
from .spaces.independent import Unequal
from .spaces.space import Covariance, Space
from .terms.term import Term

NOISE = "noise"
# Of the data's variance. The floor keeps the equations solvable for data with no noise at all.
_LEAST_VARIANCE, _MOST_VARIANCE, _LEAST_NOISE = 1e-9, 1e4, 1e-7
_TIMES_AT_ONCE = 20_000
# A term's variance is averaged over an even spread of at most so many times, and sites times nodes.
_TIMES, _SOLVES, _FEWEST_SITES = 400, 1_000_000, 150


@dataclass(frozen=True, eq=False)
class Model:
    geometry: Geometry
    clock: Clock
    sites: Places
    terms: tuple[Term, ...]
    design: Design
    family: Family
    spread: float  # the variance on the link scale that straight covariates leave
    values: Values
    site_noise: Floats | None = None  # each site's variance over their mean, if they differ
    gain_covariance: Floats | None = None  # of the estimates that `design.gain_names` names
    floor_factor: float = 1.0  # of the least variances that the search may try

    @cached_property
    def spaces(self) -> dict[Space, list[Term]]:
        """The terms, grouped by their covariance in space."""
        return {t.space: [u for u in self.terms if u.space == t.space] for t in self.terms}

    @cached_property
    def covariances(self) -> dict[Space, Covariance]:
        return {s: s.covariance(self.values, self.geometry, self.sites) for s in self.spaces}

    @cached_property
    def among_sites(self) -> dict[Space, Floats]:
        return {s: np.array(c.towards_sites(self.sites)) for s, c in self.covariances.items()}

    @cached_property
    def passing(self) -> list[Term]:
        """The terms that have a state."""
        return [term for term in self.terms if term.order(self.values)]

    @property
    def lasting(self) -> list[Term]:
        """The terms that are a few functions of time."""
        return [term for term in self.terms if term.labels]

    @property
    def allowances(self) -> list[str]:
        """The changes that the rows do not show, and that only keep intervals honest."""
        return [term.name for term in self.passing if term.pull]

    @property
    def own_terms(self) -> list[Term]:
        return [term for term in self.terms if term.space.lives_on == "sites"]

    @property
    def own_shares(self) -> dict[Term, float]:
        """The terms of which each site has a part for itself."""
        return {term: term.space.own_share for term in self.terms if term.space.own_share}

    @property
    def is_exact_at_points(self) -> bool:
        return any(space.is_exact_at_points for space in self.spaces)

    @property
    def has_many_sites(self) -> bool:
        """The rows' variances are then interpolated from those at the nodes."""
        many = len(self.sites) > 2 * len(self.geometry.mass)
        return many and not self.own_terms and not self.is_exact_at_points

    def prior_variances(self, term: Term, places: Places) -> Floats:
        """Leaving out its covariance in time."""
        if not len(places):
            return np.zeros(0)
        return term.variance(self.values) * self.covariances[term.space].variances(places)

    def shown(self, term: Term) -> float:
        """The variance that a term is expected to show among the sites and times, over its own."""
        return sum(self.shown_apart(term))

    def shown_apart(self, term: Term) -> tuple[float, float]:
        """That of the sites' departures from their mean, and that of their mean through time."""
        local, shared = self._local_and_shared[term.space]
        times = self.clock.times[evenly(len(self.clock.times), _TIMES)]
        in_time = term.covariance(self.values, times, times)
        whole = in_time.diagonal().mean()
        return max(float(local * whole), 0), max(float(shared * (whole - in_time.mean())), 0)

    @cached_property
    def _local_and_shared(self) -> dict[Space, tuple[float, float]]:
        shared = {space: self.shared(space) for space in self.spaces}
        whole = {s: each.variances(self._some_sites).mean() for s, each in self.covariances.items()}
        return {space: (whole[space] - part, part) for space, part in shared.items()}

    def shared(self, space: Space) -> float:
        """The variance of the sites' mean."""
        return self.covariances[space].of_mean(self._some_sites)

    @cached_property
    def _some_sites(self) -> Places:
        most, sites = max(_SOLVES // len(self.geometry.mass), _FEWEST_SITES), self.sites.mapped
        return sites.take(evenly(len(sites), most))

    def own_variances(self, times: Floats) -> Floats:
        """Of the terms of a site about which nothing is known."""
        parts = (share * self.variances_in_time([t], times) for t, share in self.own_shares.items())
        return sum(parts, np.zeros(len(times)))

    @property
    def noise(self) -> float:
        return float(np.exp(self.values.get(NOISE, -np.inf)))

    @property
    def horizon(self) -> float:
        return max((term.horizon(self.values) for term in self.terms), default=0.0)

    @property
    def family_names(self) -> list[str]:
        """The family's parameters that are searched. A Gaussian's noise is a variance instead."""
        return [name for name in self.values if name.startswith("family.")]

    @cached_property
    def space_names(self) -> set[str]:
        """The parameters of the covariances in space, whose change is costly."""
        return {name for space in self.spaces for name in space.parameters(self.geometry)}

    def in_time(self, terms: Collection[Term], first: Floats, second: Floats) -> Floats:
        """The summed covariance in time of terms that share a space."""
        parts = (t.variance(self.values) * t.covariance(self.values, first, second) for t in terms)
        return sum(parts, np.zeros((*first.shape, second.shape[-1])))

    def variances_in_time(self, terms: Collection[Term], times: Floats) -> Floats:
        runs = np.array_split(times[:, None], len(times) // _TIMES_AT_ONCE + 1)
        return np.concatenate([self.in_time(terms, run, run).ravel() for run in runs])

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """All that the terms and effects could have. `values` holds those that are in use."""
        lowered = self.floor_factor * self.spread
        least, most = _LEAST_VARIANCE * lowered, _MOST_VARIANCE * self.spread
        variance = Parameter.positive(self.spread / (len(self.terms) + 1), least, most)
        noise = Parameter.positive(self.spread / 10, _LEAST_NOISE * lowered, most)
        # On few rows, a quick field would often take all the noise.
        noise = replace(noise, group=NOISE) if self.family.counts else replace(noise, pull=PULL)
        found = {NOISE: noise}
        for term in self.terms:
            found[term.name] = term.variance_parameter(
                replace(variance, group=term.name, pull=term.pull)
            )
            found |= term.space.parameters(self.geometry) | term.parameters(self.clock)
        found |= self.design.parameters(variance)
        free = zip(self.family.parameters, self.family.parameter_bounds, strict=True)
        for name, (start, bounds) in zip(self.family.named_parameters, free, strict=True):
            found[f"family.{name}"] = Parameter(start, *bounds)
        return found

    @property
    def at_bounds(self) -> dict[str, str]:
        """The parameters that lie at the "lower" or "upper" end of their search."""
        ends = {name: self.parameters[name].bound_at(value) for name, value in self.values.items()}
        return {name: end for name, end in ends.items() if end}

    def at(self, values: Values) -> "Model":
        free = [values[name] for name in self.family_names]
        family = self.family.with_parameters(free) if free else self.family
        return replace(self, values=values, family=family)

    def knowing(self, among_sites: dict[Space, Floats]) -> "Model":
        """The same, which need not work these out again."""
        vars(same := replace(self))["among_sites"] = among_sites
        return same

    def in_spaces(self, spaces: Mapping[Term, Space]) -> "Model":
        terms = tuple(replace(term, space=spaces.get(term, term.space)) for term in self.terms)
        return replace(self, terms=terms)

    def with_site_noise(self, factors: Floats) -> "Model":
        spaces = dict.fromkeys((term for term in self.terms if term.is_error), Unequal(factors))
        return replace(self.in_spaces(spaces), site_noise=factors)

    def at_other_sites(self, sites: Places, known: Ints) -> "Model":
        """For other sites, given the number that each had before, or −1."""
        terms = tuple(replace(term, space=term.space.at_other_sites(known)) for term in self.terms)
        noise = None if self.site_noise is None else np.r_[self.site_noise, 1][known]
        return replace(self, sites=sites, terms=terms, site_noise=noise)

    def without(self, names: Collection[str]) -> "Model":
        """Without these terms or parameters, and whatever only they needed."""
        rest = replace(self, terms=tuple(term for term in self.terms if term.name not in names))
        needed = rest.parameters.keys() - set(names)
        return replace(rest, values={n: v for n, v in self.values.items() if n in needed})


@dataclass(frozen=True, eq=False)
class Rows:
    """`pseudo` holds what the rows say of the field if they are normal, or else a first guess."""

    sampling: Sampling  # of the mesh's nodes, and of the clock's times or a solver's knots
    columns: Floats
    pseudo: Normal
    noise_factor: Floats  # each row's noise variance, relative to the model's
    evidence: Evidence | None  # None if the rows are normal
    lost: Floats | float = 0.0  # the variance of what knots do not follow, which counts as noise
    channel: Ints | None = None

    def __len__(self) -> int:
        return len(self.sampling)

    def noise(self, model: Model) -> Differentiated:
        """Each row's variance."""
        variance = model.noise * self.noise_factor
        if model.site_noise is not None:
            variance = variance * model.site_noise[self.sampling.site]
        if (channels := model.design.channels) is None:
            return Differentiated(variance, {NOISE: variance})
        names = channels.noise_names
        variance = variance * np.exp([0, *(model.values[name] for name in names)])[self.channel]
        own = {name: variance * (self.channel == n) for n, name in enumerate(names, start=1)}
        return Differentiated(variance, {NOISE: variance} | own)

    def calibration(self, model: Model) -> Differentiated:
        """What the instruments' gains add to the rows' values."""
        names = model.design.gain_names
        factors = np.exp([-model.values[name] for name in names])
        parts = self.columns[:, self.columns.shape[1] - len(names) :] * factors
        return Differentiated(parts.sum(axis=1), dict(zip(names, -parts.T, strict=True)))

    def log_jacobian(self, model: Model, counted: Ints | slice = slice(None)) -> Differentiated:
        """And what they add to the log likelihood of those rows."""
        names, channel = model.design.gain_names, np.asarray(self.channel)
        slopes = {name: -np.sum(channel[counted] == n) for n, name in enumerate(names, start=1)}
        return Differentiated(np.dot([*slopes.values()], [model.values[n] for n in names]), slopes)
