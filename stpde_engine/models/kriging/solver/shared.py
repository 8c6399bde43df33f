"""Patches that share the terms which never fade with time: the map, the levels and the seasons.

A patch sees a short stretch of time, and would forget those terms across a gap. So they are
estimated from all rows and kriged between the sites, and the patches krige what they leave.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ....core.arrays import Floats
from ....core.lazy import cached_property
from ..covariance.kinds import Covariance, Lasting
from ..points import distinct
from ..rows import Rows
from ..sites import Sites
from .effects import Effects
from .interface import Averages, Stationary, Stencil
from .kriger import Kriger
from .shortcuts import on_lattice

# Draws of the effects' errors, whose mean square at a target is their part of its variance. That
# part is seldom over a fifth, so a standard error is right to 2% or, with the fewest draws, 3%.
_FEWEST_DRAWS, _MOST_DRAWS = 24, 64
_DRAWN_VALUES = 6_000_000  # rows × draws, beyond which memory counts for more
_NODES_PER_SPACING = 1  # of the lattice on which a map takes that part, which varies slowly
_NO_TIME = np.zeros(1)


def can_share(rows: Rows, covariance: Covariance) -> bool:
    """Whether there are such terms, and sites that are seen at several times to show them."""
    return rows.layout.times > 1 and rows.layout.revisited and bool(covariance.lasting)


class SharedTerms(Stationary):
    """See `interface.Solver`."""

    exact = False

    def __init__(self, rows: Rows, covariance: Covariance, *, rough: bool) -> None:
        self.rows, self.covariance = rows, covariance
        self.effects = effects = Effects(rows, covariance)
        self.coefficients = effects.estimate(rows.columns)
        left = rows.columns - effects.at_rows(self.coefficients)
        self._patches = Kriger(rows, covariance.fading, "nearby", rough=rough, columns=left)
        self._draws = int(np.clip(_DRAWN_VALUES // len(rows), _FEWEST_DRAWS, _MOST_DRAWS))
        self._sites = Sites(rows.sites[0], np.zeros(len(effects.sites), dtype=np.intp))
        self._between = [Kriger(effects.sites, term.space, "auto") for term in effects.terms]

    @cached_property
    def _with_errors(self) -> tuple[Floats, Floats]:
        """The coefficients and the patches' columns, each followed by the draws of their errors."""
        draws = self.effects.errors(self._draws)
        coefficients = np.concatenate([self.coefficients, draws], axis=2)
        return coefficients, np.hstack([self._patches.columns, -self.effects.at_rows(draws)])

    def cross_products(self) -> Floats:
        return self.effects.cross_products(self.rows.columns, self.coefficients)

    def kriged_at(self, points: Floats) -> Floats:
        return self._patches.kriged_at(points) + self._lasting_at(points, self.coefficients)[0]

    def precisions(self) -> tuple[Floats, Floats]:
        """As `Kriger.precisions`, with the shared terms taken as known."""
        return self._patches.precisions()

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        coefficients, columns = self._with_errors
        kriged, variance = self._patches.at(points, columns)
        lasting, unknown = self._lasting_at(points, coefficients)
        return self._split(kriged + lasting, variance + unknown)

    def over(self, averages: Averages) -> tuple[Floats, Floats]:
        """Each mean is over places by times, so a term's mean is a product of two."""
        coefficients, columns = self._with_errors
        kriged, variance = self._patches.over(averages, columns)
        starts = np.searchsorted(averages.owner, np.arange(averages.count))
        keys, index = distinct(np.column_stack([averages.points[:, :2], averages.owner]))
        owner, weight = (
            keys[:, 2].astype(np.intp),
            np.bincount(index, averages.weight).astype(float),
        )
        places = replace(averages, points=keys * [1, 1, 0], weight=weight, owner=owner)
        for term, between, values in self._by_term(coefficients):
            basis = term.basis(averages.points[:, 2]) * averages.weight[:, None]
            basis = np.add.reduceat(basis, starts)
            means, unknown = between.over(places, values)
            kriged += np.einsum("nf,nfc->nc", basis, means.reshape(*basis.shape, -1))
            variance += (basis**2).sum(axis=1) * unknown
        return self._split(kriged, variance)

    def cube(self, xy: Floats, times: Floats, stencil: Stencil) -> tuple[Floats, Floats]:
        kriged, variance = self._patches.cube(xy, times, stencil)
        self._add_lasting(kriged, xy, times, stencil, self.coefficients)
        for term, between in zip(self.effects.terms, self._between, strict=True):
            reach = (_basis(term, times, stencil) ** 2).sum(axis=1, keepdims=True)
            if reach.any():
                variance += reach * between.cube(xy, _NO_TIME, Stencil())[1]
        # The lattice avoids the sites, where the error of their own effects comes in.
        at_site = self._sites.find(xy) < len(self.effects.sites)
        of_errors = partial(self._of_errors, times, stencil)
        if at_site.any():
            variance[:, at_site] += of_errors(xy[at_site])
        if not at_site.all():
            layout, elsewhere = self.rows.layout, xy[~at_site]
            variance[:, ~at_site] += on_lattice(of_errors, layout, _NODES_PER_SPACING, elsewhere)
        return kriged, variance

    def krige(self, xy: Floats, times: Floats, columns: Floats) -> Floats:
        coefficients = self.effects.estimate(columns)
        left = columns - self.effects.at_rows(coefficients)
        return self._cube(xy, times, Stencil(), coefficients, left)

    def _of_errors(self, times: Floats, stencil: Stencil, xy: Floats) -> Floats:
        coefficients, columns = (values[..., -self._draws :] for values in self._with_errors)
        runs = np.array_split(xy, -(-len(xy) * len(times) * self._draws // _DRAWN_VALUES) or 1)
        cubes = (self._cube(run, times, stencil, coefficients, columns) for run in runs if len(run))
        return np.hstack([(cube**2).sum(axis=2) for cube in cubes])

    def _split(self, kriged: Floats, variance: Floats) -> tuple[Floats, Floats]:
        columns, errors = np.split(kriged, [-self._draws], axis=1)
        return columns, np.maximum(variance, 0) + (errors**2).sum(axis=1)

    def _cube(
        self, xy: Floats, times: Floats, stencil: Stencil, coefficients: Floats, left: Floats
    ) -> Floats:
        kriged = self._patches.krige(xy, times, left, stencil)
        self._add_lasting(kriged, xy, times, stencil, coefficients)
        return kriged

    def _add_lasting(
        self, cube: Floats, xy: Floats, times: Floats, stencil: Stencil, coefficients: Floats
    ) -> None:
        for term, between, values in self._by_term(coefficients):
            basis = _basis(term, times, stencil)
            maps = between.krige(xy, _NO_TIME, values).reshape(len(xy), term.size, cube.shape[2])
            cube += np.tensordot(basis, maps, (1, 1))

    def _lasting_at(self, points: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
        """The terms at the points, and their variance there given their values at the sites."""
        places, place = distinct(points * [1, 1, 0])
        site = self.effects.sites.find(places)
        new = site == len(self.effects.sites)
        kriged, variance = np.zeros((len(points), coefficients.shape[2])), np.zeros(len(points))
        for term, between, values in self._by_term(coefficients):
            # The terms are kriged with no error, so at a site there is nothing to solve.
            found, unknown = values[np.where(new, 0, site)], np.zeros(len(places))
            found[new], unknown[new] = between.at(places[new], values)
            maps = np.split(found, term.size, axis=1)
            for function, one in zip(term.basis(points[:, 2]).T, maps, strict=True):
                kriged += function[:, None] * one[place]
            variance += unknown[place]
        return kriged, variance

    def _by_term(self, coefficients: Floats) -> Iterator[tuple[Lasting, Kriger, Floats]]:
        """Each term, its solver between sites, and coefficients (sites, functions · columns)."""
        terms = self.effects.terms
        parts = np.split(coefficients, np.cumsum([term.size for term in terms])[:-1])
        return zip(terms, self._between, (np.hstack(list(part)) for part in parts), strict=True)


def _basis(term: Lasting, times: Floats, stencil: Stencil) -> Floats:
    pairs = zip(stencil.offsets, stencil.weights, strict=True)
    return np.sum([weight * term.basis(times + offset) for offset, weight in pairs], axis=0)
