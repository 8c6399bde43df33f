"""patterns.nc and its GeoTIFFs."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ..core.reporter import Reporter
from ..fitted.answers.dependence import Dependence
from ..fitted.answers.hot_spots import CLASSES, RULES, HotSpots
from ..fitted.answers.patterns import describe_patterns, pattern_blocks
from ..fitted.frame import Frame
from ..fitted.model import FittedModel
from ..fitted.quantities import change_unit, refuse_empty
from .map_files import Ranges, map_files


def write_patterns(
    folder: Path,
    model: FittedModel,
    frame: Frame,
    probes: Dependence,
    threshold: float | None,
    attributes: dict[str, str],
    reporter: Reporter,
) -> tuple[dict[str, Any], Ranges]:
    """Returns what the maps add to the summary, and each one's range."""
    variables, spots = describe_patterns(model, probes.period, threshold), HotSpots.of(probes)
    variables["hot_spot"]["description"] = RULES["hot_spot"]
    if "trend" not in variables:
        reporter.note("With a single time there is no trend, and all spots count as persistent.")
    cells: Counter[float] = Counter()
    reporter.progress(0, "Drawing the maps")
    with map_files(
        folder / "patterns.nc", frame.timeless, variables, attributes, variables
    ) as files:
        for done, window, maps in pattern_blocks(model, frame, probes, spots, threshold):
            files.write(window, maps)
            cells.update(maps["hot_spot"][np.isfinite(maps["hot_spot"])].tolist())
            reporter.progress(done, "Drawing the maps")
    refuse_empty(cells.total() > 0)
    found = {
        "trend_per": change_unit(model.conventions) if "trend" in variables else None,
        "region": probes.of_the_region(),
        "rules": _rules(variables, cycles=bool(probes.period.cycles)) | RULES,
        "hot_spot_margin": spots.margin,
        "hot_spot_classes": {str(code): name for code, name in CLASSES.items()},
        "hot_spot_shares": {name: cells[code] / cells.total() for code, name in CLASSES.items()},
    }
    return found, files.ranges


def _rules(variables: dict[str, Any], *, cycles: bool) -> dict[str, str]:
    seasons = ", with the seasons taken out" if cycles else ""
    rules = {
        "mean": "The mean of the maps of the period, each with the same weight.",
        "trend": f"The slope of the least-squares line through those maps{seasons}.",
        "time_above": "The expected share of those times at which the true mean is above the "
        "threshold. Single observations scatter more widely.",
    }
    return {name: rule for name, rule in rules.items() if name in variables}
