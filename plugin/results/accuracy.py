"""How far off a fit is where it has no data, in plain words."""

from __future__ import annotations

import contextlib
import json
import zlib
from typing import Any

from ..formats import number, rounded
from .result import Result

FOLDER = "validation"  # within the fit's
STAMP = "of-fit.txt"  # tells these scores from those of an earlier fit in the same folder
BASELINES = {"inverse distance": "Inverse distance", "overall mean": "The plain mean"}
NAMES = {"smoother": "Smoothing", "linear in time": "A line through time", **BASELINES}
SIZES = ("exposure", "trials", "offset", "events", "population")  # with these a row is no rate
TIE = 0.02  # errors that differ by a smaller share are alike


def _stamp(fit: Result) -> str:
    return str(zlib.crc32(json.dumps(fit.summary).encode()))


def sign(fit: Result) -> None:
    (fit.folder / FOLDER / STAMP).write_text(_stamp(fit), encoding="utf-8")


def scores_of(fit: Result) -> dict[str, Any] | None:
    if "validation" in fit.summary:
        return fit.summary["validation"]
    with contextlib.suppress(OSError, ValueError):
        if (fit.folder / FOLDER / STAMP).read_text(encoding="utf-8") == _stamp(fit):
            return json.loads((fit.folder / FOLDER / "validation.json").read_bytes())
    return None


def hidden(fit: Result, scores: dict[str, Any] | None = None) -> str:
    kind = scores["hold_out"] if scores else "site"
    if kind != "site":
        return "times" if kind == "time" else "patches"
    return "areas" if "districts" in fit.themes else "stations" if len(fit.frames) > 1 else "places"


def units_of_rows(fit: Result) -> str:
    if any(map(fit.options.get, SIZES)) or fit.options.get("area_value") == "integral":
        return fit.summary["value"] or "events"
    return fit.summary.get("units") or ""


def verdict(fit: Result, scores: dict[str, Any]) -> tuple[str, str]:
    """The words, and the kind of message that they make."""
    errors = {entry["name"]: entry["rmse"] for entry in scores["ranking"]}
    own, near, mean = (errors[name] for name in (scores["chosen"], *BASELINES))
    amount = f"{rounded(own)} {units_of_rows(fit)}".strip()
    text = (
        f"At {hidden(fit, scores)} hidden from it, the model is typically off by {amount}. "
        f"Inverse distance is off by {rounded(near)}, and the plain mean by {rounded(mean)}."
    )
    if own > (1 - TIE) * mean:
        return f"{text} So the map says little about places with no data.", "warning"
    if own > (1 + TIE) * near:
        return f"{text} So take its detail between the data with care.", "warning"
    return text, "good"


def coverage(scores: dict[str, Any]) -> str:
    share = next(e["coverage"] for e in scores["ranking"] if e["name"] == scores["chosen"])
    if share is None:
        return ""
    return f"Its 95% intervals held {number(100 * share, 0)}% of the hidden values."


def table(scores: dict[str, Any]) -> list[list[str]]:
    """Each method with its typical error, the least first."""

    def named(name: str) -> str:
        plain = NAMES.get(name) or name.replace("smoother", "smoothing").replace("_", " ")
        return plain[0].upper() + plain[1:] + ": this map" * (name == scores["chosen"])

    ranking = sorted(scores["ranking"], key=lambda entry: entry["rmse"])
    return [[named(entry["name"]), rounded(entry["rmse"])] for entry in ranking]
