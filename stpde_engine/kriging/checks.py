"""Checks that turn a numerical failure of kriging into a message that names its cause."""

import numpy as np

from ..core.errors import InputError
from ..core.reporter import Reporter
from ..options.kriging import KrigingOptions
from .covariance.kinds import Covariance
from .covariance.request import Request
from .factor import whitener
from .rows import Rows

MOST_EXACT_ROWS = 6000
_SAMPLE = 200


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
    if not covariance.error and _nearly_singular(rows, covariance):
        reporter.warn(
            f"With no nugget or measurement error, the {covariance.description} covariance makes "
            "some rows follow exactly from others, so the map may swing wildly. Add either."
        )


def check_valid_on_a_map(covariance: Covariance) -> None:
    if covariance.parameters.get("d", 2) < 2:
        raise InputError("With d below 2 the covariance is valid only along a line. Use d=2.")


def _on_a_line(rows: Rows) -> bool:
    xy = rows.points[:, :2]
    return bool(np.linalg.matrix_rank(xy - xy[0], tol=1e-6 * rows.layout.extent) < 2)


def _nearly_singular(rows: Rows, covariance: Covariance) -> bool:
    place = rows.layout.lattice(rows.points) * rows.layout.metric()
    nearest = np.argsort(np.linalg.norm(place - place[len(place) // 2], axis=1))[:_SAMPLE]
    points = rows.points[nearest]
    pivots = np.diag(whitener(covariance.among(points)))
    return bool(pivots.max() ** 2 * covariance.sill > 1e9)
