"""The report's maps of the estimate and its uncertainty, at a few of the mapped times."""

from pathlib import Path

import numpy as np
import shapely

from ...core.arrays import Floats, Ints
from ...core.observations import Support
from ...fitted.model import FittedModel
from ...folds.periods import number_sites
from .canvas import picture
from .maps import PAGE, Sheet
from .markup import Markup, join, section, tag
from .ramps import INK
from .scales import ColourScale
from .stored_maps import stored_maps
from .words import key_title

MOST_MAPS = 6
_MOST_DOTS = 600


def spread_over(count: int) -> Ints:
    """The indices of a few evenly spaced maps, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, MOST_MAPS)).round().astype(int)


def map_sections(folder: Path, model: FittedModel, support: Support) -> Markup:
    about = model.summary["maps"]
    all_labels = about["times"] or [""]
    chosen = spread_over(len(all_labels)).tolist()
    labels = [all_labels[index] for index in chosen]
    with stored_maps(folder / "field.nc") as maps:
        sheet = Sheet.of(model, maps.crs, maps.x.mean())
        maps.crop(sheet.bounds)
        names = [
            name for name in ("estimate", "std_error", "exceedance") if name in about["ranges"]
        ]
        cubes = {name: np.stack([maps.read(name, time) for time in chosen]) for name in names}
    if not np.isfinite(cubes["std_error"]).any():
        return section("Maps", tag("p", "The model has no estimate at the mapped cells and times."))
    dots = [
        shapely.get_coordinates(maps.moved(shapely.points(xy), model.conventions.crs))
        for xy in _observed(model, support, labels)
    ]
    forecasts = len(all_labels) - about.get("n_forecast", 0)
    headings = [
        label + " (forecast)" * (index >= forecasts)
        for label, index in zip(labels, chosen, strict=True)
    ]

    def drawn(name: str, marks: list[Floats]) -> Markup:
        title, ratio = key_title(name, model.summary), bool(model.summary.get("relative_risk"))
        scale = ColourScale.of(name, title, cubes[name], ratio=ratio)
        figure, panels = sheet.panels(headings, scale, *((PAGE, 340) if chosen[1:] else (640, 460)))
        for axes, values in zip(panels, cubes[name], strict=True):
            sheet.raster(axes, scale.shades(values), maps.x, maps.y)
        for axes, xy in zip(panels, marks, strict=False):
            size = 2.8 if max(map(len, marks)) < 200 else 1.9
            axes.plot(*xy.T, "o", color=INK, ms=size, mec="white", mew=0.35, clip_on=False)
        return tag("figure", picture(figure, f"Maps of {title}", 1.5))

    some = f"{len(labels)} of the {len(all_labels):,} mapped times, on one colour scale. "
    held = ", ".join(model.conventions.held_covariates)
    estimate = [
        some if len(labels) < len(all_labels) else "",
        "Red is above the expected level, and blue below. "
        * bool(model.summary.get("relative_risk")),
        f"The CRS is {about['crs']}, with grid north up.",
        f" The maps hold these covariates at their means: {held}." if held else "",
        " Any grey parts have no estimate.",
    ]
    uncertainty = (
        "The standard error of the estimate. The true mean is usually within two standard errors "
        "of the map; a single new observation strays further."
    )
    if multiples := about.get("simultaneous"):
        ends = dict.fromkeys(f"{end:.1f}" for end in (min(multiples), max(multiples)))
        uncertainty += (
            " The files’ lower and upper limits are wider, so that with a chance of 95% they hold "
            f"everywhere in a map at once. In the grids they reach {' to '.join(ends)} standard "
            "errors."
        )
    marked = " Dots mark the observations." if dots else ""
    sections = [
        section("Estimate", tag("p", *estimate), drawn("estimate", [])),
        section("Uncertainty", tag("p", uncertainty, marked), drawn("std_error", dots)),
    ]
    if "exceedance" in cubes:
        text = "The probability that the true mean is above it. Near 0.5 the data cannot tell."
        sections.append(section("Above the threshold", tag("p", text), drawn("exceedance", [])))
    return join(sections)


def _observed(model: FittedModel, support: Support, labels: list[str]) -> list[Floats]:
    """The points observed at each time, or no list at all if they would hide one of the maps."""
    timeline, points = model.conventions.timeline, support.take(~support.is_area)
    times, index = np.unique(points.mid_time, return_inverse=True)
    if not 0 < len(times) <= len(points) / 2:
        return []
    named = np.array([""] if timeline is None else timeline.labels(times))
    places = [number_sites(points.xy[(named == label)[index]])[0] for label in labels]
    return places if 0 < max(map(len, places)) <= _MOST_DOTS else []
