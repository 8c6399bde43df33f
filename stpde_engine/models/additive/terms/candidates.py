"""Which terms a data set can carry."""

from collections.abc import Sequence
from dataclasses import dataclass

from ....core.seasons import Season
from ..clock import Clock
from ..spaces.independent import Everywhere, Own
from ..spaces.matern import Matern
from ..spaces.network_matern import NetworkMatern
from ..spaces.open_matern import OpenMatern
from ..spaces.shapes import Plane
from ..spaces.tail_up import TailUp
from .harmonics import Constant, Harmonics
from .passing import Passing
from .term import Term
from .trend import Trend

_MOST_HARMONICS = 26  # which follow a year week by week
_MOST_LOCAL_HARMONICS = 3  # each costs two maps, and higher ones are too faint to estimate
_MAP_SPACINGS = 2.0  # between sites: over less, a map would only do the work of their levels
_FIELD_SPACINGS = 4.0  # and a field's second start would only stand in for their noise
_FINER = 6.0  # that start, against the first
_LONG_RECORD = 40  # steps, in which a slow curve can be told from a quick one
_FEWEST_FOR_A_TREND = 4  # times: with three, chance lines make forecasts too sure
_BENDS = 1  # of the region's trend: few steady courses are quite straight
_REPEATED = 1.2  # rows for each site, below which a site's level cannot be told from noise


@dataclass(frozen=True)
class Network:
    """Lengths are along the region, in the unit of its geometry."""

    sites: int
    rows: int
    spacing: float  # the usual distance between neighbouring sites
    extent: float
    areal: bool
    in_open_land: bool
    noise_is_level: bool  # counts have noise of a known size, so one row can show a site's level
    may_sway: bool = False
    is_filtered: bool = False  # or solved densely: the mesh solver takes only the plainest spaces
    on_lines: bool = False
    on_rivers: bool = False  # which are lines with a direction


def candidate_terms(clock: Clock, seasons: Sequence[Season], network: Network) -> list[Term]:
    sites, rows, times = network.sites, network.rows, len(clock.times)
    matern = NetworkMatern if network.on_lines else OpenMatern if network.in_open_land else Matern
    broad = matern("map", 0.8 * network.extent, _MAP_SPACINGS * network.spacing)
    start = (0.4 if times > 1 else 0.2) * network.extent
    restart = max(start / _FINER, _FIELD_SPACINGS * network.spacing)
    # Areas show nothing finer than themselves.
    near = matern("field", start, broad.shortest if network.areal else 0.0, restart)
    repeated = sites > 1 and rows >= _REPEATED * sites
    terms: list[Term] = [
        Passing("field", "field", near, 2, regional="curve")
        if times > 1
        else Constant("field", "field", near),
        Constant("map", "map", broad),
    ]
    if network.on_rivers:
        terms.append(Constant("river map", "river", TailUp("river map", broad.start)))
    if network.on_rivers and times > 1:
        carried = TailUp("river field", broad.start)
        terms.append(Passing("river field", "river", carried, 2, regional="curve"))
    if times > 1:
        terms.append(Passing("curve", "curve", Everywhere(), 2))
    if times > 2 and network.may_sway and network.is_filtered and not network.on_lines:
        terms.append(Passing("sway", "tilt", Plane(), 2, sequel_to="tilt"))
    if clock.steps >= _LONG_RECORD:
        terms.append(Passing("slow curve", "curve", Everywhere(), clock.steps / 16))
    if repeated or network.noise_is_level:
        terms.append(Constant("level", "level", Own()))
    if times > 2 and repeated and rows >= 2 * sites:
        terms.append(Passing("drift", "drift", Own(), 4, is_error=network.is_filtered))
    if times >= _FEWEST_FOR_A_TREND:
        line = float(clock.times[0] + clock.span / 2), clock.span
        terms.append(Trend("trend", "trend", Everywhere(), *line, _BENDS))
        terms.append(Trend("trend map", "trend", broad, *line, regional="trend"))
        if repeated and rows > (_FEWEST_FOR_A_TREND - 1) * sites:
            terms.append(Trend("trend level", "trend", Own(), *line, regional="trend"))
    for season in seasons:
        name, period = f"season ({season.name})", season.period
        if count := min(int(period / clock.resolution / 2 + 0.1), _MOST_HARMONICS):
            terms.append(Harmonics(name, "season", Everywhere(), name, period, count))
        # A wave that varies by place needs a map's worth of rows in each of its cycles.
        if count := min(count, int(period / clock.step), _MOST_LOCAL_HARMONICS):
            local = f"{name} map", period, count
            terms.append(Harmonics(f"{name} map", "season", broad, *local, regional=name))
            if repeated and rows >= 4 * sites:
                terms.append(Harmonics(f"{name} level", "season", Own(), *local))
    return terms
