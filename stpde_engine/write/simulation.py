"""simulation.nc and correlation.nc, filled block by block."""

from pathlib import Path

from .. import __version__
from ..coordinates.crs import transform_xy
from ..core import limits
from ..core.errors import InputError
from ..core.observations import Support
from ..core.reporter import Reporter
from ..core.workers import Workers
from ..fitted.frame import Frame
from ..fitted.quantities import as_attributes
from ..fitted.simulation import Conditional, Source, Unconditional, correlation_blocks, draw_blocks
from ..fitted.units import unit_attributes
from ..options.simulation import SimulationOptions
from .maps import check_room
from .netcdf import cube_file, fill


def write_draws(
    path: Path,
    source: Source,
    frame: Frame,
    options: SimulationOptions,
    attributes: dict[str, str],
    workers: Workers,
    reporter: Reporter,
) -> None:
    count, (times, rows, columns) = options.realizations, frame.shape
    fewer = "Give fewer --realizations or --times, or a larger --cell-size."
    limits.CUBE_CELLS.check(count * times * rows * columns, fewer)
    check_room(path.parent, frame, count)
    units = unit_attributes(source.model.units if isinstance(source, Conditional) else None)
    variables = as_attributes({"simulation": (attributes["title"], units)})
    reporter.progress(0, "Drawing fields")
    with cube_file(path, frame, variables, attributes, count) as file:
        for done, run, window, drawn in draw_blocks(source, frame, count, options.seed, workers):
            fill(file["simulation"], (run, *window), drawn)
            reporter.progress(done, "Drawing fields")


def write_correlations(
    path: Path, source: Source, frame: Frame, anchor: Support, workers: Workers, reporter: Reporter
) -> list[str]:
    """Write the correlations that the source has, and return their names."""
    reporter.progress(0.02, "Mapping correlations")
    (x, y), timeline = transform_xy(anchor.xy, frame.model_crs, frame.crs)[0], frame.timeline
    when = "" if timeline is None else f" at {timeline.labels(anchor.time)[0]}"
    about = f"correlation with x = {x:.8g}, y = {y:.8g}{when}"
    stages = {"prior": "before seeing the data", "posterior": "that is left given the data"}
    if isinstance(source, Unconditional):
        del stages["posterior"]
    else:
        try:
            source.correlation(anchor.xy, anchor.time, anchor, prior=True)
        except InputError:
            del stages["prior"]
            reporter.note(
                "Only the posterior correlation is mapped: the smoother leaves the field's level "
                "free, so it has no prior one."
            )
    variables = {
        f"{stage}_correlation": {
            "long_name": f"{stage}_correlation",
            "comment": f"{about} {meaning}",
            "units": "1",
        }
        for stage, meaning in stages.items()
    }
    made = {"title": about, "source": f"stpde {__version__}", "history": "stpde simulate"}
    with cube_file(path, frame, variables, made) as file:
        for stage, name in zip(stages, variables, strict=True):
            prior = stage == "prior"
            for window, maps in correlation_blocks(source, frame, anchor, workers, prior=prior):
                fill(file[name], window, maps)
    return list(variables)
