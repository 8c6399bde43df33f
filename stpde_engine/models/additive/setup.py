"""From observations on a mesh to a model with its first parameters, and the rows that it sees."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.families import FAMILIES, Family
from ...core.floors import floor_factor
from ...core.observations import Observations
from ...core.region import Physics
from ...core.seasons import is_under_a_year, seasons_of
from ...core.ticks import on_ticks
from ...fem.sampling import Sampling, sample
from ...mesh.graph import AnyMesh, Graph
from ...options.terms import TermOptions
from .baseline import check_columns, first_spread, fit_baseline, with_first_scale
from .channels import Channels, Sources, Variables
from .clock import Clock
from .effects import Curved, Design, Effect, Tilt, Varying
from .model import NOISE, Model, Rows
from .places import Places, SitesOfVariables
from .propagation import Evidence, Normal, Tilted
from .sites import Sites
from .spaces.geometry import Geometry
from .terms.candidates import Network, candidate_terms
from .terms.term import Term
from .totals import Tangent, linearised
from .variables import coupled, on_own_sites, stacked

_FEWEST_TO_BEND = 3  # values of a covariate
_MOST_SITES = 400  # with more, their spacing is taken to be even
_NEEDS = {
    "curve": "more than one time",
    "level": "sites with several rows each",
    "drift": "sites with several rows each, at three times or more",
    "river": "a --network of rivers that are drawn downstream",
    "trend": "four times or more",
    "season": "two cycles of a season; name its length with --season",
}


@dataclass(frozen=True, eq=False)
class Arranged:
    observations: Observations  # in a fixed order
    clock: Clock
    sampling: Sampling
    sites: Places
    tangent: Tangent | None = None

    def stations_and_areas(self, mesh: AnyMesh) -> Sites:
        found, sites = Sites.of(mesh, self.observations.support, self.sampling), self.sites
        if not isinstance(sites, SitesOfVariables):
            return found
        xy = np.empty((len(sites.mapped), 2))
        xy[sites.place[self.sampling.site]] = self.observations.support.xy
        return replace(found, stations=xy[sites.place])

    @property
    def evidence(self) -> Evidence:
        return Evidence(self.observations.value, self.observations.sizes, self.observations.bounds)


def arrange(observations: Observations, mesh: AnyMesh) -> Arranged:
    observations = observations if observations.others is None else stacked(observations)
    support = on_ticks(observations.support, observations.time_unit)
    observations = replace(observations, support=support).in_fixed_order()
    clock = Clock.of(support)
    sampling = sample(mesh, clock, observations.support)
    observations, sampling, tangent = linearised(observations, sampling, mesh)
    sites = Places.of_sites(sampling.space)
    if observations.others is not None:
        sampling, sites = on_own_sites(sampling, np.asarray(observations.support.channel))
    return Arranged(observations, clock, sampling, sites, tangent)


def in_open_land(arranged: Arranged, geometry: Geometry) -> bool:
    """Whether a closed form should replace the mesh. With few sites, that is fine around each."""
    return (
        arranged.observations.others is None
        and not arranged.observations.support.is_line.any()
        and geometry.mesh.automatic
        and len(arranged.sites.mapped) > _MOST_SITES
        and geometry.is_open
    )


def first_model(
    arranged: Arranged,
    geometry: Geometry,
    physics: Physics,
    family: Family,
    wanted: TermOptions,
    solver: str,
) -> tuple[Model, Floats]:
    """With the coefficients of the straight covariates, fitted alone."""
    observations, sampling, mesh = arranged.observations, arranged.sampling, geometry.mesh
    design = _straight_design(observations, family)
    columns = design.columns(observations.covariates, sampling.space)
    check_columns(columns, design.names)
    effects = _effects(observations, columns[:, 1:], geometry)
    tilt = [Tilt.of(geometry)] if wanted.terms == ("auto",) and not physics.sealed else []
    design = replace(design, effects=(*effects, *tilt), channels=_channels(observations))
    evidence, channel = arranged.evidence, np.asarray(observations.support.channel)
    if design.channels is not None:
        evidence = replace(evidence, value=design.channels.matched(evidence.value, channel))
    baseline = fit_baseline(family, evidence, columns, design.names)
    evidence = evidence.around(columns @ baseline)
    spread = first_spread(family, evidence, float(np.abs(baseline).max()))
    family = with_first_scale(family, evidence, spread)

    sites, normal = arranged.sites.mapped, family.is_normal and evidence.bounds is None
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
        in_open_land=solver == "dense" and in_open_land(arranged, geometry),
        noise_is_level=bool(noise_is_level),
        may_sway=bool(tilt),
        is_filtered=solver != "mesh" and observations.others is None,
        on_lines=isinstance(mesh, Graph),
        on_rivers=isinstance(mesh, Graph) and mesh.shares is not None,
    )
    terms = _terms(observations, arranged.clock, network, wanted)
    if observations.others is not None:
        terms = coupled(terms, len(observations.channel_names))
    model = Model(
        geometry, arranged.clock, arranged.sites, tuple(terms), design, family, spread, {}
    )
    linked, times = family.start(observations.value, observations.sizes), observations.support.time
    model = replace(model, floor_factor=floor_factor(linked, sampling.site, times))
    values = {name: each.start for name, each in model.parameters.items()}
    if normal:
        values = {name: value for name, value in values.items() if not name.startswith("family.")}
    elif not overdispersed or (noise_is_level and any(term.name == "level" for term in terms)):
        del values[NOISE]
    return replace(model, values=values), baseline


def rows_of(model: Model, arranged: Arranged, baseline: Floats) -> Rows:
    observations, sampling, family = arranged.observations, arranged.sampling, model.family
    nodes = sampling.space[sampling.site] if model.design.effects else sampling.space
    channel, channels, evidence = (
        observations.support.channel,
        model.design.channels,
        arranged.evidence,
    )
    covariates = observations.covariates
    columns = model.design.columns(
        covariates if channel is None else np.c_[covariates, channel], nodes
    )
    if channels is not None and channel is not None:
        value, divided = channels.split(evidence.value, channel)
        evidence, columns[:, columns.shape[1] - divided.shape[1] :] = (
            replace(evidence, value=value),
            divided,
        )
    evidence, zeros = (
        evidence.around(columns[:, : len(baseline)] @ baseline),
        np.zeros(len(sampling)),
    )
    own = 1 if model.site_noise is None else model.site_noise[sampling.site]
    if NOISE in model.values and family.is_normal:
        sizes = evidence.sizes
        linked = response_of(model).start(evidence.value, replace(sizes, weight=sizes.weight / own))
        # The first scale is a tenth of the spread for a row of the usual weight.
        factor = (
            10 * family.scale / model.spread / (sizes.weight * (sizes.exposure * sizes.gain) ** 2)
        )
        return Rows(sampling, columns, Normal(linked, zeros), zeros + factor, None, channel=channel)
    # Under a log link, a noisier site would otherwise have a higher mean.
    gain = evidence.sizes.gain
    evidence = evidence.around(zeros - model.noise * (own - 1) / 2 / gain)
    vague = Tilted(family, evidence, Normal(zeros, zeros + model.spread), model.spread)
    return Rows(sampling, columns, vague.pseudo_observations(), zeros + gain**-2.0, evidence)


def response_of(model: Model) -> Family:
    """The family that predicts, which holds the rows' noise."""
    if NOISE in model.values and model.family.is_normal:
        return replace(model.family, scale=model.noise * 10 * model.family.scale / model.spread)
    return replace(model.family, row_variance=model.noise)


def family_named(name: str, link: str) -> Family:
    return FAMILIES[name](link=link, posterior_mean=True)


def _channels(observations: Observations) -> Channels | None:
    if observations.support.channel is None:
        return None
    return (Sources if observations.others is None else Variables).of(observations)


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
