"""Options of kriging and of the variogram."""

from dataclasses import dataclass

from .declare import option

COVARIANCES = (
    "separable",
    "additive",
    "product_sum",
    "metric",
    "sum_metric",
    "sum_separable",
    "nonseparable",
    "random_effects",
)
SHAPES = ("exponential", "gaussian", "spherical", "matern")


@dataclass(frozen=True)
class CovarianceOptions:
    covariance: str = option(
        "choice",
        "Covariance",
        "How likeness in space and likeness in time combine. auto chooses for you. "
        "random_effects gives each site its own line over time.",
        "auto",
        choices=("auto", *COVARIANCES),
        advanced=False,
    )
    shape: str = option(
        "choice",
        "Shape",
        "How likeness fades with distance. auto tries exponential, then smoother shapes.",
        "auto",
        choices=("auto", *SHAPES),
    )
    time_shape: str = option(
        "choice",
        "Shape in time",
        "How likeness fades with time. auto follows the shape, if that is set.",
        "auto",
        choices=("auto", *SHAPES),
    )
    joint_shape: str = option(
        "choice",
        "Joint shape",
        "The shape of the joint part of sum_metric and sum_separable. auto follows the shape.",
        "auto",
        choices=("auto", *SHAPES),
    )
    smoothness: float = option(
        "number",
        "Matérn smoothness",
        "The order of the matern shape: 0.5 is exponential, and larger is smoother.",
        1.5,
        above=0,
    )
    parameters: tuple[str, ...] = option(
        "texts",
        "Covariance parameters",
        "Values to hold, each as NAME=VALUE, such as range=5000. Distances are in metres and "
        "times in the data's unit (days for dates). The others are fitted.",
        (),
    )
    measurement_error: float | None = option(
        "number",
        "Measurement error",
        "The variance of the error in one measurement. By default it is fitted.",
        at_least=0,
    )


@dataclass(frozen=True)
class KrigingOptions(CovarianceOptions):
    fit_by: str = option(
        "choice",
        "Fit by",
        "reml (restricted likelihood), ml (likelihood), or least squares on the variogram.",
        "reml",
        choices=("reml", "ml", "variogram"),
    )
    trend: str = option(
        "choice",
        "Trend",
        "The mean, besides covariates: constant (ordinary kriging), linear in space, time or "
        "both, or quadratic in both.",
        "constant",
        choices=("constant", "space", "time", "space_time", "quadratic"),
        advanced=False,
    )
    mean: float | None = option(
        "number", "Known mean", "The mean, if it is known (simple kriging), after any transform."
    )
    transform: str = option(
        "choice",
        "Transform",
        "log suits positive, skewed values. Results come back on the scale of the data.",
        "none",
        choices=("none", "log"),
        advanced=False,
    )
    keep_error: bool = option(
        "flag",
        "Pass through the observations",
        "Count measurement error as part of the field instead of filtering it out.",
        False,
    )
    neighbourhood: str = option(
        "choice",
        "Neighbourhood",
        "all solves with every row at once, nearby with the rows around each place. auto takes "
        "all for small data.",
        "auto",
        choices=("auto", "all", "nearby"),
    )


@dataclass(frozen=True)
class VariogramOptions:
    max_distance: float | None = option(
        "number",
        "Largest distance",
        "In metres. By default, a third of the diagonal of the box around the data.",
        above=0,
    )
    distance_bins: int = option(
        "integer", "Distance classes", "The number of classes of distance.", 15, at_least=1
    )
    time_step: float | None = option(
        "number",
        "Time step",
        "The width of a class of time lag, in the data's unit (days for dates). By default, the "
        "usual gap between times.",
        above=0,
    )
    time_lags: int | None = option(
        "integer",
        "Time lags",
        "The number of time steps beyond lag zero. By default 6, or more for a single site.",
        at_least=0,
    )
