"""The sites' gains on what passes, and their likeness beyond distance, from their record.

With α the rows times their precision, as (times, sites), and T the field's covariance in time, the
slope of the likelihood by its covariance S among the sites is (A − H)/2, where A = α'Tα and H is
the mean of that over draws from the model. Along changes Δ the information is about tr(HΔHΔ)/2n,
for n independent times. The step is Newton's, shrunk by how well one part of the record foretells
the others, so that a short record, or one that teaches nothing, moves nothing.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # which loads `optimize` when it is first used
from scipy import linalg

from ....core.arrays import Floats
from ....core.lazy import cached_property
from ....core.reporter import Reporter
from ..model import Model, Rows
from ..posterior import Posterior, condition
from ..solvers.method import Method
from ..spaces.gained import Gained
from ..spaces.independent import Everywhere
from ..spaces.learned import Learned
from ..spaces.shapes import Swayed
from ..spaces.space import Space
from ..terms.term import Term
from .exact import drawn_at_sites
from .refits import Refits

_FEWEST_SITES, _FEWEST_TIMES = 5, 20
_PARTS = 5  # of the record
_DRAWS = 16
_LEAST_OWN = 1e-4  # of a site's variance: it keeps the covariance invertible
_GAIN_SPREADS = np.geomspace(0.02, 0.6, 16)
_GAINS = (0.1, 4.0)  # the least and the most
_WORTH = 0.002  # the gain in log likelihood for each row, on parts that were not learned from
_LONG_RECORD = 1.5  # independent times for each site: with fewer, patterns only fit chance
_TELLING = 0.03  # and that from which the other parameters are estimated again
_GAIN_ROUNDS, _MOST_ROUNDS = 2, 3  # the latter of the patterns: one step is only linear
_OWN_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class _Slopes:
    """By one term's covariance among the sites."""

    parts: Floats  # A − H for each part of the record
    expected: Floats  # H
    times: Floats  # for each site: as many independent ones as its rows are worth


@dataclass(frozen=True)
class _Step:
    gain: float  # in log likelihood, on rows that it was not learned from
    parameters: float  # by how much more its own rows gain, as in Akaike's criterion


@dataclass(frozen=True, eq=False)
class _Fit:
    model: Model
    rows: Rows
    method: Method
    reporter: Reporter
    field: Term
    gains: Floats
    table: Floats  # the field's covariance among the sites

    @cached_property
    def posterior(self) -> tuple[Posterior, float]:
        return condition(self.model, self.rows, self.method, self.reporter, {})

    @property
    def height(self) -> float:
        return self.posterior[0].log_likelihood() + self.posterior[1]

    @cached_property
    def of_field(self) -> _Slopes:
        return self.slopes(self.field)

    def slopes(self, term: Term) -> _Slopes:
        model, knots, alpha = self.model, self.method.knots, self._alpha
        smoothed = term.correlate(model.values, knots, alpha.reshape(len(alpha), -1))
        smoothed = term.variance(model.values) * smoothed[knots.observed].reshape(alpha.shape)
        left, right = alpha.transpose(2, 1, 0).copy(), smoothed.transpose(2, 0, 1).copy()
        runs = np.array_split(np.arange(len(alpha)), _PARTS)
        products = np.array([left[..., run] @ right[:, run] for run in runs])
        products = (products + products.mT) / 2
        expected, squares = products[:, 1:].mean(axis=1), np.einsum("kdii->di", products[:, 1:])
        seen = np.sum(alpha[..., 0] != 0, axis=0)
        # A sum of n squares has a relative variance of 2/n.
        scatter = np.var(squares / squares.mean(axis=0), axis=0, ddof=1)
        times = min(2 / np.mean(scatter * seen), 1) * seen
        return _Slopes(products[:, 0] - expected, expected.sum(axis=0), times)

    @cached_property
    def _alpha(self) -> Floats:
        """Shaped (knots, sites, the rows and then draws of them)."""
        model, posterior, knots = self.model, self.posterior[0], self.method.knots
        cells = self.rows.sampling.time.indices[self.rows.sampling.slot], self.rows.sampling.site
        variance, random = posterior.observed.variance[:, None], np.random.default_rng(0)
        drawn = drawn_at_sites(model, knots, _DRAWS)[cells]
        drawn += np.sqrt(variance) * random.standard_normal(drawn.shape)
        drawn -= posterior.solver.solve(drawn, rough=True).fitted
        alpha = np.zeros((len(knots.inner), len(model.sites), 1 + _DRAWS))
        np.add.at(alpha, cells, np.c_[posterior.observed.mean - posterior.fitted, drawn] / variance)
        return alpha


