"""Choosing a covariance: fit a few kinds, then refine the best in shape, direction and scale."""

from dataclasses import replace

import numpy as np

from ....core.errors import InputError
from ....core.reporter import Reporter
from ....options.kriging import KrigingOptions, VariogramOptions
from ..covariance.kinds import Covariance
from ..covariance.names import ONE_TERM_KINDS, SECOND_RANGES, SECOND_SILL, Shapes, level_parameter
from ..covariance.periodic import Cycle
from ..covariance.request import DIRECTION, Request, shapes_of
from ..rows import Rows
from ..variogram import LeastSquares, empirical
from ..wanted import Wanted
from .blocks import FITTED_BLOCKS, make_blocks
from .likelihood import Likelihood
from .search import FINE, ROUGH, Fit, Objective, minimise, typical

AUTOMATIC_KINDS = ("separable", "sum_separable", "sum_metric")
_ROWS_PER_PARAMETER = 5  # with fewer, a richer covariance is not tried
# The harmonics in which a season may differ from place to place. Each adds two unknowns a site.
_LOCAL_HARMONICS = 3
_SITES_FOR_DIRECTION = 20  # fewer have too few pairs in each direction to show anisotropy
_ROWS_TO_FINISH = 2000  # with more, further steps are dear and barely move the parameters
# Two scales have long ridges in the likelihood. A step that gains this share of the margin between
# shapes is creeping along one.
_OF_THE_MARGIN = 0.02
# The shape that each one improves on, and the ratio of their ranges for a like fit.
_SMOOTHER = {"matern": ("exponential", 0.3), "gaussian": ("matern", 2.0)}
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
        self,
        rows: Rows,
        options: KrigingOptions,
        classes: VariogramOptions,
        wanted: Wanted,
        cycles: tuple[Cycle, ...],
        reporter: Reporter,
    ) -> None:
        self.rows, self.options, self.reporter = rows, options, reporter
        self.request = Request.of(options)
        self.wanted, layout = wanted, rows.layout
        self.networked = layout.revisited and layout.sites > 1 and layout.times > 1
        # A variogram's few lags cannot show how a season differs from place to place.
        local = cycles if self.networked and options.fit_by != "variogram" else ()
        self.cycles = tuple(replace(c, harmonics=min(c.harmonics, _LOCAL_HARMONICS)) for c in local)
        periods = [layout.step, *(cycle.period for cycle in self.cycles)]
        echoes = periods if self.networked and not wanted.published else []
        self.objective = _objective(rows, options.fit_by, classes, echoes)
        self._started = 0
        # Too smooth a shape harms predictions more than too rough a one, and chance differences
        # between two shapes' deviances grow as the root of the number of rows.
        self._margin = np.sqrt(len(rows)) / 3

    def ranked(self, kinds: tuple[str, ...]) -> list[Fit]:
        """A fit of each kind that the rows can support, best first."""
        shapes, fits = shapes_of(self.options), list[Fit]()
        for kind in kinds:
            free = self._free(kind, time_nuggets=len(kinds) == 1)
            if not fits or self._affordable(free):
                fits.append(self._fit(self._start(kind, shapes), free, ROUGH))
        best, *others = sorted(fits, key=self._bic)
        best = self._smoothed(self._smoothed(best, "matern"), "gaussian")
        if best.covariance.shapes != shapes and "gaussian" in best.covariance.shape_names.values():
            # Rough shapes were no fair test of the other kinds for so smooth a field.
            others = [min(fit, self._gaussian(fit), key=self._bic) for fit in others]
            best, *others = sorted([best, *others], key=self._bic)
        best = self._with_second_scale(self._with_direction(best))
        if len(self.rows) < _ROWS_TO_FINISH:
            best = self._fit(best.covariance, best.free, FINE)
        return [self._pruned(fit) for fit in (best, *others)]

    def _start(self, kind: str, shapes: Shapes) -> Covariance:
        return replace(self.request.start(kind, shapes), cycles=self.cycles)

    def _free(self, kind: str, *, time_nuggets: bool) -> tuple[str, ...]:
        free = self.request.free(kind, self.rows.layout, time_nuggets=time_nuggets)
        level = level_parameter(kind)
        if "level" in self.wanted.barred and level not in self.request.fitted:
            free = tuple(name for name in free if name != level)
        elif self.wanted.level and self.networked and level not in (*free, *self.request.held):
            free = (*free, level)
        for cycle, names in Covariance(kind, cycles=self.cycles).season_parameters.items():
            free = (*free, *(n for n in names if cycle.harmonics > 1 or not n.endswith("decay")))
        return free

    def _pruned(self, fit: Fit) -> Fit:
        """Without the optional terms that, by Akaike's criterion, are not worth their variances."""
        groups = list(fit.covariance.season_parameters.values())
        if self.wanted.level and "level" not in self.wanted.listed:
            groups.append((level_parameter(fit.covariance.kind),))
        if self.wanted.chosen:
            groups += [("space_sill",), ("time_sill",)]
        for names in groups:
            if fitted := [name for name in names if name in fit.free]:
                variances = [name for name in fitted if not name.endswith(("range", "decay"))]
                without = self.objective.evaluate(
                    fit.covariance.updated(dict.fromkeys(variances, 0.0))
                )
                if without.deviance < fit.deviance + 2 * len(variances):
                    fit = replace(fit, covariance=without.covariance)
        return fit

    def _bic(self, fit: Fit) -> float:
        return fit.bic(self.rows)

    def _fit(self, start: Covariance, free: tuple[str, ...], tolerance: float) -> Fit:
        self.reporter.progress(1 - 0.75**self._started, f"Fitting the {start.kind} covariance")
        self._started += 1
        return minimise(
            self.objective, start, free, self.rows, tolerance, published=self.wanted.published
        )

    def _affordable(self, free: tuple[str, ...]) -> bool:
        return len(self.rows) >= _ROWS_PER_PARAMETER * len(free)

    def _open_parts(self, fit: Fit) -> dict[str, str]:
        """The parts whose shape is to be chosen. A given range means the exponential shape."""
        named = {"time": self.options.time_shape, "joint": self.options.joint_shape}
        return {
            part: reach
            for part, reach in _PARTS.get(fit.covariance.kind, {}).items()
            if self.options.shape == named.get(part, "auto") == "auto" and reach in fit.free
        }

    def _smoothed(self, best: Fit, shape: str, tolerance: float = ROUGH) -> Fit:
        """Give `shape` to each part with the next rougher one, if that clearly fits better."""
        for part in self._open_parts(best):
            if getattr(best.covariance.shapes, part) == _SMOOTHER[shape][0]:
                start = self._smoother(best.covariance, best.free, part, shape)
                smoother = self._fit(start, best.free, tolerance)
                if smoother.deviance < best.deviance - self._margin:
                    best = smoother
        return best

    def _smoother(
        self, covariance: Covariance, free: tuple[str, ...], part: str, shape: str
    ) -> Covariance:
        """Where to start a fit in which the part has the next smoother shape."""
        p, reach = covariance.parameters, _PARTS[covariance.kind][part]
        reaches = reach, SECOND_RANGES.get(part)
        changes = {name: p[name] * _SMOOTHER[shape][1] for name in p if name in reaches}
        if "error" in free:
            # Rough shapes take up the error, and a variance near zero is slow to grow again.
            changes["error"] = max(p["error"], typical("error", self.rows)[1] / 5)
        return covariance.updated(changes).reshaped({part: shape})

    def _gaussian(self, fit: Fit) -> Fit:
        start = self._start(fit.covariance.kind, fit.covariance.shapes)
        shapes = dict.fromkeys(self._open_parts(fit), "gaussian")
        return self._fit(start.reshaped(shapes), fit.free, ROUGH)

    def _with_direction(self, best: Fit) -> Fit:
        free = (*best.free, *DIRECTION)
        open_ = self.options.covariance == "auto" and not self.request.specific
        named = {*DIRECTION} & {*best.free, *self.request.held}
        visible = (
            isinstance(self.objective, Likelihood)
            and self.rows.layout.sites >= _SITES_FOR_DIRECTION
        )
        if named or not (open_ and visible and self._affordable(free)):
            return best
        return min(best, self._fit(best.covariance, free, ROUGH), key=self._bic)

    def _with_second_scale(self, best: Fit) -> Fit:
        """Near rows decide a single range, which then knows nothing in the middle of a gap."""
        kind = best.covariance.kind
        open_ = self.wanted.chosen and isinstance(self.objective, Likelihood)
        # With no error, a second scale would stand in for the noise. A nugget does that better.
        if not (open_ and kind in ONE_TERM_KINDS and best.covariance.error):
            return best
        free = (*best.free, SECOND_SILL, *(SECOND_RANGES[part] for part in _PARTS[kind]))
        if not self._affordable(free):
            return best
        part, tolerance = next(iter(_PARTS[kind])), max(ROUGH, _OF_THE_MARGIN * self._margin)
        start = self._split(best.covariance, part)
        nested = self._fit(start, free, tolerance)
        if part in self._open_parts(best) and getattr(start.shapes, part) == "exponential":
            # One rough scale is also the nearest thing to two smooth ones.
            smoother = self._fit(self._smoother(start, free, part, "matern"), free, tolerance)
            if smoother.deviance < nested.deviance - self._margin:
                nested = smoother
        if self._bic(nested) >= self._bic(best):
            return best
        return self._smoothed(nested, "gaussian", tolerance)

    def _split(self, covariance: Covariance, part: str) -> Covariance:
        """Half of the sill at half the part's range, and half at a third of the data's extent."""
        p, reaches, layout = covariance.parameters, _PARTS[covariance.kind], self.rows.layout
        changes = {SECOND_RANGES[other]: p[reach] for other, reach in reaches.items()}
        changes[SECOND_RANGES[part]] = (layout.extent if part == "space" else layout.span) / 3
        changes[reaches[part]] = p[reaches[part]] / 2
        return covariance.updated(changes | dict.fromkeys(("sill", SECOND_SILL), p["sill"] / 2))


def _objective(
    rows: Rows, method: str, classes: VariogramOptions, periods: list[float]
) -> Objective:
    if method != "variogram":
        return Likelihood(
            rows, make_blocks(rows, FITTED_BLOCKS, periods), restricted=method == "reml"
        )
    variogram = empirical(rows, classes)
    if len(variogram.pairs) < 3:
        raise InputError(
            f"The variogram has pairs in only {len(variogram.pairs)} classes, too few to fit. Use "
            "--fit-by reml, or give the parameters."
        )
    return LeastSquares(variogram)
