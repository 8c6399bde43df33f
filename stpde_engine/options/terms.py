"""Options that choose the terms of a model."""

from dataclasses import dataclass
from typing import ClassVar

from .declare import option

TERMS = ("field", "map", "curve", "level", "drift", "season", "trend", "river")


@dataclass(frozen=True)
class TermOptions:
    terms: tuple[str, ...] = option(
        "texts",
        "Terms",
        "auto keeps the terms that the data support. Or list some of field, map, curve, level, "
        "drift, season, trend and river. published is one field alone, as in the literature.",
        ("auto",),
    )
    season: tuple[str, ...] = option(
        "texts",
        "Seasons",
        "The cycles in time: auto, none, or any of year, week, day and a length in the data's unit "
        "of time (days, for dates).",
        ("auto",),
    )

    allows_unseen_change: ClassVar[bool] = True


class SteadyTerms(TermOptions):
    """For the baseline of a search for local change, which must not allow for what is sought."""

    allows_unseen_change = False
