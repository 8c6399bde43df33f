"""Choosing a covariance: fit a few kinds, then try smoother shapes and a direction on the best."""

from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.reporter import Reporter
from ..options.kriging import KrigingOptions, VariogramOptions
from .blocks import make_blocks
from .covariance import Covariance, Shapes
from .likelihood import Likelihood
from .parameters import DIRECTION, Request, shapes_of
from .rows import Rows
from .search import Fit, Objective, minimise
from .variogram import LeastSquares, empirical

AUTOMATIC_KINDS = ("separable", "sum_separable", "sum_metric")
_FITTED_BLOCKS = 160
_ROWS_PER_PARAMETER = 5
# In deviance: enough to rank models, and then to finish the best.
_ROUGH, _FINE = 0.3, 0.003
# For each kind, the shapes worth changing, each with the range that goes with it.
_PARTS = {
    "spatial": {"space": "range"},
    "temporal": {"time": "range"},
    "separable": {"space": "space_range", "time": "time_range"},
    "additive": {"space": "space_range", "time": "time_range"},
    "product_sum": {"space": "space_range", "time": "time_range"},
    "metric": {"joint": "range"},
    "sum_metric": {"joint": "joint_range"},
    "sum_separable": {"joint": "joint_space_range", "time": "joint_time_range"},
}


class Chooser:
    def __init__(
        self, rows: Rows, options: KrigingOptions, classes: VariogramOptions, reporter: Reporter
    ) -> None:
        self.rows, self.options, self.reporter = rows, options, reporter
        self.request = Request.of(options)
        self.objective = _objective(rows, options.fit_by, classes)
        self.fits = 0

    def ranked(self, kinds: tuple[str, ...]) -> list[Fit]:
        """A fit of each kind that the rows can support, best first."""
        shapes, fits = shapes_of(self.options), list[Fit]()
        for kind in kinds:
            free = self.request.free(kind, self.rows.layout, time_nuggets=len(kinds) == 1)
            if not fits or self._affordable(free):
                fits.append(self._fit(self.request.start(kind, shapes), free, _ROUGH))
        best, *others = sorted(fits, key=self.score)
        best = self._with_direction(self._with_shapes(best))
        # Many rows pin the parameters down, and make each further step dearer.
        tolerance = _FINE if len(self.rows) < 2000 else 30 * _FINE
        return [self._fit(best.covariance, best.free, tolerance), *others]

    def score(self, fit: Fit) -> float:
        """The Bayesian information criterion."""
        return fit.deviance + len(fit.free) * float(np.log(len(self.rows)))

    def _fit(self, start: Covariance, free: tuple[str, ...], tolerance: float) -> Fit:
        self.reporter.progress(1 - 0.75**self.fits, f"Fitting the {start.kind} covariance")
        self.fits += 1
        return minimise(self.objective, start, free, self.rows, tolerance)

    def _affordable(self, free: tuple[str, ...]) -> bool:
        return len(self.rows) >= _ROWS_PER_PARAMETER * len(free)

    def _with_shapes(self, best: Fit) -> Fit:
        options = self.options
        chosen = {"time": options.time_shape, "joint": options.joint_shape}
        if options.shape != "auto":
            return best
        for part, reach in _PARTS.get(best.covariance.kind, {}).items():
            # A range that was given has its meaning from the exponential shape.
            if chosen.get(part, "auto") == "auto" and reach in best.free:
                shapes = replace(best.covariance.shapes, **{part: "matern"})  # type: ignore[arg-type]
                best = self._better(best, shapes, reach, 0.3)
        return best

    def _better(self, best: Fit, shapes: Shapes, reach: str, shrink: float) -> Fit:
        """The better of `best` and a fit with other shapes, started from a shorter range."""
        parameters = best.covariance.parameters
        changes = {reach: parameters[reach] * shrink}
        if "error" in best.free:
            # Rough shapes take up the error, and a variance near zero is slow to grow again.
            changes["error"] = max(parameters["error"], 0.01 * self.rows.variance / self.rows.noise)
        start = replace(best.covariance.updated(changes), shapes=shapes)
        return min(best, self._fit(start, best.free, _ROUGH), key=self.score)

    def _with_direction(self, best: Fit) -> Fit:
        free = (*best.free, *DIRECTION)
        open_ = self.options.covariance == "auto" and not self.request.specific
        named = {*DIRECTION} & {*best.free, *self.request.held}
        visible = isinstance(self.objective, Likelihood) and self.rows.layout.sites >= 20
        if named or not (open_ and visible and self._affordable(free)):
            return best
        return min(best, self._fit(best.covariance, free, _ROUGH), key=self.score)


def _objective(rows: Rows, method: str, classes: VariogramOptions) -> Objective:
    if method != "variogram":
        return Likelihood(rows, make_blocks(rows, _FITTED_BLOCKS), restricted=method == "reml")
    variogram = empirical(rows, classes)
    if len(variogram.pairs) < 3:
        raise InputError(
            f"The variogram has pairs in only {len(variogram.pairs)} classes, too few to fit. Use "
            "--fit-by reml, or give the parameters."
        )
    return LeastSquares(variogram)