@dataclass(frozen=True, eq=False)
class Likeness:
    model: Model
    parameters: float = 0.0  # as many as what was learned is worth
    posterior: tuple[Posterior, float] | None = None


def with_likeness(
    model: Model, rows: Rows, method: Method, search: Refits | None, reporter: Reporter
) -> Likeness:
    """The method is the filter, and `rows` read its knots."""
    field = next((t for t in model.passing if t.kind == "field"), None)
    sites, times = len(model.sites), len(method.knots.inner)
    if search is None or field is None or model.design.channels is not None:
        return Likeness(model)
    if sites < _FEWEST_SITES or times < _FEWEST_TIMES or len(rows) < _FEWEST_TIMES * sites / 2:
        return Likeness(model)
    fit = _Fit(model, rows, method, reporter, field, np.ones(sites), _by_distance(model, field))
    worth, count = max(_WORTH * len(rows), np.log(len(rows))), 0.0
    is_long = fit.of_field.times.mean() >= _LONG_RECORD * sites

    def learned(plain: Model, gains: Floats, table: Floats | None = None) -> _Fit:
        patterns = table is not None
        table = _by_distance(plain, field) * np.outer(gains, gains) if table is None else table
        found = plain.in_spaces(_learned_spaces(plain, field, table, gains, patterns))
        # What is learned may have passed for noise.
        found = search.noise_refitted(found) if is_long else found
        return replace(fit, model=found, gains=gains, table=table)

    for _ in range(_GAIN_ROUNDS):
        gains, step = _gains(fit)
        if not step.gain > worth:
            break
        is_telling = step.gain > _TELLING * len(rows)
        plain = _refitted(model, field, gains, search) if is_telling else model
        if (tried := learned(plain, gains)).height < fit.height:
            break
        fit, model, count = tried, plain, step.parameters
        if not is_telling:
            break
    for _ in range(_MOST_ROUNDS if is_long else 0):
        table, step = _with_patterns(fit.table, fit.of_field)
        if not step.gain > worth:
            break
        tried = learned(_with_noise_of(model, fit.model), fit.gains, table)
        if tried.height < fit.height:
            break
        fit, count = tried, count + step.parameters
    return Likeness(fit.model, count, fit.posterior)


def _by_distance(model: Model, field: Term) -> Floats:
    usual = model.among_sites[field.space]
    return usual + _LEAST_OWN * np.diag(usual.diagonal())


def _with_noise_of(model: Model, other: Model) -> Model:
    noise = other.site_noise
    return (model if noise is None else model.with_site_noise(noise)).at(other.values)


def _refitted(model: Model, field: Term, gains: Floats, search: Refits) -> Model:
    """The plain model, with the parameters that suit these gains. The others had stood in."""
    spaces = _swayed(model, np.ones(len(model.geometry.mass)), gains)
    found = search.refitted(model.in_spaces(spaces | {field: Gained(field.space, gains)}))
    return _with_noise_of(model, found)


def site_gains(model: Model) -> Floats | None:
    """How strongly each site follows what passes over them all, against what distance says."""
    found = plain = np.zeros(len(model.sites))
    for term in model.passing:
        if isinstance(space := term.space, Learned | Swayed):
            usual = space.base.covariance(model.values, model.geometry, model.sites)
            found = found + term.variance(model.values) * model.among_sites[space].mean(axis=1)
            plain = plain + term.variance(model.values) * usual.towards_sites(model.sites).mean(1)
    return found / plain * (plain.mean() / found.mean()) if plain.any() else None


def own_weather(model: Model) -> Floats:
    """The variance of the field at each site that neither distance nor its gain accounts for."""
    found, gains = np.zeros(len(model.sites)), site_gains(model)
    for term in model.terms:
        if isinstance(space := term.space, Learned) and space.has_patterns and gains is not None:
            base = space.base.covariance(model.values, model.geometry, model.sites)
            usual = base.towards_sites(model.sites) * np.outer(gains, gains)
            found += term.variance(model.values) * _own_variances(usual, space.table)
    return found


