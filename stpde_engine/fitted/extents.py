"""How far and how long a term reaches, in words and in the user's units."""

from typing import Any

from pyproj import CRS

from .model import FittedModel

_DAYS = {"year": 365.2425, "day": 1.0, "hour": 1 / 24, "minute": 1 / 1440}
_METRIC, _IMPERIAL = {"km": 1000.0, "m": 1.0}, {"mi": 1609.344, "ft": 0.3048}  # in metres
_OF_SITES = {
    "site_noise": "Each place has a noise of its own",
    "site_gain": "Each place follows the passing swings with a gain of its own",
}
_LASTING = 20  # times the region's size, or the period's length: too long for data to measure


def extents(term: dict[str, Any], model: FittedModel) -> dict[str, str]:
    """Those of its `range`, `memory` and `period` that a term of the summary has."""
    conventions, found = model.conventions, {}
    unit = conventions.timeline.unit if conventions.timeline else None
    west, south, east, north = model.outline.bounds
    if metres := term.get("range"):
        within = metres < _LASTING * max(east - west, north - south)
        found["range"] = distance(metres, conventions.input_crs) if within else "beyond the region"
    if memory := term.get("memory"):
        within = memory < _LASTING * (model.period[1] - model.period[0])
        found["memory"] = duration(memory, unit) if within else "lasting"
    if period := term.get("period"):
        found["period"] = duration(period, unit)
    return found


def remarks(summary: dict[str, Any]) -> list[str]:
    """On what else was chosen, and on parameters that the data did not fix."""
    found = []
    if allowed := ", ".join(summary.get("allowed_for", ())):
        found.append(f"The intervals still allow for changes too faint to show: {allowed}.")
    if isinstance(stretch := summary.get("stretch"), dict):
        found.append(
            f"Patterns are stretched {stretch['ratio']:.1f} to 1, along a line "
            f"{round(stretch['angle']) % 180}° clockwise from north."
        )
    if spread := summary.get("spread"):
        shift = f" plus {_rounded(spread['shift'])}" * bool(spread["shift"])
        found.append(
            f"The spread grows in proportion to the value{shift}. Effects and standard deviations "
            f"are those at the mean value, {_rounded(spread['centre'])}."
        )
    for key, words in _OF_SITES.items():
        if ratios := summary.get(key):
            found.append(
                f"{words}: from {ratios['least']:.2f} to {ratios['most']:.2f} times the usual."
            )
    if summary.get("site_likeness"):
        found.append("Which places move together was learned from their record, beyond distance.")
    if bounds := summary.get("at_bounds"):
        listed = ", ".join(f"{name.replace('.', ' ')} ({end})" for name, end in bounds.items())
        found.append(f"At a bound of the search, so the true value may lie beyond it: {listed}.")
    return found


def distance(metres: float, input_crs: CRS | None) -> str:
    """In miles or feet if the observations came in feet."""
    in_feet = input_crs is not None and "foot" in input_crs.axis_info[0].unit_name.lower()
    unit, amount = _largest_unit(metres, _IMPERIAL if in_feet else _METRIC)
    return f"{_rounded(amount)} {unit}"


def duration(length: float, time_unit: str | None) -> str:
    if time_unit not in ("days", "years"):
        return _rounded(length)
    unit, amount = _largest_unit(length * (_DAYS["year"] if time_unit == "years" else 1), _DAYS)
    return f"{_rounded(amount)} {unit}{'' if _rounded(amount) == '1' else 's'}"


def _largest_unit(size: float, units: dict[str, float]) -> tuple[str, float]:
    """The largest of which it is at least one, to within rounding, and how many of that it is."""
    unit = next((unit for unit, one in units.items() if size >= 0.999 * one), list(units)[-1])
    return unit, size / units[unit]


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.12g}"
