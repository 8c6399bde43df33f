"""The terms of the model, and which of them a data set can carry."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.seasons import Season
from .knots import Knots
from .parameters import Values
from .spatial import Everywhere, Matern, Own, Space
from .temporal import Harmonics, Markov, Time

CONSTANT = Harmonics()
_MOST_HARMONICS = 26  # which follow a year week by week
_MOST_LOCAL_HARMONICS = 3  # each costs two maps, and higher ones are too faint to estimate
_MAP_SPACINGS = 2.0  # between sites: over less, a map would only do the work of their levels
_LONG_RECORD = 40  # steps, in which a slow curve can be told from a quick one
_REPEATED = 1.2  # rows for each site, below which a site's level cannot be told from noise


@dataclass(frozen=True)
class Term:
    """A Gaussian process whose covariance is a variance, times one in space, times one in time."""

    name: str
    kind: str  # as --terms names it
    space: Space
    time: Time

    def variance(self, values: Values) -> float:
        return float(np.exp(values[self.name]))


def possible_terms(
    knots: Knots,
    seasons: Sequence[Season],
    sites: int,
    rows: int,
    spacing: float,
    *,
    areal: bool,
    noise_is_level: bool,
) -> list[Term]:
    """`spacing` is the usual distance between neighbouring sites.

    `noise_is_level`: counts have noise of a known size, so one row can show a site's level.
    """
    broad = Matern("map", start=0.8, shortest=_MAP_SPACINGS * spacing)
    steps = len(knots.inner)
    repeated = sites > 1 and rows >= _REPEATED * sites
    # Areas show nothing finer than themselves.
    near = Matern("field", 0.4 if steps > 1 else 0.2, broad.shortest if areal else 0.0)
    weather = Markov("field", steps=2) if steps > 1 else CONSTANT
    terms = [
        Term("field", "field", near, weather),
        Term("map", "map", broad, CONSTANT),
    ]
    if steps > 1:
        terms.append(Term("curve", "curve", Everywhere(), Markov("curve", steps=2)))
    if steps >= _LONG_RECORD:
        slow = Markov("slow curve", steps / 16)
        terms.append(Term("slow curve", "curve", Everywhere(), slow))
    if repeated or noise_is_level:
        terms.append(Term("level", "level", Own(), CONSTANT))
    if steps > 2 and repeated and rows >= 2 * sites:
        terms.append(Term("drift", "drift", Own(), Markov("drift", 4, is_own=True)))
    for season in seasons:
        name = f"season ({season.name})"
        count = min(int(season.period / knots.step / 2 + 0.1), _MOST_HARMONICS)
        if count == 0:
            continue
        local = Harmonics(f"{name} map", season.period, min(count, _MOST_LOCAL_HARMONICS))
        terms.append(Term(name, "season", Everywhere(), Harmonics(name, season.period, count)))
        terms.append(Term(f"{name} map", "season", broad, local))
        if repeated and rows >= 4 * sites:
            terms.append(Term(f"{name} level", "season", Own(), local))
    return terms