def _learned_spaces(
    model: Model, field: Term, table: Floats, gains: Floats, patterns: bool
) -> dict[Term, Space]:
    """Between the sites, the regional terms' gain is kriged as the field is."""
    covariance, usual = model.covariances[field.space], model.among_sites[field.space]
    own = _own_variances(usual, table)
    weights = linalg.solve(usual + np.diag(own), gains - 1, assume_a="pos")
    at_nodes = 1 + covariance.towards_sites(model.sites.mesh_nodes()) @ weights
    return _swayed(model, at_nodes, gains) | {field: Learned(field.space, table, own, patterns)}


def _swayed(model: Model, at_nodes: Floats, gains: Floats) -> dict[Term, Space]:
    """A season needs the gains' pattern too, or a cycle in it would pass for the curve's."""
    passing = Swayed(Everywhere(), at_nodes, gains - model.sites.nodes @ at_nodes)
    lasting = replace(passing, is_apart=True)
    regional = (term for term in model.terms if term.space.is_one_value)
    return {term: passing if term in model.passing else lasting for term in regional}


def _gains(fit: _Fit) -> tuple[Floats, _Step]:
    """On the field and the regional terms. Their changes are normal, with the likeliest spread."""
    table, slopes, both = fit.table, fit.of_field, np.outer(fit.gains, fit.gains)
    scores, seen = np.einsum("ij,kji->ki", table, slopes.parts), table @ slopes.expected
    root = np.sqrt(slopes.times)
    information = (seen * seen.T + (seen @ table) * slopes.expected) / np.outer(root, root)
    for term in fit.model.passing:
        if term.space.is_one_value or isinstance(term.space, Swayed):
            regional = fit.slopes(term)
            scores += np.sum(both * regional.parts, axis=1)
            information += both * regional.expected
    sizes, axes = np.linalg.eigh(information)
    sizes, turned = sizes.clip(min=1e-9), scores @ axes
    # Real records differ from part to part by more than the model says.
    inflation = max(_PARTS * np.var(turned, axis=0, ddof=1).sum() / sizes.sum(), 1)
    sizes, score = sizes / inflation, turned.sum(axis=0) / inflation
    ratios = 1 + sizes * _GAIN_SPREADS[:, None] ** 2
    heights = np.sum(score**2 / sizes * (1 - 1 / ratios) - np.log(ratios), axis=1) / 2
    kept = 1 - 1 / ratios[heights.argmax()]
    step = axes @ (score / sizes * kept)
    gains = fit.gains * (1 + step - step.mean())
    return np.clip(gains / gains.mean(), *_GAINS), _Step(heights.max() * inflation, kept.sum())


def _with_patterns(table: Floats, slopes: _Slopes) -> tuple[Floats, _Step]:
    """Eigenvalues are cross-validated (Lam 2016): each part measures the others' axes."""
    sizes, axes = np.linalg.eigh(slopes.expected)
    whiten = axes / np.sqrt(sizes.clip(min=1e-6 * sizes[-1])) @ axes.T
    parts = whiten @ slopes.parts @ whiten
    whole = parts.sum(axis=0)
    others = np.linalg.eigh(whole - parts)[1]
    measured = np.sum(others * (parts @ others), axis=(0, 1))
    seen, directions = np.linalg.eigh(whole)
    kept = scipy.optimize.isotonic_regression(measured).x.clip(seen.clip(max=0), seen.clip(min=0))
    half, share = slopes.times.mean() / 2, kept / (1 + kept)
    gain = half * np.sum(measured * share + share - np.log1p(kept))
    step = _Step(gain, half * (seen - measured) @ share)
    reach = np.sqrt(slopes.times)[:, None] * whiten @ directions
    sizes, axes = np.linalg.eigh(table + (reach * kept) @ reach.T)
    return (axes * sizes.clip(min=_LEAST_OWN * table.diagonal().min())) @ axes.T, step


def _own_variances(usual: Floats, table: Floats) -> Floats:
    """Those that bring the covariance by distance closest to the learned one, in likelihood."""
    least = _LEAST_OWN * usual.diagonal()
    own = least + np.abs(table - usual).mean()
    for _ in range(_OWN_ROUNDS):
        inverse = linalg.inv(usual + np.diag(own))
        own = np.maximum(own * np.vecdot(inverse @ table, inverse) / inverse.diagonal(), least)
    return own
