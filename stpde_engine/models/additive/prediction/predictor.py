"""The posterior's moments at any place: at a site, on a map, or over a polygon.

A map from stations shows a typical place, so it leaves out their own terms. A map from areas
includes theirs, and is shifted within each so that its arithmetic mean there is the area's value.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints, Shapes
from ....core.families import Family
from ....core.field import Moments
from ....core.observations import Sizes
from ....core.threads import Once
from ....fem.knots import Knots, bracket
from ....fem.sampling import at_points
from ..model import Model
from ..places import Places, selection
from ..queries import Grid, Query
from ..sites import Points, Sites
from ..solvers.solver import Solver, Variances
from .surface import Surface

_ENTRIES = 2_000_000  # points in areas, times knots, at a time
_TIMES_FOR_A_KNOT = 4


@dataclass(frozen=True, eq=False)
class MapTables:
    """The last two are shaped (all knots, areas).

    `inner_share` is how much of the map's variance lies in its departures from the area's mean.
    """

    nodes: Variances
    inner_share: Floats
    shift: Floats


@dataclass(frozen=True, eq=False)
class Means:
    """Over areas or lines: `average` takes the points to the `places`, which `read` the table."""

    points: Points
    average: sparse.csr_array
    places: Places
    table: Variances
    read: sparse.csr_array
    unknown: Floats  # the share that each has of the variance of own terms that no site holds


@dataclass(frozen=True, eq=False)
class Predictor:
    """Each table is worked out when it is first read: rows at the sites have no need of `maps`.

    Nor has a fold of stations, which asks `at_nodes` for the variances at the few that it needs.
    """

    surface: Surface
    sites: Sites
    knots: Knots
    site_table: Once[Variances]  # which is empty if they are many
    is_shifted: bool  # if not, the areas' values follow the map instead
    maps: Once[MapTables]
    at_nodes: Callable[[Ints], Variances] | None = None

    @classmethod
    def of(
        cls,
        surface: Surface,
        sites: Sites,
        solver: Solver,
        response: Family,
        *,
        rough: bool,
        is_shifted: bool,
    ) -> "Predictor":
        model, knots = surface.model, solver.knots
        nodes, areas = model.sites.mesh_nodes(), model.sites.take(slice(len(sites.stations), None))
        listed = (
            model.sites if len(areas) or not model.has_many_sites else model.sites.take(slice(0))
        )
        others = Places.joined([nodes, areas.without_own()])
        at_sites, at_others = solver.deferred(listed, others, rough=rough)
        site_table = Once(at_sites)
        with_maps = partial(cls, surface, sites, knots, site_table, is_shifted)

        def maps() -> MapTables:
            whole, zeros = at_others(slice(None)), np.zeros((len(knots.all), len(areas)))
            if not len(areas):
                return MapTables(whole, zeros, zeros)
            at_nodes, grid = whole.take(slice(len(nodes))), Grid(knots.all)
            pointwise = np.maximum(at_nodes.read(grid, areas.nodes), 1e-30)
            of_means = whole.read(grid, selection(np.arange(len(nodes), len(others)), len(others)))
            unshifted = MapTables(at_nodes, np.clip(1 - of_means / pointwise, 0, 1), zeros)
            if not is_shifted:
                return unshifted
            read = selection(np.arange(len(sites.stations), len(sites)), len(sites))
            inside = with_maps(Once.known(unshifted))
            means = Means(*sites.within_areas(), areas, site_table(), read, np.zeros(len(areas)))
            excess = inside._excess(knots.all, means, response)
            return replace(unshifted, shift=-excess)

        return with_maps(Once(maps), at_others if rough and not len(areas) else None)

    @property
    def lists_sites(self) -> bool:
        return bool(len(self.sites.areas)) or not self.model.has_many_sites

    @property
    def model(self) -> Model:
        return self.surface.model

    def at_sites(self, query: Query, site: Ints, covariates: Floats) -> Moments:
        moved, offset = (
            map(query.by_place, added) if (added := self.sites.as_fitted(site)) else (0, 0)
        )
        moments = self.surface.moments(query, self.model.sites.take(site), covariates + moved)
        return Moments(moments.mean + offset, moments.variance + self._site_variances(query, site))

    def on_map(self, query: Query, points: Points, covariates: Floats) -> Moments:
        moments = self.at_points(query, points, covariates)
        if len(self.sites.areas) or not self.model.own_shares:
            return moments
        link, own = self.model.family.link_function, self._own_variances(query)
        mean = link.apply(link.expected(moments.mean, own))
        return Moments(mean, np.maximum(moments.variance - own, 0))

    def at_points(self, query: Query, points: Points, covariates: Floats) -> Moments:
        """Where no area owns a point, its own terms are unknown, and add their variance."""
        owned = points.owner >= 0
        moments = self.surface.moments(query, self.places(points), covariates)
        mean, variance = moments.mean, self._node_variances(query, points.nodes)
        if owned.any():
            maps, areas = self.maps(), selection(points.owner, len(self.sites.areas))
            mean = mean + query.table(self.knots.all, maps.shift, areas)
            variance *= query.table(self.knots.all, maps.inner_share, areas) + query.by_place(
                ~owned
            )
            variance += self._site_variances(query, self._site_of(points))
        if len(self.sites.areas) and not owned.all():
            usual, outside = self.maps().shift.mean(axis=1, keepdims=True), selection(-1 * owned, 1)
            mean = mean + query.table(self.knots.all, usual, outside)
        unknown = self._own_variances(query) * query.by_place(~owned)
        return Moments(mean, moments.variance + variance + unknown)

    def over(
        self, query: Query, polygons: Shapes, covariates: Floats, solver: Solver, response: Family
    ) -> tuple[Moments, Places]:
        """For polygons that are no sites."""
        means = self.means_over(polygons, solver)
        # Where no area has data, a polygon is a new area, and is read as the others were.
        as_fitted = len(self.sites.areas) and self.is_shifted and not self.sites.has_totals
        plain = means.places.sites.sum(axis=1) if as_fitted else 1.0
        found = self.of_links(query, means, covariates)
        found = Moments(found.mean + self.excess(query, means, response, plain), found.variance)
        return self.sites.with_detail(found, query, polygons, means.places), means.places

    def means_over(self, polygons: Shapes, solver: Solver) -> Means:
        return self.means(*self.sites.within(polygons), solver, has_own=bool(len(self.sites.areas)))

    def means(
        self, points: Points, average: sparse.csr_array, solver: Solver, *, has_own: bool
    ) -> Means:
        """With `has_own`, each has terms of its own wherever no area holds it."""
        places = self.places(points).averaged(
            sparse.csr_array(average / average.sum(axis=1)[:, None])
        )
        unknown = (1 - places.sites.sum(axis=1)) ** 2 * has_own
        read = sparse.eye_array(len(places), format="csr")
        return Means(points, average, places, solver.variances(places), read, unknown)

    def of_links(self, query: Query, means: Means, covariates: Floats) -> Moments:
        """Of the means on the link scale."""
        moments = self.surface.moments(query, means.places, covariates)
        unknown = self._own_variances(query) * query.by_place(means.unknown)
        shared = means.table.read(query, means.read)
        return Moments(moments.mean, moments.variance + shared + unknown)

    def excess(
        self, query: Query, means: Means, response: Family, share: Floats | float = 1.0
    ) -> Floats:
        """That share of what turns each of those into the map's arithmetic mean."""
        knots = self.knots.all[np.unique(bracket(self.knots.all, query.times)[0])]
        if len(times := np.unique(query.times)) <= _TIMES_FOR_A_KNOT * len(knots):
            knots = times  # between the knots, the map is less sure than a line through theirs
        return query.table(knots, share * self._excess(knots, means, response), means.read)

    def points(self, xy: Floats) -> Points:
        return Points(at_points(self.sites.mesh, xy), self.sites.owners(xy))

    def places(self, points: Points) -> Places:
        return Places(points.nodes, selection(self._site_of(points), len(self.sites)))

    def _site_of(self, points: Points) -> Ints:
        return np.where(points.owner < 0, -1, len(self.sites.stations) + points.owner)

    def _node_variances(self, query: Query, read: sparse.csr_array) -> Floats:
        if self.at_nodes is None:
            return self.maps().nodes.read(query, read)
        used = np.unique(read.indices)
        return self.at_nodes(used).read(query, read[:, used])

    def _site_variances(self, query: Query, site: Ints) -> Floats:
        return self.site_table().read(query, selection(site, len(self.sites)))

    def _own_variances(self, query: Query) -> Floats:
        return query.by_time(self.model.own_variances(query.times))

    def _excess(self, knots: Floats, means: Means, response: Family) -> Floats:
        """By how much the map's arithmetic mean exceeds the places' value, on the link scale."""
        model, points, places = self.model, means.points, means.places
        if model.family.link == "identity":
            if not model.is_exact_at_points:
                return np.zeros((len(knots), len(places)))
            # The places are read from the nodes, and this map is not flat between those.
            mapped, value = (
                self.surface.terms.on_grid(p, knots)[..., 0] for p in (self.places(points), places)
            )
            return mapped @ means.average.T - value
        link, usual, found = model.family.link_function, model.design.centres, []
        for times in np.array_split(
            knots, min(len(knots) * len(points.owner) // _ENTRIES + 1, len(knots))
        ):
            grid = Grid(times)
            inside = self.on_map(
                grid, points, np.broadcast_to(usual, (len(points.owner), len(usual)))
            )
            whole = self.of_links(grid, means, np.broadcast_to(usual, (len(places), len(usual))))
            # A trend may overflow at the farthest knots.
            with np.errstate(all="ignore"):
                mapped = response.estimate(inside, Sizes()) @ means.average.T
                excess = link.apply(mapped) - link.apply(response.estimate(whole, Sizes()))
            found.append(np.where(np.isfinite(excess), excess, 0))
        return np.concatenate(found)
