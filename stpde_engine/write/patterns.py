"""patterns.nc and its GeoTIFFs."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ..core.reporter import Reporter
from ..core.workers import Workers
from ..fitted.answers.dependence import Dependence
from ..fitted.answers.discoveries import FALSE_DISCOVERY_RATE
from ..fitted.answers.findings import VERDICTS
from ..fitted.answers.hot_spots import CLASSES, RULES
from ..fitted.answers.patterns import describe_patterns, pattern_blocks
from ..fitted.frame import Frame
from ..fitted.model import FittedModel
from ..fitted.quantities import refuse_empty
from .map_files import Ranges, map_files


def write_patterns(
    folder: Path,
    model: FittedModel,
    frame: Frame,
    probes: Dependence,
    per: str,
    threshold: float | None,
    attributes: dict[str, str],
    workers: Workers,
    reporter: Reporter,
) -> tuple[dict[str, Any], Ranges]:
    """Returns what the maps add to the summary, and each one's range."""
    variables = describe_patterns(model, probes.period, per, threshold)
    variables["hot_spot"]["description"] = RULES["hot_spot"]
    if "trend" not in variables:
        reporter.note("With a single time there is no trend, and all spots count as persistent.")
    cells, verdicts = Counter[float](), Counter[float]()
    reporter.progress(0, "Drawing the maps")
    with map_files(
        folder / "patterns.nc", frame.timeless, variables, attributes, variables
    ) as files:
        for done, window, maps in pattern_blocks(model, frame, probes, threshold, workers):
            files.write(window, maps)
            cells.update(maps["hot_spot"][np.isfinite(maps["hot_spot"])].tolist())
            if (codes := maps.get("trend_verdict")) is not None:
                verdicts.update(codes[np.isfinite(codes)].tolist())
            reporter.progress(done, "Drawing the maps")
    refuse_empty(cells.total() > 0)
    found: dict[str, Any] = {
        "seasons_removed": not probes.period.hides_a_season,
        "region": probes.of_the_region(),
        "rules": _rules(variables, cycles=bool(probes.period.cycles)) | RULES,
        "hot_spot_margin": probes.standards.spots.margin,
        "hot_spot_classes": {str(code): name for code, name in CLASSES.items()},
        "hot_spot_shares": {name: cells[code] / cells.total() for code, name in CLASSES.items()},
    }
    if verdicts:
        shares = {name: verdicts[code] / verdicts.total() for code, name in VERDICTS.items()}
        found["trend_verdict_shares"] = shares
    return found, files.ranges


def _rules(variables: dict[str, Any], *, cycles: bool) -> dict[str, str]:
    seasons = ", with the seasons taken out" if cycles else ""
    rules = {
        "mean": "The mean of the maps of the period, each with the same weight.",
        "trend": f"The slope of the least-squares line through those maps{seasons}.",
        "trend_verdict": "A rise or a fall is lasting if passing spells like those of the period, "
        "and the model's error, cannot explain it. All places are tested together, so that false "
        f"verdicts are held to {FALSE_DISCOVERY_RATE:.0%} of those given.",
        "difference": "The mean of the period less that of the baseline. Its standard error says "
        "how well the data show it, and not whether passing spells could explain it.",
        "time_above": "The expected share of those times at which the true mean is above the "
        "threshold. Single observations scatter more widely.",
    }
    return {name: rule for name, rule in rules.items() if name in variables}
