"""The districts and the stations of a fit."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from ..core.arrays import Floats, Ints, Mask, Shapes
from ..core.observations import Support
from ..folds.periods import number_sites
from ..read.dataset import Dataset
from ..read.geometry.join_layer import JoinLayer
from ..read.geometry.polygons import inner_points, only
from ..read.identity import identities
from .areas import Areas

_MOST_STATIONS = 20_000  # more points than this are the cells of an image


@dataclass(frozen=True, eq=False)
class Places:
    """The districts come first. Where a layer lists them, they are its features, in its order."""

    areas: Areas  # in which a station's shape is its point or its line
    xy: Floats  # a point in each

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def is_area(self) -> Mask:
        return shapely.get_dimensions(self.areas.inside) == 2

    def support(self, place: Ints, times: Floats) -> Support:
        areal, linear = self.is_area[place], shapely.get_dimensions(self.areas.inside) == 1
        lines = only(self.areas.inside, linear)[place] if linear.any() else None
        if not areal.any():
            return Support(self.xy[place], times, lines=lines)
        area = np.full(len(place), -1)
        used, area[areal] = np.unique(place[areal], return_inverse=True)
        return Support(self.xy[place], times, None, area, self.areas.inside[used], lines=lines)

    def districts_at(self, xy: Floats) -> tuple[Ints, Ints]:
        """Each pair of a point and a district that holds it, with the smaller districts last."""
        districts = np.flatnonzero(self.is_area)
        # Copies, since threads must not share a prepared shape.
        shapes = shapely.from_wkb(shapely.to_wkb(self.areas.inside[districts]))
        district, point = shapely.STRtree(shapely.points(xy)).query(shapes, "intersects")
        order = np.argsort(-shapely.area(shapes)[district], kind="stable")
        return point[order], districts[district[order]]

    def in_force(self, join_layer: JoinLayer | None, times: Floats) -> Mask:
        """Shaped (times, places). An area lasts until its id or its ground goes to a later one."""
        found = np.tile(self.areas.in_region, (len(times), 1))
        if join_layer is None or not self.is_area.any() or len(np.unique(join_layer.start)) < 2:
            return found
        if not join_layer.places.areal.any():
            return found
        known, count = np.flatnonzero(self.is_area), len(join_layer.ids)
        tree = shapely.STRtree(self.areas.shapes[:count])
        covered, cover = tree.query(shapely.points(self.xy[known]), "within")
        covered, end = known[covered], np.full(count, np.inf)
        later = join_layer.start[cover] > join_layer.start[covered]
        np.minimum.at(end, covered[later], join_layer.start[cover[later]])
        step, area = np.nonzero(found & self.is_area)
        name = join_layer.names.get_indexer(join_layer.ids)[area]
        latest = join_layer.in_force(name, times[step]) == area
        found[step, area] = latest & (times[step] < end[area])
        return found


def places_of(dataset: Dataset) -> tuple[Places, Ints]:
    """With the place of each observation, or −1."""
    nothing = np.empty(0, dtype=object)
    none = Areas(pd.DataFrame({"id": nothing}), nothing, nothing)
    parts: list[tuple[Areas, Floats]] = [(none, np.empty((0, 2)))]
    place = np.full(len(dataset.observations), -1)
    for found in (_districts(dataset), _stations(dataset)):
        if found is not None:
            areas, xy, own = found
            place = np.where(own < 0, place, own + sum(len(part[1]) for part in parts))
            parts.append((areas, xy))
    joined = Areas(
        pd.concat([areas.labels for areas, _ in parts], ignore_index=True),
        np.concatenate([areas.shapes for areas, _ in parts]),
        np.concatenate([areas.inside for areas, _ in parts]),
    )
    return Places(joined, np.vstack([xy for _, xy in parts])), place


def station_labels(dataset: Dataset, rows: Ints | Mask, station: Ints, count: int) -> pd.DataFrame:
    """Any `id` and `name` of the stations, where `station` is that of each of the rows."""
    conventions = dataset.conventions
    known = identities(
        dataset.rows.iloc[dataset.used[rows]], station, count, conventions.columns.id
    )
    if (join_layer := conventions.join_layer) is not None and "id" in known and "name" not in known:
        features = np.arange(len(join_layer.ids))
        listed = identities(join_layer.attributes, features, len(features))
        if "name" in listed:
            known["name"] = known["id"].map(dict(zip(join_layer.ids, listed["name"], strict=True)))
    return known


def _stations(dataset: Dataset) -> tuple[Areas, Floats, Ints] | None:
    support = dataset.observations.support
    points = ~support.is_area
    if support.cells or not points.any():
        return None
    xy, station = number_sites(support.xy[points])
    if len(xy) > _MOST_STATIONS:
        return None
    labels = station_labels(dataset, points, station, len(xy))
    if "id" not in labels:
        labels.insert(0, "id", (labels.index + 1).astype(str))
    place = np.full(len(support), -1)
    place[points] = station
    shapes = shapely.points(xy)
    if support.lines is not None:
        shapes[place[support.is_line]] = support.lines[support.is_line]
    return Areas(labels, shapes, shapes), xy, place


def _districts(dataset: Dataset) -> tuple[Areas, Floats, Ints] | None:
    join_layer = dataset.conventions.join_layer
    if not dataset.observations.support.is_area.any():
        return None
    if join_layer is None or not join_layer.places.areal.any():
        return _as_fitted(_own_areas(dataset), dataset)
    return _as_fitted(_listed_areas(join_layer, dataset), dataset)


def _listed_areas(join_layer: JoinLayer, dataset: Dataset) -> Areas:
    features = np.arange(len(join_layer.ids))
    names = identities(join_layer.attributes, features, len(features)).filter(["name"])
    shapes = np.append(join_layer.places.polygons, np.full(1, None))[join_layer.places.site]
    shapes[shapely.get_dimensions(shapes) < 2] = None  # its points are stations
    return Areas.within(
        dataset.region.outline, shapes, pd.DataFrame({"id": join_layer.ids}).join(names)
    )


def _own_areas(dataset: Dataset) -> Areas:
    """The polygons of the rows that were fitted, or that lack only a value."""
    rows = dataset.rows
    wanted = (dataset.reasons == "") | rows[dataset.conventions.columns.value].isna().to_numpy()
    rows = rows[wanted & (shapely.get_dimensions(rows.geometry.to_numpy()) == 2)]
    shapes = rows.geometry.to_numpy()
    area = _number(shapes)
    first = np.unique(area, return_index=True)[1]
    labels = identities(rows, area, len(first), dataset.conventions.columns.id)
    return Areas.within(dataset.region.outline, shapes[first], labels)


def _number(shapes: Shapes) -> Ints:
    """Equal shapes get equal numbers. Rows share their shape objects, so few are compared."""
    _, first, same_object = np.unique(list(map(id, shapes)), return_index=True, return_inverse=True)
    return pd.factorize(pd.factorize(shapely.to_wkb(shapes[first]))[0][same_object])[0]


def _as_fitted(areas: Areas, dataset: Dataset) -> tuple[Areas, Floats, Ints]:
    """The areas cut just as the fit had them, a point in each, and the area of each observation."""
    support = dataset.observations.support
    row = np.empty(len(support.polygons), dtype=int)
    row[support.area_index[support.is_area]] = np.flatnonzero(support.is_area)
    given = dataset.rows.geometry.to_numpy()[dataset.used[row]]
    number, fitted = np.split(_number(np.concatenate([areas.shapes, given])), [len(areas)])
    polygon = pd.Series(np.arange(len(fitted)), fitted).groupby(level=0).first()
    polygon = polygon.reindex(number, fill_value=-1).to_numpy()
    seen = polygon >= 0
    inside = np.where(seen, support.polygons[polygon], areas.inside)
    areas, xy = replace(areas, inside=inside), support.xy[row[polygon]]
    unseen = areas.in_region & ~seen
    xy[unseen] = inner_points(inside[unseen])
    area = np.full(len(support.polygons) + 1, -1)
    area[polygon[seen]] = np.flatnonzero(seen)
    return areas, xy, area[support.area_index]
