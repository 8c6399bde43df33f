"""From observations on a mesh to a model with its first parameters, and the rows that it sees."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.families import FAMILIES, Family, Gaussian
from ...core.observations import Observations
from ...core.region import Physics
from ...core.seasons import is_under_a_year, seasons_of
from ...core.ticks import on_ticks
from ...fem.sampling import Sampling, sample
from ...mesh.triangles import Mesh
from ...options.terms import TermOptions
from .baseline import check_columns, first_spread, fit_baseline, with_first_scale
from .clock import Clock
from .effects import Curved, Design, Effect, Tilt, Varying
from .model import NOISE, Model, Rows
from .places import Places
from .propagation import Evidence, Normal, Tilted
from .spaces.geometry import Geometry
from .terms.candidates import Network, candidate_terms
from .terms.term import Term

_FEWEST_TO_BEND = 3  # values of a covariate
_MOST_SITES = 400  # with more, their spacing is taken to be even
_NEEDS = {
    "curve": "more than one time",
    "level": "sites with several rows each",
    "drift": "sites with several rows each, at three times or more",
    "trend": "five times or more",
    "season": "two cycles of a season; name its length with --season",
}


@dataclass(frozen=True, eq=False)
class Arranged:
    observations: Observations  # in a fixed order
    clock: Clock
    sampling: Sampling

    @property
    def evidence(self) -> Evidence:
        return Evidence(self.observations.value, self.observations.sizes, self.observations.bounds)


def arrange(observations: Observations, mesh: Mesh) -> Arranged:
    support = on_ticks(observations.support, observations.time_unit)
    observations = replace(observations, support=support).in_fixed_order()
    clock = Clock.of(support)
    return Arranged(observations, clock, sample(mesh, clock, observations.support))


def first_model(
    arranged: Arranged,
    mesh: Mesh,
    physics: Physics,
    family: Family,
    wanted: TermOptions,
    *,
    needs_mesh: bool,
) -> tuple[Model, Floats]:
    """With the coefficients of the straight covariates, fitted alone."""
    observations, sampling = arranged.observations, arranged.sampling
    geometry = Geometry.of(mesh, physics)
    design = _straight_design(observations, family)
    columns = design.columns(observations.covariates, sampling.space)
    check_columns(columns, design.names)
    effects = _effects(observations, columns[:, 1:], geometry)
    tilt = [Tilt.of(geometry)] if wanted.terms == ("auto",) else []
    design = replace(design, effects=(*effects, *tilt))
    baseline = fit_baseline(family, arranged.evidence, columns, design.names)
    evidence = arranged.evidence.around(columns @ baseline)
    spread = first_spread(family, evidence, float(np.abs(baseline).max()))
    family = with_first_scale(family, evidence, spread)

    sites, normal = Places.of_sites(sampling.space), _is_normal(family, evidence)
    # A family with no parameter for its spread gets a normal effect for each row instead. Single
    # trials cannot show one.
    trials = observations.sizes.exposure * observations.sizes.weight
    overdispersed = not family.estimated and not (family.has_trials and np.all(trials <= 1))
    overdispersed &= not observations.support.cells  # the map must keep its hot spots
    noise_is_level = (
        overdispersed and len(sampling) == len(sites) and observations.support.is_area.all()
    )
    extent = geometry.extent(sites.nodes) if len(sites) > 2 else geometry.elongation
    network = Network(
        len(sites),
        len(sampling),
        _spacing(sites.nodes @ geometry.xy, extent),
        extent,
        areal=bool(observations.support.is_area.all()),
        # With few sites, the mesh is fine around each.
        in_open_land=not needs_mesh
        and mesh.automatic
        and len(sites) > _MOST_SITES
        and geometry.is_open,
        noise_is_level=bool(noise_is_level),
    )
    terms = _terms(observations, arranged.clock, network, wanted)
    model = Model(geometry, arranged.clock, sites, tuple(terms), design, family, spread, {})
    values = {name: each.start for name, each in model.parameters.items()}
    if normal:
        values = {name: value for name, value in values.items() if not name.startswith("family.")}
    elif not overdispersed or (noise_is_level and any(term.name == "level" for term in terms)):
        del values[NOISE]
    return replace(model, values=values), baseline


def rows_of(model: Model, arranged: Arranged, baseline: Floats) -> Rows:
    observations, sampling, family = arranged.observations, arranged.sampling, model.family
    nodes = sampling.space[sampling.site] if model.design.effects else sampling.space
    columns = model.design.columns(observations.covariates, nodes)
    evidence = arranged.evidence.around(columns[:, : len(baseline)] @ baseline)
    zeros = np.zeros(len(sampling))
    if NOISE in model.values and isinstance(family, Gaussian):
        sizes = evidence.sizes
        pseudo = Normal(evidence.value / sizes.exposure - sizes.offset, zeros)
        # The first scale is a tenth of the spread for a row of the usual weight.
        usual = 10 * family.scale / model.spread
        return Rows(sampling, columns, pseudo, zeros + usual / family.precision(sizes), None)
    vague = Tilted(family, evidence, Normal(zeros, zeros + model.spread), model.spread)
    return Rows(sampling, columns, vague.pseudo_observations(), zeros + 1, evidence)


def response_of(model: Model) -> Family:
    """The family that predicts, which holds the rows' noise."""
    if NOISE in model.values and isinstance(model.family, Gaussian):
        return replace(model.family, scale=model.noise * 10 * model.family.scale / model.spread)
    return replace(model.family, row_variance=model.noise)


