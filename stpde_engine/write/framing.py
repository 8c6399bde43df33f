"""The cells and times that a job's options ask for."""

from pyproj import CRS
from shapely import MultiPolygon

from ..coordinates.timeline import Timeline
from ..core.arrays import Floats
from ..core.reporter import Reporter
from ..fitted.frame import Frame
from ..fitted.layout import make_frame, warn_if_cropped
from ..fitted.model import FittedModel
from ..fitted.times import mapped_times
from ..options.outputs import GridOptions
from ..read.grid import read_grid


def frame_of(model: FittedModel, options: GridOptions, reporter: Reporter) -> Frame:
    crs, timeline = model.conventions.crs, model.conventions.timeline
    return frame_over(model.outline, crs, timeline, model.times, options, reporter, model.all_times)


def frame_over(
    outline: MultiPolygon,
    crs: CRS,
    timeline: Timeline | None,
    default_times: Floats,
    options: GridOptions,
    reporter: Reporter,
    all_times: Floats | None = None,
) -> Frame:
    times = mapped_times(options, timeline, default_times, all_times)
    frame = make_frame(outline, crs, timeline, times, options.cell_size, read_grid(options, crs))
    if options.like is not None:
        warn_if_cropped(frame, outline, reporter)
    return frame
