"""The stations that are in service, and the error of a map made from them."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...core import limits
from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.field import HasPrior, Prior
from ...core.observations import Sizes
from ...core.reporter import Reporter
from ...core.wording import count, in_full
from ..answers.sums import Course
from ..layout import lattice
from ..left_out import link_noise
from ..model import FittedModel
from ..record import Record

_TIMES = 48  # the latest, which stand for the times to come
# The first cosine of each band of frequency. Within a band, errors are taken to be alike.
_BANDS = (0, 1, 4, 16)
_IN_SERVICE = 0.25  # of the record: a station with no reading in that last part has closed
_TARGETS, _TARGETS_PER_STATION = (1000, 4000), 4
_UNSURE = 0.01  # of p(1 − p): with less, the side of the threshold is known
_LEAST_FOCUS = 1e-4  # of the greatest
_LEAST_NOISE = 1e-6  # of the field's variance, so that twins can be solved for


@dataclass(frozen=True)
class Monitoring:
    """Stations that report at every time. Each band of frequency is then a problem in space alone.

    So a station's own level blurs only the lasting map, and its noise averages out of slow changes.
    """

    prior: Prior
    shares: Floats  # of the times, in each band
    place: Ints  # of each station, in the record
    xy: Floats
    noise: Floats  # of each station, at one time
    targets: Floats  # places that stand for the map
    slopes: Floats  # at each, the mean squared slope from the link scale to the data's
    focus: Floats  # how much its error counts in the choice
    new_noise: Floats  # of a usual station there

    @classmethod
    def of(
        cls, model: FittedModel, added: int, threshold: float | None, reporter: Reporter
    ) -> "Monitoring":
        field, record = model.field, _record(model)
        if not isinstance(field, HasPrior):
            raise InputError(
                "A design needs the model's covariance, which the published smoother and a blend "
                "lack. Fit with the default terms, or with stpde krige."
            )
        times = model.all_times[-_TIMES:] if record.has_fixed_places else model.times[-1:]
        place, noise = _in_service(model, record, reporter)
        limits.DESIGN_STATIONS.check(len(place), "Fit a part of the region.")
        wanted = np.clip(_TARGETS_PER_STATION * (len(place) + added), *_TARGETS)
        targets = spread_over(model, wanted)
        moments = field.cube(targets, times, model.map_covariates(targets, times))
        course = Course.of(field.response, moments)
        focus = slopes = _filled(np.mean(course.slope**2, axis=0))
        if threshold is not None:
            chance = field.response.exceedance(moments, threshold)
            doubt = np.nan_to_num(np.mean(chance * (1 - chance), axis=0), nan=0.25)
            if doubt.max() > _UNSURE:
                focus = slopes * doubt
            else:
                reporter.warn(
                    f"Nowhere is the map in doubt about {in_full(threshold)}, so --threshold has "
                    "no effect."
                )
        usual = Sizes(*(float(np.median(size)) for size in vars(record.rows.sizes).values()))
        new_noise = link_noise(field.response, _filled(moments.mean.mean(axis=0)), usual)
        shares, bands = _bands(len(times))
        prior = field.prior(times, bands)
        focus = np.maximum(focus / focus.max(), _LEAST_FOCUS)
        xy = record.places.xy[place]
        return cls(prior, shares, place, xy, noise, targets, slopes, focus, new_noise)

    def nuggets(self, noise: Floats) -> Floats:
        """What stations with this noise do not share with the map, as (bands, stations)."""
        least = _LEAST_NOISE * self.prior.variances(self.targets[:1]).sum()
        return self.prior.own[:, None] + np.maximum(noise, least + 1e-300)

    def noise_at(self, xy: Floats) -> Floats:
        return self.new_noise[KDTree(self.targets).query(xy)[1]]

    def squared_error(self, variances: Floats) -> Floats:
        """The map's mean, on the data's scale, from variances shaped (bands, targets, ...)."""
        return np.tensordot(
            self.slopes / len(self.slopes), np.tensordot(self.shares, variances, 1), 1
        )


def spread_over(model: FittedModel, count: float) -> Floats:
    """About so many places, evenly over the region or along the lines of a network."""
    if (network := model.conventions.network) is None:
        return lattice(model.outline, model.conventions.crs, count)
    ends = np.cumsum(shapely.length(network.lines))
    along = ends[-1] * (np.arange(int(count)) + 0.5) / int(count)
    line = np.searchsorted(ends, along)
    points = shapely.line_interpolate_point(network.lines[line], along - np.r_[0, ends][line])
    return shapely.get_coordinates(points)


def _record(model: FittedModel) -> Record:
    if model.record is None:
        raise InputError("An earlier stpde made this model, and kept no stations. Fit it again.")
    if model.record.places.is_area[model.record.place].all():
        raise InputError(
            "A design needs a model of stations or samples, and this one is of districts, events "
            "or an image."
        )
    return model.record


def _in_service(model: FittedModel, record: Record, reporter: Reporter) -> tuple[Ints, Floats]:
    """With each one's noise at one time."""
    points, times = ~record.places.is_area[record.place], record.times[record.step]
    if not points.all():
        reporter.warn("The design counts only the stations, and not what the districts tell.")
    first, last = times[points].min(), times[points].max()
    since = last - _IN_SERVICE * (last - first)
    if not record.has_fixed_places:  # each round of samples is at new places
        since = min(last, model.times[-2:].mean())
    recent = np.flatnonzero(points & (times >= since))
    place, station = np.unique(record.place[recent], return_inverse=True)
    if closed := len(np.unique(record.place[points])) - len(place):
        assert model.conventions.timeline is not None  # nosec B101
        when = model.conventions.timeline.labels(np.array([times[recent].min()]))[0]
        reporter.note(f"Not counted, for having no reading since {when}: {count(closed, 'place')}.")
    rows = record.rows.take(recent)
    moments = model.field.predict(rows.support, rows.covariates)
    noise = link_noise(model.field.response, _filled(moments.mean), rows.sizes, moments.noise)
    visits = np.unique(np.column_stack([station, record.step[recent]]), axis=0)[:, 0]
    return place, np.bincount(visits) / np.bincount(station, 1 / np.maximum(noise, 1e-300))


def _bands(count: int) -> tuple[Floats, Floats]:
    """Each band's share of the times, and the weights that give its mean variance."""
    cosines = np.cos(np.outer(np.arange(count), np.arange(count) + 0.5) * np.pi / count)
    cosines /= np.linalg.norm(cosines, axis=1, keepdims=True)
    parts = np.split(cosines, [first for first in _BANDS[1:] if first < count])
    return np.array([len(p) / count for p in parts]), np.array([p.T @ p / len(p) for p in parts])


def _filled(values: Floats) -> Floats:
    """Where the model has no estimate, a place is taken to be like the usual one."""
    return np.where(np.isfinite(values), values, np.nanmedian(values))