def family_named(name: str, link: str) -> Family:
    return FAMILIES[name](link=link, posterior_mean=True)


def _is_normal(family: Family, evidence: Evidence) -> bool:
    return isinstance(family, Gaussian) and evidence.bounds is None


def _straight_design(observations: Observations, family: Family) -> Design:
    ends = _ends_of_curves(observations, family)
    covariates = np.clip(observations.covariates, *ends)
    centres, spreads = covariates.mean(axis=0), covariates.std(axis=0)
    varies = spreads > 1e-12 * np.abs(centres)
    return Design(observations.covariate_names, centres, np.where(varies, spreads, np.inf), ends)


def _ends_of_curves(observations: Observations, family: Family) -> Floats:
    """A curve on the log scale stops where only zeros lie beyond.

    Zeros say that it is low there, but not how low. A normal error wide enough for that would
    reach far upwards too.
    """
    ends = np.outer([-np.inf, np.inf], np.ones(len(observations.covariate_names)))
    least = observations.value if observations.bounds is None else observations.bounds[:, 0]
    for column in observations.smooth if family.link == "log" else ():
        values = observations.covariates[:, column]
        if len(seen := np.unique(values[least > 0])) >= _FEWEST_TO_BEND:
            with_zeros_beyond = [values.min() < seen[0], values.max() > seen[-1]]
            ends[with_zeros_beyond, column] = seen[[0, -1]][with_zeros_beyond]
    return ends


def _effects(observations: Observations, scaled: Floats, geometry: Geometry) -> tuple[Effect, ...]:
    names, effects = observations.covariate_names, []
    for column in observations.smooth:
        if len(np.unique(scaled[:, column])) < _FEWEST_TO_BEND:
            raise InputError(
                f"--smooth {names[column]} needs three different values or more to bend. Give it "
                "to --covariates instead."
            )
        effects.append(Curved.of(names[column], column, scaled[:, column]))
    return (*effects, *(Varying.of(names[c], c, geometry) for c in observations.varying))


def _spacing(places: Floats, extent: float) -> float:
    """The side of the square that a site has to itself, where sites usually are."""
    even = max(len(places) ** -0.5, 2**0.5 * extent / len(places))  # over an area, or along a line
    if not 1 < len(places) <= _MOST_SITES:
        return float(even)
    # Among random places, the nearest is about half that side away.
    nearest = KDTree(places).query(places, [2])[0]
    return float(min(2 * np.median(nearest), even))


def _terms(
    observations: Observations, clock: Clock, network: Network, wanted: TermOptions
) -> list[Term]:
    listed = wanted.terms != ("auto",)
    seasons = (
        [] if listed and "season" not in wanted.terms else seasons_of(observations, wanted.season)
    )
    terms = candidate_terms(clock, seasons, network)
    if not listed:
        # Within a year, a slope is part of the seasons, and must not be carried on.
        brief = is_under_a_year(clock.span + clock.step, observations.time_unit)
        terms = [term for term in terms if not (brief and term.kind == "trend")]
        return [
            t for t in terms if not (observations.support.cells and t.space.lives_on == "sites")
        ]
    if lacking := [kind for kind in wanted.terms if kind not in {term.kind for term in terms}]:
        raise InputError(
            f"--terms {lacking[0]} cannot be fitted: it needs {_NEEDS[lacking[0]]}. Leave it out, "
            "or use --terms auto."
        )
    return [term for term in terms if term.kind in wanted.terms]
