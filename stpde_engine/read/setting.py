"""Bringing the observations and the region into one CRS, and fitting each to the other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS
from shapely import Geometry, MultiPolygon

from ..coordinates.crs import crs_name, working_crs
from ..core.arrays import Floats, Mask, Shapes
from ..core.errors import InputError
from ..core.region import Region
from ..core.reporter import Reporter
from ..options.inputs import RegionOptions
from .geometry.footprint import Footprint
from .geometry.layer import Layer
from .geometry.margins import Margin
from .geometry.network import Network
from .geometry.on_network import onto_network
from .geometry.outline import default_outline, drop_empty_parts, parts_with_data
from .geometry.places import Places
from .geometry.snapping import confine, default_reach, project_towards
from .region import RegionBuilder
from .rows import Rows
from .stations import Stations, find_stations


@dataclass(frozen=True)
class Setting:
    builder: RegionBuilder
    outline: MultiPolygon
    reach: float
    shapes: Sequence[Shapes]  # of each table's rows, before they were snapped or cut
    places: Sequence[Places]  # likewise, but at their stations
    stations: Stations | None
    network: Network | None = None

    @property
    def crs(self) -> CRS:
        return self.builder.crs

    @classmethod
    def around(
        cls,
        sources: Sequence[Rows],
        domain: Layer | None,
        options: RegionOptions,
        margin: Margin,
        station_id: str | None,
        reporter: Reporter,
    ) -> "Setting":
        """The outline for these rows, whose places are moved into its CRS and confined to it.

        Rows that share a `station_id`, and nearly a position, get one position.
        """
        footprints = [rows.places.footprint(rows.table.name, rows.table.kept) for rows in sources]
        footprints = [one for one in footprints if len(one.xy)]
        if domain is not None:
            domain = domain.settled(footprints[0]).around(footprints[0])
            footprints.insert(0, domain.footprint)
        crs = working_crs([(one.crs, one.xy) for one in footprints], reporter)
        builder = RegionBuilder(options, footprints[0], crs, reporter)
        if domain is None:
            shapes = [rows.settle(rows.places.project(crs)) for rows in sources]
            stations = _gather_stations(sources, station_id)
            areas = np.concatenate([rows.places.polygons[rows.places.areal] for rows in sources])
            _warn_of_unobserved_areas(sources, reporter)
            points = np.vstack([_in_use(sources)[0], *map(_corners_of_lines, sources)])
            whole = default_outline(points, areas, margin, reporter)
        else:
            whole = builder.outline_of(domain)
            shapes = [
                rows.settle(project_towards(rows.table, rows.places, whole, crs))
                for rows in sources
            ]
            stations = _gather_stations(sources, station_id)
        places = [rows.places for rows in sources]
        outline = builder.cut(whole)
        reach = options.snap_distance
        if reach is None:
            with_data = shapely.get_parts(outline)[_with_data(outline, sources)]
            reach = default_reach(MultiPolygon(list(with_data)) if len(with_data) else outline)
        for rows in sources:
            # Areas that made the outline are within it.
            if domain is not None or outline is not whole or len(rows.in_use()[0]):
                rows.places = confine(rows.table, rows.places, outline, reach)
        if not any(rows.table.kept.any() for rows in sources):
            raise InputError(_apart(footprints, options, "outside the region"))
        return cls(builder, outline, reach, shapes, places, stations)

    @classmethod
    def along(
        cls,
        lines: Layer,
        sources: Sequence[Rows],
        domain: Layer | None,
        options: RegionOptions,
        station_id: str | None,
        reporter: Reporter,
    ) -> "Setting":
        """As `around`, for a field that lives on lines. The region's layers cut those."""
        footprints = [rows.places.footprint(rows.table.name, rows.table.kept) for rows in sources]
        footprints = [one for one in footprints if len(one.xy)]
        lines = lines.settled(footprints[0])
        footprints.insert(0, lines.footprint)
        crs = working_crs([(one.crs, one.xy) for one in footprints], reporter)
        builder, network = (
            RegionBuilder(options, footprints[0], crs, reporter),
            Network.of(lines, crs),
        )
        around = whole = network.surroundings
        if domain is not None:
            whole = builder.outline_of(domain.settled(footprints[0]).around(footprints[0]))
        if (inside := builder.cut(whole)) is not around:
            network = network.within(inside)
        shapes = [r.settle(project_towards(r.table, r.places, around, crs)) for r in sources]
        stations, places = _gather_stations(sources, station_id), [rows.places for rows in sources]
        reach = network.usual_reach if options.snap_distance is None else options.snap_distance
        for rows in sources:
            rows.places = onto_network(rows.table, rows.places, network, reach)
        if not any(rows.table.kept.any() for rows in sources):
            raise InputError(_apart(footprints, options, "off the network"))
        return cls(builder, network.strip(), reach, shapes, places, stations, network)

    def finish(
        self, sources: Sequence[Rows]
    ) -> tuple[Region, tuple[Geometry, ...], Network | None]:
        """The region without its parts that have no data, those of them that are near, and any
        network likewise."""
        if self.network is not None:
            network = self.network.with_data(_in_use(sources)[0], self.reach, self.builder.reporter)
            whole = len(network.lines) == len(self.network.lines)
            return Region(self.outline if whole else network.strip()), (), network
        with_data = _with_data(self.outline, sources)
        outline, empty = drop_empty_parts(
            self.outline, with_data, self.reach, self.builder.reporter
        )
        return self.builder.region(outline), tuple(empty), None


def _gather_stations(sources: Sequence[Rows], station_id: str | None) -> Stations | None:
    named = [(rows, column) for rows in sources if (column := rows.table.find(station_id))]
    if stations := find_stations([(rows.table, column, rows.places) for rows, column in named]):
        for rows, column in named:
            rows.places = stations.gather(rows.table, column, rows.places)
    return stations


def _warn_of_unobserved_areas(sources: Sequence[Rows], reporter: Reporter) -> None:
    for rows in sources:
        places = rows.places
        unobserved = (places.areal & ~places.sites_of(rows.table.kept)).sum()
        if unobserved > places.areal.sum() / 2:
            reporter.warn(
                f"{unobserved:,} of the {places.areal.sum():,} areas have no row in "
                f"{rows.table.name}, but are part of the region. To map less, give --domain."
            )


def _in_use(sources: Sequence[Rows]) -> tuple[Floats, Shapes]:
    points, areas = zip(*(rows.in_use() for rows in sources), strict=True)
    return np.vstack(points), np.concatenate(areas)


def _corners_of_lines(rows: Rows) -> Floats:
    places = rows.places
    lines = places.polygons[places.linear & places.sites_of(rows.table.kept)]
    return shapely.get_coordinates(shapely.GeometryCollection(list(lines)).convex_hull)


def _with_data(outline: MultiPolygon, sources: Sequence[Rows]) -> Mask:
    if len(outline.geoms) == 1:
        return np.ones(1, dtype=bool)
    return parts_with_data(outline, *_in_use(sources))


def _apart(footprints: Sequence[Footprint], options: RegionOptions, where: str) -> str:
    spans = [
        f"{one.name} spans x {one.xy[:, 0].min():.7g} to {one.xy[:, 0].max():.7g} and "
        f"y {one.xy[:, 1].min():.7g} to {one.xy[:, 1].max():.7g} in {crs_name(one.crs)}."
        for one in footprints
    ]
    cure = "Check --crs, --x and --y, and that they are not in kilometres" + (
        ", and --exclude." if options.exclude is not None else "."
    )
    return " ".join([f"All observations are {where}.", *spans, cure])
