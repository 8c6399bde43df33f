"""What kriging cannot take, each with its cause and its cure."""

import numpy as np

from ...core.errors import InputError
from ...core.observations import Observations
from ...core.reporter import Reporter
from ...core.wording import count
from ...options.kriging import KrigingOptions
from .covariance.kinds import Covariance
from .covariance.request import Request
from .rows import Rows

MOST_EXACT_ROWS = 6000  # about 1 GB, in four matrices


def obstacle(observations: Observations, family: str) -> str:
    """Why kriging cannot take these observations, with the cure; empty if it can."""
    if family != "gaussian":
        logs = " or, for positive skewed values, --transform log" * (family != "student")
        return (
            f"Kriging is for measurements (the gaussian family), not {family} data. Use the "
            f"smoother (stpde fit){logs}."
        )
    if areas := np.count_nonzero(observations.support.is_area):
        return (
            f"Kriging needs observations at points, but {areas:,} rows describe areas. Use the "
            "smoother (stpde fit), which takes areas as they are, or give each area's centre."
        )
    if lines := np.count_nonzero(observations.support.is_line):
        return (
            f"Kriging needs observations at points, but {lines:,} rows describe lines. Use the "
            "smoother (stpde fit), which takes the mean along each, or give each line's centre."
        )
    if censored := np.count_nonzero(_censored(observations)):
        return (
            f"Kriging needs exact values, and cannot use the {count(censored, 'censored row')}, "
            "such as <0.5. Use the smoother (stpde fit), which can, or remove them."
        )
    if observations.channel_names:
        option = "--source" if observations.others is None else "--also-measured"
        return f"Kriging takes one kind of value, and so no {option}. Use the smoother (stpde fit)."
    for option, columns in (("smooth", observations.smooth), ("varying", observations.varying)):
        if columns:
            return (
                f"Kriging gives each covariate one straight effect, so it cannot take --{option} "
                f"{observations.covariate_names[columns[0]]}. Use the smoother (stpde fit), or "
                "list it in --covariates alone."
            )
    return ""


def without_censored(observations: Observations, reporter: Reporter) -> Observations:
    """The published method leaves such rows out."""
    censored = _censored(observations)
    if not censored.any():
        return observations
    reporter.warn(
        f"Kriging left out {count(int(censored.sum()), 'censored row')}, such as <0.5, which "
        "biases the map. The smoother (stpde fit) can use them."
    )
    return observations.take(~censored)


def check_size(rows: Rows, options: KrigingOptions) -> None:
    if options.covariance == "random_effects":
        if Request.of(options).held.get("error") == 0 or options.keep_error:
            raise InputError(
                "Lines cannot pass through every row, so random effects need measurement error. "
                "Leave out --keep-error, and let the error be fitted or give it above zero."
            )
    elif options.neighbourhood == "all" and len(rows) > MOST_EXACT_ROWS:
        raise InputError(
            f"Solving with all {len(rows):,} rows at once would take about "
            f"{32e-9 * len(rows) ** 2:,.1f} GB; the limit is {MOST_EXACT_ROWS:,} rows. Leave out "
            "--neighbourhood all."
        )


def check_covariance(
    rows: Rows, covariance: Covariance, options: KrigingOptions, reporter: Reporter
) -> None:
    if covariance.kind == "random_effects":
        return
    if not _on_a_line(rows):
        check_valid_on_a_map(covariance)
    if options.keep_error or not covariance.error:
        rows = rows.merged(by_place=True)
        if rows.scatter > 0:
            reporter.warn(
                f"{rows.repeats:,} rows repeat another's place and time. With no measurement "
                "error the field cannot pass through them all, so it passes through their mean."
            )


def check_valid_on_a_map(covariance: Covariance) -> None:
    if covariance.parameters.get("d", 2) < 2:
        raise InputError("With d below 2 the covariance is valid only along a line. Use d=2.")


def _censored(observations: Observations) -> np.ndarray:
    if observations.bounds is None:
        return np.zeros(len(observations), dtype=bool)
    return observations.bounds[:, 0] < observations.bounds[:, 1]


def _on_a_line(rows: Rows) -> bool:
    xy = rows.points[:, :2]
    return bool(np.linalg.matrix_rank(xy - xy[0], tol=1e-6 * rows.layout.extent) < 2)
