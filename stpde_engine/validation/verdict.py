"""What a ranking means, in words."""

from typing import Any

import numpy as np

from ..core.families import FAMILIES
from ..core.reporter import Reporter
from .candidates import SMOOTHER
from .choice import LEAST_GAIN
from .stacking import BLEND

HONEST_COVERAGE = (0.90, 0.98)  # of 95% intervals: nearer than this, no user would act otherwise
_LABELS = {"rmse": "RMSE", "crps": "CRPS", "deviance": "deviance"}


def refitted(retuned: bool) -> str:
    if retuned:
        return "Each fold chose its own smoothing or covariance, and refitted the field."
    return (
        "Each fold refitted the field and coefficients, with the smoothing or covariance chosen "
        "once from all rows, which flatters the models a little (--retune avoids that)."
    )


def verdict(summary: dict[str, Any], reporter: Reporter, *, censored: bool) -> str:
    """The conclusion. What casts doubt on the chosen model is also reported as a warning."""
    criterion, ranking = summary["ranked_by"], summary["ranking"]
    models = [entry for entry in ranking if not entry["baseline"]]
    best = next(entry for entry in models if entry["name"] == summary["chosen"])
    baseline = next(entry for entry in ranking if entry["baseline"])
    ranked_by, criterion = criterion, "rmse" if baseline[criterion] is None else criterion
    name = best["name"]
    if name == BLEND:
        shares = ", ".join(f"{member} {weight:.0%}" for member, weight in summary["blend"].items())
        name = f"blend ({shares})"
    opening = f"Best model by {_LABELS[ranked_by]}" if len(models) > 1 else "Model"
    if passed_over := _passed_over(models, best, ranked_by):
        opening = "Chosen model"
    measure = _LABELS[criterion]
    if best[criterion] <= baseline[criterion]:
        gain = 1 - best[criterion] / baseline[criterion] if baseline[criterion] else 0
        standing = f"Its {measure} is {gain:.1%} below the best baseline's, {baseline['name']}."
    else:
        standing = (
            f"The baseline '{baseline['name']}' predicted the hidden rows better: {measure} "
            f"{baseline[criterion]:.4g} against {best[criterion]:.4g}. A baseline has no "
            "uncertainty and is never written, so the results are those of the model. "
            "Treat its detail in gaps with care."
        )
        reporter.warn(standing)
    _check_coverage(best, summary["n_scored"], censored, reporter)
    return f"{opening}: {name}. {passed_over}{standing}"


def _passed_over(models: list[dict[str, Any]], chosen: dict[str, Any], criterion: str) -> str:
    """Why the model with the lowest score is not the one that is written."""
    if (first := models[0]) is chosen:
        return ""
    default = next(entry for entry in models if entry["name"] == SMOOTHER)[criterion]
    gain = 1 - first[criterion] / default if default else 0
    why = "may be chance" if gain > LEAST_GAIN else "is too little to leave it for"
    if criterion == "crps" and gain > LEAST_GAIN:
        why += ", or may not come with better estimates"
    return (
        f"The {_LABELS[criterion]} of '{first['name']}' is {gain:.1%} below that of the default "
        f"model, '{SMOOTHER}', which {why}. "
    )


def _check_coverage(best: dict[str, Any], rows: int, censored: bool, reporter: Reporter) -> None:
    if (coverage := best["coverage"]) is None:
        return
    chance = 2 * np.sqrt(0.95 * 0.05 / rows)
    low, high = min(HONEST_COVERAGE[0], 0.95 - chance), max(HONEST_COVERAGE[1], 0.95 + chance)
    held = f"The 95% intervals held {coverage:.1%} of the hidden observations"
    family = FAMILIES[best["family"]]
    if coverage < low:
        cure = " With the published model, counts that vary widely need --overdispersed."
        fixed_spread = not family.estimated
        reporter.warn(f"{held}, so they are too narrow.{cure if fixed_spread else ''}")
    # An interval that ends on a whole number, on zero or in a censored range covers too much.
    elif coverage > high and not (family.has_zeros or censored):
        reporter.note(f"{held}, so they are wider than they need be.")
