"""The posterior's moments at any place: at a site, on a map, or over a polygon.

A map from stations shows a typical place, so it leaves out their own terms. A map from areas
includes theirs, and is shifted within each so that its arithmetic mean there is the area's value.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints, Shapes
from ...core.field import Moments
from ...core.threads import Once
from ...fem.sampling import Sampling
from .model import Model, node_places, site_places
from .pairing import Grid, Pairing
from .register import Register, Spots, selection
from .solver import Solver
from .spatial import Places
from .surface import Surface
from .table import VarianceTable

_ENTRIES = 2_000_000  # points in areas, times knots, at a time


@dataclass(frozen=True, eq=False)
class MapTables:
    """The last two are shaped (all knots, areas).

    `inner_share` is how much of the map's variance lies in its departures from the area's mean.
    """

    nodes: VarianceTable
    inner_share: Floats
    shift: Floats


@dataclass(frozen=True, eq=False)
class Atlas:
    """Each table is worked out when it is first read: rows at the sites have no need of `maps`.

    Nor has a fold of stations, which asks `at_nodes` for the variances at the few that it needs.
    """

    surface: Surface
    register: Register
    sites: Places
    lists_sites: bool  # if they are many, `site_table` is empty
    site_table: Once[VarianceTable]
    maps: Once[MapTables]
    at_nodes: Callable[[Ints], Floats] | None = None

    @classmethod
    def of(
        cls, surface: Surface, register: Register, rows: Sampling, solver: Solver, *, rough: bool
    ) -> "Atlas":
        model, sites = surface.model, site_places(rows)
        nodes, areas = node_places(sites), sites.take(slice(len(register.stations), None))
        lists = bool(len(areas)) or not model.has_many_sites
        listed = sites if lists else sites.take(slice(0))
        others = Places.joined([nodes, areas.without_own()])
        at_sites, at_others = solver.variances_apart(listed, others, rough=rough)
        site_table = Once(lambda: VarianceTable.of(model, listed, at_sites()))
        with_maps = partial(cls, surface, register, sites, lists, site_table)

        def maps() -> MapTables:
            whole = VarianceTable.of(model, others, at_others(slice(None)))
            at_nodes = whole.take(slice(len(nodes)))
            pointwise = np.maximum(at_nodes.values @ areas.nodes.T, 1e-30)
            share = np.clip(1 - whole.values[:, len(nodes) :] / pointwise, 0, 1)
            unshifted = MapTables(at_nodes, share, np.zeros_like(share))
            if not len(areas):
                return unshifted
            atlas = with_maps(Once.known(unshifted))
            read = selection(np.arange(len(register.stations), len(sites)), len(sites))
            excess = atlas._excess(*register.within_areas(), areas, site_table(), read)
            return replace(unshifted, shift=-excess)

        return with_maps(Once(maps), at_others if rough and not len(areas) else None)

    @property
    def model(self) -> Model:
        return self.surface.model

    def at_sites(self, pairing: Pairing, site: Ints, covariates: Floats) -> Moments:
        moments = self.surface.moments(pairing, self.sites.take(site), covariates)
        return Moments(moments.mean, moments.variance + self._site_variances(pairing, site))

    def on_map(self, pairing: Pairing, spots: Spots, covariates: Floats) -> Moments:
        moments = self.at_spots(pairing, spots, covariates)
        if len(self.register.areas) or not self.model.own_variance:
            return moments
        link, own = self.model.family.link_function, self.model.own_variance
        mean = link.apply(link.expected(moments.mean, own))
        return Moments(mean, np.maximum(moments.variance - own, 0))

    def at_spots(self, pairing: Pairing, spots: Spots, covariates: Floats) -> Moments:
        """Where no area owns a spot, its own terms are unknown, and add their variance."""
        model, owned = self.model, spots.owner >= 0
        moments = self.surface.moments(pairing, self.places(spots), covariates)
        mean, variance = moments.mean, self._node_variances(pairing, spots.nodes)
        if owned.any():
            maps, areas = self.maps(), selection(spots.owner, len(self.register.areas))
            mean = mean + pairing.table(model.knots.all, maps.shift, areas)
            variance *= pairing.table(model.knots.all, maps.inner_share, areas) + pairing.by_place(
                ~owned
            )
            variance += self._site_variances(pairing, self._site_of(spots))
        if len(self.register.areas) and not owned.all():
            usual, outside = self.maps().shift.mean(axis=1, keepdims=True), selection(-1 * owned, 1)
            mean = mean + pairing.table(model.knots.all, usual, outside)
        unknown = model.own_variance * pairing.by_place(~owned)
        return Moments(mean, moments.variance + variance + unknown)

    def over(
        self, pairing: Pairing, polygons: Shapes, covariates: Floats, solver: Solver
    ) -> tuple[Moments, Places]:
        """For polygons that are no sites. Their value is the arithmetic mean of the map."""
        model, (spots, average) = self.model, self.register.within(polygons)
        inside = self.places(spots)
        places = Places(
            sparse.csr_array(average @ inside.nodes), sparse.csr_array(average @ inside.sites)
        )
        table = VarianceTable.of(model, places, solver.variances(places))
        if len(self.register.areas):
            unknown = model.own_variance * (1 - places.sites.sum(axis=1)) ** 2
            table = replace(table, values=table.values + unknown)
        read = sparse.eye_array(len(places), format="csr")
        moments = self.surface.moments(pairing, places, covariates)
        excess = self._excess(spots, average, places, table, read)
        if len(self.register.areas):
            # Where no area has data, a polygon is a new area, and is read as the others were.
            excess = excess * places.sites.sum(axis=1)
        mean = moments.mean + pairing.table(model.knots.all, excess, read)
        return Moments(mean, moments.variance + table.read(model, pairing, read)), places

    def places(self, spots: Spots) -> Places:
        return Places(spots.nodes, selection(self._site_of(spots), len(self.register)))

    def _site_of(self, spots: Spots) -> Ints:
        return np.where(spots.owner < 0, -1, len(self.register.stations) + spots.owner)

    def _node_variances(self, pairing: Pairing, read: sparse.csr_array) -> Floats:
        if self.at_nodes is None:
            return self.maps().nodes.read(self.model, pairing, read)
        nodes = node_places(self.sites).take(used := np.unique(read.indices))
        table = VarianceTable.of(self.model, nodes, self.at_nodes(used))
        return table.read(self.model, pairing, read[:, used])

    def _site_variances(self, pairing: Pairing, site: Ints) -> Floats:
        return self.site_table().read(self.model, pairing, selection(site, len(self.sites)))

    def _excess(
        self,
        spots: Spots,
        average: sparse.csr_array,
        places: Places,
        table: VarianceTable,
        read: sparse.csr_array,
    ) -> Floats:
        """By how much the map's arithmetic mean exceeds the places' value, on the link scale."""
        model, knots = self.model, self.model.knots.all
        if model.family.link == "identity":
            return np.zeros((len(knots), len(places)))
        link, usual, found = model.family.link_function, model.design.centres, []
        for times in np.array_split(
            knots, min(len(knots) * len(spots.owner) // _ENTRIES + 1, len(knots))
        ):
            grid = Grid(times)
            inside = self.on_map(
                grid, spots, np.broadcast_to(usual, (len(spots.owner), len(usual)))
            )
            whole = self.surface.moments(
                grid, places, np.broadcast_to(usual, (len(places), len(usual)))
            )
            value = link.expected(whole.mean, whole.variance + table.read(model, grid, read))
            mapped = link.expected(inside.mean, inside.variance) @ average.T
            found.append(link.apply(mapped) - link.apply(value))
        return np.concatenate(found)
