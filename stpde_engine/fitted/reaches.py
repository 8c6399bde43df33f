"""A network's lines in short pieces, each with the value at its middle."""

from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame

from ..core.arrays import Floats, Ints
from ..core.reporter import Reporter
from ..mesh.polylines import divide, midpoints
from ..options.outputs import MapOptions
from ..read.geometry.network import Network
from .areas import Areas
from .band import Band
from .frame import Frame
from .model import FittedModel
from .quantities import evaluate

# Pieces, if the lines were one. A layer repeats each at every time, so a long record has fewer.
_FEWEST, _MOST, _USUAL_FEATURES = 300, 2_000, 60_000
_MOST_FEATURES = 500_000  # which take about ten seconds to write
_DETAIL = 0.01  # of the usual piece: finer bends are not drawn


@dataclass(frozen=True)
class Reaches:
    pieces: Areas  # whose shapes are lines
    xy: Floats

    @classmethod
    def of(cls, network: Network, times: int = 1) -> "Reaches":
        lengths = shapely.length(network.lines)
        longest = lengths.sum() / np.clip(_USUAL_FEATURES / times, _FEWEST, _MOST)
        shapes, line = divide(network.lines, np.ceil(lengths / longest).astype(int))
        labels = network.labels.iloc[line].reset_index(drop=True)
        labels["reach"] = np.arange(1, len(line) + 1, dtype=np.int32)
        tolerance = _DETAIL * np.median(shapely.length(shapes))
        drawn = shapely.simplify(shapes, tolerance, preserve_topology=False)
        drawn = shapes if times == 1 else np.where(shapely.length(drawn) > 0, drawn, shapes)
        return cls(Areas(labels, drawn, drawn), midpoints(shapes))

    def layer(self, frame: Frame, steps: Ints, values: dict[str, Floats]) -> GeoDataFrame:
        """From values shaped (steps, pieces)."""
        step, piece = np.indices((len(steps), len(self.xy))).reshape(2, -1)
        columns = {name: table.ravel() for name, table in values.items()}
        return self.pieces.layer(frame, piece, steps[step], columns)


def reach_rows(
    model: FittedModel,
    network: Network,
    frame: Frame,
    options: MapOptions,
    band: Band | None,
    reporter: Reporter,
) -> GeoDataFrame:
    """The maps' variables, for each piece and mapped time."""
    times = len(frame.times)
    reaches = Reaches.of(network, times)
    stride = -(-times // max(_MOST_FEATURES // len(reaches.xy), 1))
    if stride > 1:
        reporter.warn(
            f"network.gpkg has only one in {stride} of the mapped times: {len(reaches.xy):,} "
            f"lines at {times:,} times would be too large. mesh.nc has them all. For other times "
            "in the layer, choose fewer --times."
        )
    steps = np.arange(0, times, stride)
    return reaches.layer(
        frame, steps, evaluate(model, reaches.xy, frame.times[steps], options, band)
    )
