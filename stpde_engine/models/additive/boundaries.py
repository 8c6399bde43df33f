"""The default model under boundary conditions: lift + envelope · (the sum of all its terms).

So a fixed value holds every term at once. To the solvers, a row near it just reads less of them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import ConvergenceError, InputError
from ...core.families import Family
from ...core.field import Moments, Prior
from ...core.lattice import evenly
from ...core.observations import Observations, Support
from ...core.pairs import distinct_pairs
from ...core.population import Population
from ...core.region import Region
from ...core.reporter import Reporter
from ...fem.envelope import Envelope, envelopes
from ...mesh.triangles import Mesh
from .fitted import AdditiveField
from .prior import prior_of

if TYPE_CHECKING:
    import xarray as xr

_LEAST_SHARE = 1e-3  # that a row reads: one on a fixed boundary then shows only its noise
_TRIAL_ROWS, _FEWEST_TIMES = (
    700,
    3,
)  # so few rows have an exact likelihood in a fraction of a second
_PARTS = ("nodes", "triangles", "lift", "share")

Fit = Callable[[Observations, Region, Reporter], AdditiveField]


@dataclass(frozen=True, eq=False)
class BoundedField:
    free: AdditiveField
    envelope: Envelope

    @property
    def response(self) -> Family:
        return self.free.response

    def summary(self) -> dict[str, Any]:
        width = self.envelope.width
        return self.free.summary() | {"boundary_width": width if np.isfinite(width) else None}

    def refit(self, observations: Observations, reporter: Reporter | None = None) -> BoundedField:
        rows = _within(observations, self.envelope, self.free.model.family.link)
        return replace(self, free=self.free.refit(rows, reporter))

    def covers(self, support: Support) -> Mask:
        return self.free.covers(support)

    def predict(self, support: Support, covariates: Floats) -> Moments:
        return _shown(self.free.predict(support, covariates), *self.envelope.of_rows(support))

    def cube(self, xy: Floats, times: Floats, covariates: Floats) -> Moments:
        return _shown(self.free.cube(xy, times, covariates), *self.envelope.at(xy))

    def change(self, xy: Floats, times: Floats) -> Moments:
        return _shown(self.free.change(xy, times), 0.0, self.envelope.at(xy)[1])

    def draws(self, xy: Floats, times: Floats, covariates: Floats, count: int, seed: int) -> Floats:
        lift, share = self.envelope.at(xy)
        return lift + share * self.free.draws(xy, times, covariates, count, seed)

    def site_errors(
        self, sites: Support, times: Floats, covariates: Floats, count: int, seed: int
    ) -> Floats:
        errors = self.free.site_errors(sites, times, covariates, count, seed)
        return self.envelope.of_rows(sites)[1] * errors

    def correlation(self, xy: Floats, times: Floats, anchor: Support, *, prior: bool) -> Floats:
        return self.free.correlation(xy, times, anchor, prior=prior)

    def prior(self, times: Floats, bands: Floats) -> Prior:
        free = prior_of(self.free.model, times, bands)

        def between(first: Floats, second: Floats) -> Floats:
            shares = (self.envelope.at(xy)[1] for xy in (first, second))
            return free.between(first, second) * np.outer(*shares)

        own = free.own * np.mean(self.envelope.share**2)
        return Prior(between, lambda xy: free.variances(xy) * self.envelope.at(xy)[1] ** 2, own)

    def own_traits(self) -> dict[str, Floats]:
        if not (found := self.free.own_traits()):
            return found
        share = self.envelope.at(np.column_stack([found["x"], found["y"]]))[1]
        return found | {name: share * found[name] for name in found if name.startswith("level")}

    def varying_effects(self, xy: Floats) -> dict[str, Moments]:
        share = self.envelope.at(xy)[1]
        return {name: _shown(m, 0.0, share) for name, m in self.free.varying_effects(xy).items()}

    def to_dataset(self) -> xr.Dataset:
        envelope = self.envelope
        arrays = envelope.mesh.nodes, envelope.mesh.triangles, envelope.lift, envelope.share
        variables = {
            f"envelope_{name}": ([f"envelope_{name}_{axis}" for axis in "ij"[: array.ndim]], array)
            for name, array in zip(_PARTS, arrays, strict=True)
        }
        dataset = self.free.to_dataset().assign(variables)
        return dataset.assign_attrs(kind="bounded", boundary_width=envelope.width)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset, population: Population | None) -> BoundedField:
        nodes, triangles, lift, share = (dataset[f"envelope_{name}"].to_numpy() for name in _PARTS)
        width = float(dataset.attrs["boundary_width"])
        envelope = Envelope(Mesh(nodes, triangles), lift, share, width, population)
        return cls(AdditiveField.from_dataset(dataset, envelope), envelope)


def fit_bounded(
    fit: Fit,
    trial: Fit,
    observations: Observations,
    region: Region,
    mesh: Mesh,
    link: str,
    reporter: Reporter,
) -> BoundedField:
    """`trial` fits a few of the rows, to choose the envelope."""
    if observations.population is not None and link != "identity":
        raise InputError(
            f"A boundary condition on the {link} scale cannot go with totals over areas "
            "(--population or --area-value integral). Leave it out, or give each area's "
            "people or size as --exposure."
        )
    if observations.channel_names:
        raise InputError(
            "A boundary condition is for one value on one scale, so it cannot go with "
            f"{'--source' if observations.others is None else '--also-measured'}. Leave one out."
        )
    if any(each.kind != "value" for each in region.boundaries):
        region = replace(region, physics=replace(region.physics, sealed=True))
    series, few = envelopes(mesh, region, observations.population), _few(observations)
    reporter.progress(0, "Fitting the terms to the boundary")

    def score(envelope: Envelope) -> float:
        try:
            return trial(_within(few, envelope, link), region, Reporter()).summary()["aic"]
        except (InputError, ConvergenceError):
            return np.inf  # the fit to all the rows will say why, if it fails too

    chosen = series[0][0]
    if sum(map(len, series)) > 1:
        chosen = min((_narrowed(each, score) for each in series), key=itemgetter(0))[1]
    reporter.note(_said(chosen, link))
    field = fit(_within(observations, chosen, link), region, reporter.part(0.3, 1))
    return BoundedField(field, chosen)


def _narrowed(series: list[Envelope], score: Callable[[Envelope], float]) -> tuple[float, Envelope]:
    """Each narrower one must earn a parameter by Akaike's criterion."""
    least, chosen = score(series[0]), series[0]
    for envelope in series[1:]:
        if not (reached := score(envelope)) < least - 2:
            break
        least, chosen = reached, envelope
    return least, chosen


