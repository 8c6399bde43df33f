"""The maps behind `model.plot()`."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.errors import InputError
from ...core.reporter import python_reporter
from ...core.threads import one_blas_thread
from ...fitted import cube
from ...fitted.model import FittedModel
from ...fitted.times import listed
from ...options.outputs import MapOptions
from .canvas import PIXELS_PER_INCH, drawing
from .map_sections import spread_over
from .maps import PAGE, Sheet
from .scales import ColourScale
from .words import KEY_TITLES, key_title

_VARIABLES = [name for name in KEY_TITLES if not name.startswith(("mean", "trend", "time"))]
_MOST_MAPS = 60


def plot_model(
    model: FittedModel,
    variable: str = "estimate",
    times: Any = (),
    *,
    cell_size: float | None = None,
    threshold: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Maps at `times`, or else at a few observed ones. `ax` takes one: by default the last."""
    if variable not in _VARIABLES:
        raise InputError(f"plot draws one of {', '.join(_VARIABLES)}, not {variable!r}.")
    if variable == "exceedance" and threshold is None:
        raise InputError("A map of exceedance needs the value to exceed. Give threshold=.")
    if not len(listed(times)) and (timeline := model.conventions.timeline):
        times = timeline.labels(model.times[[-1] if ax else spread_over(len(model.times))])
    frame, most = model.frame(cell_size, times), 1 if ax else _MOST_MAPS
    if len(frame.times) > most:
        raise InputError(f"{len(frame.times):,} times were given, and there is room for {most}.")
    options = MapOptions(threshold=threshold, change=variable.startswith("change"))
    with one_blas_thread():
        grid = cube.grid(model, frame, options, python_reporter(), lazy=False)
    values = np.reshape(grid[variable].to_numpy(), frame.shape)
    about = {"threshold": threshold, "time_unit": frame.timeline and frame.timeline.unit}
    title = key_title(variable, model.summary | {"maps": about})
    scale = ColourScale.of(variable, title, values, ratio=bool(model.summary.get("relative_risk")))
    sheet, headings = Sheet.of(model), frame.labels or [""]
    # Made first: pyplot may now start its backend, whose settings must outlast ours.
    figure = pyplot.figure() if ax is None else ax.figure.figure  # the whole, of a subfigure too
    with drawing():
        if ax is None:
            size = (PAGE, 340) if headings[1:] else (560, 420)
            panels = sheet.panels(headings, scale, *size, make=partial(_resized, figure))[1]
        else:
            panels = [ax]
            sheet.frame(ax, headings[0])
            scale.draw_key(ax.inset_axes((0.1, -0.13, 0.8, 0.035)), 400)
        for axes, one in zip(panels, values, strict=True):
            sheet.raster(axes, scale.shades(one), frame.x, frame.y)
    return figure


def _resized(figure: Figure, width: float, height: float) -> Figure:
    figure.set_size_inches(width / PIXELS_PER_INCH, height / PIXELS_PER_INCH)
    figure.set_layout_engine("none")
    return figure
