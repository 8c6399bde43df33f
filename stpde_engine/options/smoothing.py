"""Options of the PDE smoother."""

from dataclasses import dataclass

from .declare import option


@dataclass(frozen=True)
class SmoothingOptions:
    knots: int | None = option(
        "integer",
        "Time knots",
        "The number of evenly spaced knots in time. By default they follow the data.",
        at_least=2,
    )
    lambda_space: float | None = option(
        "number", "Smoothing in space", "Larger is smoother. Chosen for you by default.", above=0
    )
    lambda_time: float | None = option(
        "number", "Smoothing in time", "Larger is smoother. Chosen for you by default.", above=0
    )
    selection: str = option(
        "choice",
        "Rule for smoothing",
        "How smoothing is chosen: reml (restricted likelihood), blocks (cross-validation that "
        "hides blocks like the map's gaps; slower), or gcv (generalised cross-validation).",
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
        "Use the consistent mass matrix and free ends in time, for comparison with other software. "
        "This is slower, and the first and last maps are rougher.",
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
        "sites suits a few hundred places, mesh suits more. They give the same answer.",
        "auto",
        choices=("auto", "sites", "mesh"),
    )
