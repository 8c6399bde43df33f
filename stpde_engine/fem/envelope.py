"""What boundary conditions leave free: a field that meets them is lift + envelope · g.

The lift solves L f = 0 under the conditions. The envelope solves (κ² + L) φ = κ² + c under the same
conditions with their values at zero, so it is zero at a fixed value, and levels off within 1/κ of
it. Any g with no flux across the outline then leaves all the conditions met.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..core.arrays import Floats, Shapes
from ..core.observations import Support
from ..core.population import Pieces, Population
from ..core.region import Region
from ..mesh.intersect import area_quadrature
from ..mesh.triangles import Mesh
from .operators import Discretised, discretise, reaction_at_nodes
from .sampling import along_lines, at_points

_NARROWER = 3.0  # each width against the last
_MOST_WIDTHS = 5
_FAINT = 1e-3  # a κ² that changes no shape, and keeps a part with no condition at one
_LEAST = 1e-6  # a variance of exactly zero would have no logarithm


@dataclass(frozen=True, eq=False)
class Envelope:
    mesh: Mesh
    lift: Floats  # at the nodes, as is `share`
    share: Floats  # of g that shows: one at most
    width: float  # 1/κ in metres, or infinite
    population: Population | None = None  # over which an area's mean is taken, if not its land

    def at(self, xy: Floats) -> tuple[Floats, Floats]:
        """The lift and the share."""
        nodes = at_points(self.mesh, xy)
        return nodes @ self.lift, np.maximum(nodes @ self.share, _LEAST)

    def of_rows(self, support: Support) -> tuple[Floats, Floats]:
        found = np.array(self.at(support.xy))
        if (areal := support.is_area).any():
            pieces = self._pieces(support.polygons)
            means = pieces.weighted(pieces.share) @ np.column_stack(self.at(pieces.xy))
            found[:, areal] = means[support.area_index[areal]].T
        if (along := support.is_line).any():
            lines, index = support.distinct_lines()
            means = along_lines(self.mesh, lines) @ np.column_stack([self.lift, self.share])
            found[:, along] = means[index].T
        return found[0], np.maximum(found[1], _LEAST)

    def pieces(self, polygons: Shapes) -> Pieces:
        """As a population: in the mean of g over an area, each piece counts as far as g shows."""
        pieces = self._pieces(polygons)
        shown = pieces.share * self.at(pieces.xy)[1]
        sums = np.bincount(pieces.polygon, shown)
        return replace(pieces, share=shown / sums[pieces.polygon], people=pieces.people * sums)

    def covariates(self, xy: Floats) -> Floats:
        return np.empty((len(xy), 0))

    def _pieces(self, polygons: Shapes) -> Pieces:
        if self.population is not None:
            return self.population.pieces(polygons)
        polygon, triangle, size, centroid = area_quadrature(self.mesh, polygons)
        xy = np.einsum("pc,pcd->pd", centroid, self.mesh.nodes[self.mesh.triangles[triangle]])
        areas = np.bincount(polygon, size).astype(float)
        return Pieces(polygon, xy, size / areas[polygon], areas)


def envelopes(mesh: Mesh, region: Region, population: Population | None) -> list[list[Envelope]]:
    """Series that narrow: in still water and, if there is a flow, as that would carry them.

    The conditions hold under either, and a flow may be known only roughly.
    """
    length = float(np.sqrt(mesh.areas.sum()))
    pdes = [discretise(mesh, region, length, lumped=True, upwind=True)]
    lift, physics = _possible(pdes[0].lift, region), region.physics
    plain = Envelope(mesh, lift, np.ones(len(lift)), np.inf, population)
    if not any(each.kind == "value" or each.exchange for each in region.boundaries):
        return [[plain]]
    if physics.flows:
        still = replace(region, physics=replace(physics, flow_x=0.0, flow_y=0.0))
        pdes.insert(0, discretise(mesh, still, length, lumped=True, upwind=True))
    reaction = reaction_at_nodes(mesh, physics, length)[pdes[0].free]
    return [_narrowing(plain, pde, reaction, length) for pde in pdes]


def _narrowing(
    plain: Envelope, pde: Discretised, reaction: Floats, length: float
) -> list[Envelope]:
    """From one that fades across the whole region, to one as narrow as the triangles."""
    mesh = plain.mesh
    found = [replace(plain, share=_to_one(_response(pde, _FAINT, reaction), mesh))]
    # Between two fixed shores 2d apart, a source of one gives d²/2 in the middle.
    width = np.sqrt(2 * np.median(_response(pde, 1.0, 0 * reaction)[pde.free])) / _NARROWER
    finest = np.sqrt(np.median(mesh.areas)) / length / 2
    while width > finest and len(found) < _MOST_WIDTHS:
        share = _to_one(_response(pde, width**-2, reaction), mesh)
        found.append(replace(plain, share=share, width=float(width * length)))
        width /= _NARROWER
    return found


def _possible(lift: Floats, region: Region) -> Floats:
    """By the maximum principle. The elements may overshoot where a strong flow meets a corner."""
    if any(each.kind == "flux" and each.value for each in region.boundaries):
        return lift
    values = [each.value for each in region.boundaries if each.kind != "flux"]
    values += [0.0] * (region.physics.reaction != 0 or not values)
    return lift.clip(min(values), max(values))


def _response(pde: Discretised, kappa_squared: float, reaction: Floats) -> Floats:
    found, source = np.zeros(len(pde.free)), pde.mass @ (kappa_squared + reaction)
    found[pde.free] = spsolve(sparse.csc_array(pde.operator + kappa_squared * pde.mass), source)
    return found.clip(0, 1)


def _to_one(values: Floats, mesh: Mesh) -> Floats:
    """In each separate part of the region."""
    highest = np.full(mesh.parts.max() + 1, 1e-300)
    np.maximum.at(highest, mesh.parts, values)
    return values / highest[mesh.parts]
