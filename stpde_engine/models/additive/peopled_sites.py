"""Means over the people of any polygons, which add up to the areas' own."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints, Shapes
from ...core.field import Moments
from ...core.lazy import cached_property
from ...core.population import Population
from ...fem.sampling import at_points
from ...mesh.locate import locate
from ...mesh.triangles import Mesh
from .places import Places
from .prediction.surface import Surface
from .queries import Query
from .sites import Points, Sites
from .totals import About, Tangent, covariates_at, plain


@dataclass(frozen=True, eq=False)
class PeopledSites(Sites):
    """Their means over polygons are over people, and allow for the covariates' rasters within."""

    has_totals = True
    population: Population
    tangent: Tangent
    surface: Surface

    @classmethod
    def around(
        cls, sites: Sites, population: Population | None, tangent: Tangent | None, surface: Surface
    ) -> Sites:
        if population is None or tangent is None:
            return sites
        return cls(sites.mesh, sites.stations, sites.areas, plain(population), tangent, surface)

    def as_fitted(self, site: Ints) -> tuple[Floats, Floats]:
        return self.tangent.covariates[site], self.tangent.offset[site]

    def with_detail(self, moments: Moments, query: Query, polygons: Shapes, at: Places) -> Moments:
        """An area's own terms are taken as the mean of white noise over its people.

        A part with the share s of them then departs from it with 1/s − 1 times their variance.
        """
        model, shares = self.surface.model, at.sites[:, len(self.stations) :]
        people, whole = (self.population.pieces(each).people for each in (polygons, self.areas))
        finer = shares @ whole / np.where(people > 0, people, np.inf) - shares.power(2).sum(axis=1)
        added = query.by_time(model.own_variances(query.times)) * query.by_place(finer.clip(min=0))
        if model.family.link == "identity":
            return Moments(moments.mean, moments.variance + added)
        # A log-normal factor with that variance, and a mean of one.
        return Moments(moments.mean - np.log1p(added) / 2, moments.variance + np.log1p(added))

    def within_areas(self) -> tuple[Points, sparse.csr_array]:
        every, own = np.arange(len(self.areas)), slice(len(self.stations), None)
        moved, offset = self.tangent.covariates[own], self.tangent.offset[own]
        points, average = self._over(self.areas, every, every, moved)
        return points, sparse.csr_array(sparse.diags_array(np.exp(-offset)) @ average)

    def _quadrature(
        self, pieces: Shapes, whole: Ints, owners: Ints
    ) -> tuple[Points, sparse.csr_array]:
        return self._over(pieces, whole, owners, 0.0)

    def _over(
        self, shapes: Shapes, whole: Ints, owners: Ints, moved: Floats | float
    ) -> tuple[Points, sparse.csr_array]:
        """A piece weighs its people, times its covariates' effect beyond that of the polygon's."""
        cut = self.population.pieces(shapes)
        peopled = np.bincount(whole, cut.people)[whole] > 0
        size = np.where(peopled, cut.people, [shape.area for shape in shapes])
        share = cut.share * (size / np.bincount(whole, size)[whole])[cut.polygon]
        pieces, nodes = (
            replace(cut, polygon=whole[cut.polygon], share=share),
            at_points(self.mesh, cut.xy),
        )
        is_curved = self.surface.model.family.link != "identity"
        if is_curved and self.surface.model.design.names:
            covariates = covariates_at(self.population, pieces, self.surface)
            theirs = (pieces.weighted(share) @ covariates + moved)[pieces.polygon]
            share = share * np.exp(self._effect(nodes, covariates) - self._effect(nodes, theirs))
        # One point stands for a shape's pieces in a triangle, allowing for the field's slope.
        some = np.flatnonzero(share > 0)
        assert isinstance(self.mesh, Mesh)  # nosec B101
        keys = cut.polygon[some] * len(self.mesh.triangles) + locate(self.mesh, cut.xy[some])[0]
        keys, group = np.unique(keys, return_inverse=True)
        shape, share, nodes = keys // len(self.mesh.triangles), share[some], nodes[some]
        merge = sparse.csr_array(
            (share / np.bincount(group, share)[group], (group, np.arange(len(some))))
        )
        if is_curved:
            field = nodes @ self._about.field
            share = share * np.exp(field - (merge @ field)[group])
        average = sparse.csr_array(
            (np.bincount(group, share), (whole[shape], np.arange(len(keys))))
        )
        return Points(sparse.csr_array(merge @ nodes), owners[shape]), average

    @cached_property
    def _about(self) -> About:
        return About(self.population, self.surface)

    def _effect(self, nodes: sparse.csr_array, covariates: Floats) -> Floats:
        """The logarithm of the expected factor, against that at the covariates' means."""
        surface, design = self.surface, self.surface.model.design
        usual = np.broadcast_to(design.centres, covariates.shape)
        columns = design.columns(covariates, nodes) - design.columns(usual, nodes)
        return columns @ surface.coefficients + np.sum((columns @ surface.root) ** 2, axis=1) / 2
