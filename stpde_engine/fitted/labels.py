"""What a model's maps show, in words."""

import re

import numpy as np

from ..core.families import FAMILIES
from ..read.conventions import Conventions
from ..read.dataset import Dataset

TIME_UNITS = {"days": "day", "years": "year", "numbers": "unit of time"}
_EVENT_UNITS = {None: "1/km2", "days": "1/km2/day", "years": "1/km2/year"}
_EXPECTED = re.compile(r"expect|erwart|attendu|esperad|attes[io]|^e$|(^|[\W_])exp([\W_\d]|$)")
_NEAR_ONE = 1.25  # expected counts are mostly made to add up to the observed ones


def quantity(conventions: Conventions) -> str:
    """What the maps show, such as "cases per unit of population"."""
    columns, timeline = conventions.columns, conventions.timeline
    if conventions.events:
        during = f" and {TIME_UNITS[timeline.unit]}" if timeline else ""
        return f"events per square kilometre{during}"
    name = columns.value or "value"
    if FAMILIES[conventions.family].has_trials:
        return f"{name} as a share of {columns.trials}" if columns.trials else f"chance of {name}"
    if conventions.has_people:
        unit = conventions.exposure_unit
        return f"{name} per person" if unit == "unit" else f"{name} per {unit} people"
    if columns.exposure:
        name += f" per {conventions.exposure_unit} of {columns.exposure}"
    return f"{name} per square metre" if conventions.integrate else name


def own_units(conventions: Conventions) -> str | None:
    """The units of the maps, where they are known without being told."""
    timeline = conventions.timeline
    return _EVENT_UNITS.get(timeline.unit if timeline else None) if conventions.events else None


def is_relative_risk(dataset: Dataset) -> bool:
    """Whether counts were set against expected counts, so that one is the usual level.

    The column is named so, or else it holds fractions that add up to about the counts' total.
    """
    conventions, observations = dataset.conventions, dataset.observations
    name = conventions.columns.exposure or conventions.columns.offset
    family = FAMILIES[conventions.family]
    per_area = conventions.integrate or conventions.events or conventions.has_people
    if not family.counts or family.has_trials or per_area or not name:
        return False
    if conventions.rate_per not in (None, 1):
        return False
    expected = observations.sizes.exposure * np.exp(observations.sizes.offset)
    ratio = observations.value.mean() / np.mean(expected)
    fractions = not np.allclose(expected, np.rint(expected), rtol=0, atol=1e-3)
    return bool(_EXPECTED.search(name.lower()) or (fractions and 1 / _NEAR_ONE < ratio < _NEAR_ONE))
