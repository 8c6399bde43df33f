"""The region: its layers read and projected, and put together."""

from dataclasses import dataclass

import shapely
from pyproj import CRS
from shapely import MultiPolygon

from ..coordinates.crs import working_crs
from ..core.errors import InputError
from ..core.region import Region
from ..core.reporter import Reporter
from ..options.inputs import RegionOptions
from .geometry.boundaries import read_boundaries
from .geometry.footprint import Footprint
from .geometry.layer import Layer
from .geometry.outline import subtract
from .geometry.polygons import dissolve
from .physics import read_physics


def read_region(options: RegionOptions, reporter: Reporter) -> tuple[Region, CRS]:
    """A region that has no observations, and the CRS in metres that it is in."""
    domain = read_domain(options, reporter)
    if domain is None:
        raise InputError("Give the region's polygons with --domain.")
    domain = domain.settled(None)
    footprint = domain.footprint
    crs = working_crs([(footprint.crs, footprint.xy)], reporter)
    builder = RegionBuilder(options, footprint, crs, reporter)
    return builder.region(builder.cut(builder.outline_of(domain))), crs


def read_domain(options: RegionOptions, reporter: Reporter) -> Layer | None:
    if options.domain is None:
        return None
    return Layer.read(options.domain, "--domain", (2,), options.domain_crs, reporter)


@dataclass(frozen=True)
class RegionBuilder:
    options: RegionOptions
    main: Footprint  # the layer whose CRS, and whose north, the others have by default
    crs: CRS
    reporter: Reporter

    def outline_of(self, domain: Layer) -> MultiPolygon:
        polygons = domain.project(self.crs)
        polygons = polygons[~shapely.is_missing(polygons)]
        if not len(polygons) or (outline := dissolve(polygons)).is_empty:
            raise InputError(f"{domain.table.name} (--domain) encloses no area. Check its CRS.")
        return outline

    def cut(self, outline: MultiPolygon) -> MultiPolygon:
        """The outline without what is excluded, and with its barriers."""
        for given, option, dimensions in (
            (self.options.exclude, "--exclude", (2,)),
            (self.options.barriers, "--barriers", (1, 2)),
        ):
            if given is not None:
                layer = self._layer(given, option, dimensions)
                shapes = layer.project(self.crs, near=outline)
                outline = subtract(outline, shapes, f"{layer.table.name} ({option})", self.reporter)
        return outline

    def region(self, outline: MultiPolygon) -> Region:
        """The region within a finished outline."""
        lines = self.options.boundary
        layer = None if lines is None else self._layer(lines, "--boundary", (1,))
        return Region(
            outline,
            read_boundaries(layer, self.options, outline, self.crs),
            read_physics(self.options, outline, self.main.crs, self.crs, self.reporter),
        )

    def _layer(self, given: object, option: str, dimensions: tuple[int, ...]) -> Layer:
        layer = Layer.read(given, option, dimensions, self.options.domain_crs, self.reporter)
        return layer.settled(self.main)