def _said(envelope: Envelope, link: str) -> str:
    scale = "" if link == "identity" else f", on the {link} scale"
    text = f"The boundary conditions hold for the sum of all the terms and covariates{scale}."
    if envelope.share.min() == 1:
        return text
    reach = "across the whole region"
    if np.isfinite(envelope.width):
        reach = f"within about {float(f'{2 * envelope.width:.2g}'):,.10g} m"
    return f"{text} Those fade towards the boundary {reach}."


def _within(observations: Observations, envelope: Envelope, link: str) -> Observations:
    lift, share = envelope.of_rows(observations.support)
    offset, gain = observations.sizes.offset + lift, np.maximum(share, _LEAST_SHARE)
    sizes = replace(observations.sizes, offset=offset, gain=gain)
    # The mean of a product is that of g under other weights, which only a plain sum can use.
    weighted = link == "identity" and observations.support.is_area.any()
    return replace(observations, sizes=sizes, population=envelope if weighted else None)


def _shown(moments: Moments, lift: Floats | float, share: Floats) -> Moments:
    return replace(moments, mean=lift + share * moments.mean, variance=share**2 * moments.variance)


def _few(observations: Observations) -> Observations:
    """An even spread of the times, and then of the places."""
    rows = observations.in_fixed_order()
    times, step = np.unique(rows.support.mid_time, return_inverse=True)
    count = max(len(times) * _TRIAL_ROWS // len(rows), _FEWEST_TIMES)
    rows = rows.take(np.isin(step, evenly(len(times), count)))
    x, _, site = distinct_pairs(*rows.support.xy.T)
    return rows.take(np.isin(site, evenly(len(x), len(x) * _TRIAL_ROWS // len(rows) + 1)))
