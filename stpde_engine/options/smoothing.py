"""Options of the PDE smoother."""

from dataclasses import dataclass, fields

from .declare import flag, option
from .terms import TermOptions

_OF_BOTH_MODELS = ("knots", "link", "overdispersed", "solver", "spread")


@dataclass(frozen=True)
class SmoothingOptions:
    knots: int | None = option(
        "integer",
        "Time knots",
        "The number of evenly spaced knots in time. By default they follow the data.",
        at_least=2,
    )
    lambda_space: float | None = option(
        "number", "Smoothing in space", "Larger is smoother in space. Chosen by default.", above=0
    )
    lambda_time: float | None = option(
        "number", "Smoothing in time", "Larger is smoother in time. Chosen by default.", above=0
    )
    selection: str = option(
        "choice",
        "Rule for smoothing",
        "Choose the smoothing by restricted likelihood, by hiding blocks like the map's gaps "
        "(slower), or by generalised cross-validation.",
        "reml",
        choices=("reml", "blocks", "gcv"),
    )
    gcv_inflation: float = option(
        "number",
        "GCV inflation",
        "Multiplies the degrees of freedom in GCV. Above 1, maps are smoother.",
        1.0,
        at_least=1,
    )
    penalty: str = option(
        "choice",
        "Penalty",
        "mass integrates roughness over space and time; identity sums it over coefficients.",
        "mass",
        choices=("mass", "identity"),
    )
    as_published: bool = option(
        "flag",
        "Model exactly as published",
        "Use the consistent mass matrix and free ends in time, as other software does. Slower, "
        "with rougher first and last maps.",
        False,
    )
    link: str = option(
        "choice",
        "Link",
        "The scale on which the field is smooth. auto is identity for gaussian, logit for "
        "binomial, and log otherwise.",
        "auto",
        choices=("auto", "identity", "log", "logit", "probit", "cloglog", "negative_inverse"),
    )
    spread: str = option(
        "choice",
        "Spread of the values",
        "auto lets the spread grow with the level, if Gaussian amounts clearly do so.",
        "auto",
        choices=("auto", "constant"),
    )
    overdispersed: bool = option(
        "flag",
        "Overdispersed counts",
        "Estimate how much more the counts vary than Poisson or binomial counts would.",
        False,
    )
    variance: str = option(
        "choice",
        "Standard errors",
        "posterior allows for the bias of smoothing; sandwich does not, and is narrower.",
        "posterior",
        choices=("posterior", "sandwich"),
    )
    solver: str = option(
        "choice",
        "Solver",
        "sites suits a few hundred places, mesh suits more, and learns less of each.",
        "auto",
        choices=("auto", "sites", "mesh"),
    )

    @property
    def only_published(self) -> list[str]:
        """Those that are set, and that only the published model can take."""
        changed = [each.name for each in fields(self) if getattr(self, each.name) != each.default]
        causes = [flag(name) for name in changed if name not in _OF_BOTH_MODELS]
        return causes + ["--link negative_inverse"] * (self.link == "negative_inverse")


def names_published(terms: TermOptions, options: SmoothingOptions) -> bool:
    asked = "published" in (name.strip().lower() for name in terms.terms)
    return asked or bool(options.only_published)
