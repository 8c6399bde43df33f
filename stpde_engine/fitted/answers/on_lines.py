"""The answers of a field that lives on lines."""

from dataclasses import replace

import numpy as np
import shapely
from geopandas import GeoDataFrame

from ...read.geometry.network import Network
from ..areas import Areas
from ..frame import Frame
from ..model import FittedModel
from ..reaches import Reaches
from .dependence import Dependence
from .patterns import describe_patterns, sums_at

_VALUES_AT_ONCE = 1 << 20


def with_lines_inside(zones: Areas, network: Network) -> Areas:
    """What a zone holds is its share of the lines, so its mean weighs by length."""
    zone, line = network.tree.query(zones.shapes, "intersects")
    zone, line = (each[line < len(network.lines)] for each in (zone, line))
    shapely.prepare(zones.shapes)
    lines, crossing = network.lines[line], ~shapely.covers(zones.shapes[zone], network.lines[line])
    lines[crossing] = shapely.intersection(lines[crossing], zones.shapes[zone[crossing]])
    pieces, pair = shapely.get_parts(lines, return_index=True)
    real, inside = shapely.length(pieces) > 0, np.full(len(zones), None)
    if real.any():
        shapely.multilinestrings(pieces[real], indices=zone[pair[real]], out=inside)
    return replace(zones, inside=inside)


def reach_patterns(
    model: FittedModel, network: Network, frame: Frame, probes: Dependence, threshold: float | None
) -> GeoDataFrame:
    """The maps of the period, at the middle of each piece of line."""
    reaches, period, parts = Reaches.of(network), probes.period, []
    runs = len(reaches.xy) * len(period.times) // _VALUES_AT_ONCE + 1
    for xy in np.array_split(reaches.xy, min(runs, len(reaches.xy))):
        sums, above = sums_at(model, period, xy, slice(None), threshold)
        parts.append(probes.standards.findings(sums, probes.factors_at(xy)) | {"time_above": above})
    names = describe_patterns(model, period, "", threshold)
    values = {name: np.concatenate([part[name] for part in parts]) for name in names}
    return reaches.layer(frame.timeless, np.zeros(1, dtype=int), values)
