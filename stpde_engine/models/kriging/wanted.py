"""What `--terms` and `--season` ask of kriging, which adds a level and seasons to a covariance."""

from dataclasses import dataclass

from ...core.errors import InputError
from ...core.observations import Observations
from ...core.reporter import Reporter
from ...core.seasons import Season, seasons_of
from ...options.kriging import KrigingOptions
from ...options.terms import TERMS, TermOptions
from .covariance.request import Request

_ADDED = ("level", "season")


@dataclass(frozen=True)
class Wanted:
    """Terms that are `listed` are kept whatever the data say; the others only if supported."""

    published: bool = False  # the covariance alone, solved as in jobs and models of format 1
    level: bool = False  # whether to add a level to a covariance that has none
    seasons: tuple[Season, ...] = ()
    listed: tuple[str, ...] = ()
    barred: tuple[str, ...] = ()
    chosen: bool = False  # whether the covariance is open too, so that its parts may be dropped

    @classmethod
    def of(
        cls,
        terms: TermOptions,
        options: KrigingOptions,
        observations: Observations,
        reporter: Reporter,
    ) -> "Wanted":
        names = _names(terms)
        cycles = {name.strip().lower() for name in terms.season}
        named_cycles = bool(cycles - {"auto", "none"})
        if names == {"published"}:
            return cls(published=True)
        free = options.covariance == "auto" and not Request.of(options).specific
        if names == {"auto"}:
            # A covariance or a mean that the user spells out is the model, with nothing added.
            seasonal = named_cycles or (free and options.mean is None)
            seasons = seasons_of(observations, terms.season) if seasonal else []
            return cls(False, free, tuple(seasons), ("season",) * named_cycles, (), free)
        if others := [name for name in ("map", "curve", "drift") if name in names]:
            reporter.warn(
                f"Kriging takes only level and season from --terms, not {', '.join(others)}. "
                "--covariance decides its other terms."
            )
        seasons = seasons_of(observations, terms.season) if "season" in names else []
        if "season" in names and not seasons:
            reporter.warn("--terms lists season, but there is none to fit. Name it with --season.")
        listed = tuple(name for name in _ADDED if name in names)
        if not named_cycles and len(seasons) > 1:
            listed = tuple(name for name in listed if name != "season")  # the data say which
        barred = tuple(name for name in _ADDED if name not in names)
        return cls(False, "level" in names, tuple(seasons), listed, barred, free)


def _names(terms: TermOptions) -> set[str]:
    names = {name.strip().lower() for name in terms.terms} or {"auto"}
    if unknown := names - {"auto", "published", *TERMS}:
        raise InputError(
            f"--terms has no term {min(unknown)!r}. Give auto, published, or some of "
            f"{', '.join(TERMS)}."
        )
    if len(names) > 1 and (alone := names & {"auto", "published"}):
        raise InputError(f"--terms: {min(alone)} cannot be listed with other terms.")
    return names
