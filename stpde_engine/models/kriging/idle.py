"""Options that turn out to have no effect on the model that was fitted.

Those that the job alone shows to be idle are named before the fit, by the commands.
"""

from collections.abc import Iterator

import numpy as np

from ...core.reporter import Reporter
from ...options.kriging import KrigingOptions
from .covariance.kinds import Covariance
from .covariance.request import Request
from .estimation.search import Fit
from .rows import Rows
from .solver.patches import WIDE
from .trend import Trend

Idle = Iterator[tuple[str, str]]  # an option, and why it has no effect


def warn_of_idle_options(
    rows: Rows, trend: Trend, fit: Fit, options: KrigingOptions, reporter: Reporter
) -> None:
    idle = *_of_the_shapes(fit.covariance, options), *_of_the_fit(rows, trend, fit, options)
    for option, reason in idle:
        reporter.warn(f"{option} has no effect, because {reason}.")


def _of_the_fit(rows: Rows, trend: Trend, fit: Fit, options: KrigingOptions) -> Idle:
    covariance = fit.covariance
    if options.fit_by != KrigingOptions.fit_by and not fit.free:
        yield "--fit-by", "no parameter is left to fit"
    if options.keep_error and not covariance.error:
        yield "--keep-error", "there is no measurement error to keep"
    patched = options.neighbourhood == "nearby" and covariance.kind != "random_effects"
    if patched and len(rows) <= WIDE.size:
        yield "--neighbourhood nearby", f"up to {WIDE.size} rows are one neighbourhood"
    if trend.group_names and options.mean is not None and not trend.monomials:
        yield "--group", "--mean gives every group the same mean"
    if not covariance.error and not rows.repeats and np.ptp(rows.weight):
        yield "--weights", "weights divide the measurement error, which is zero"


def _of_the_shapes(covariance: Covariance, options: KrigingOptions) -> Idle:
    shapes, named = covariance.shape_names, f"the {covariance.kind} covariance"
    own = {"time": options.time_shape, "joint": options.joint_shape}
    if options.joint_shape != "auto" and covariance.kind == "temporal":
        yield "--joint-shape", "the rows have only one site"
    if shapes and options.shape != "auto" and all(own.get(p, "auto") != "auto" for p in shapes):
        yield "--shape", f"each part of {named} is given its own"
    matern = any(shape.startswith("matern") for shape in shapes.values())
    chosen = bool(shapes) and options.shape == "auto"
    if chosen and not matern and options.smoothness != KrigingOptions.smoothness:
        yield "--smoothness", f"no part of {named} took the matern shape"
    if "angle" in Request.of(options).held and covariance.parameters.get("ratio", 1) == 1:
        yield "The parameter angle", "without a ratio, all directions are alike"
