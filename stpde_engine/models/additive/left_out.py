"""What each row would be taken for, were it left out: its cavity, in expectation propagation."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.field import LeftOut, Moments
from ...core.observations import Observations
from ...core.ticks import on_ticks
from .posterior import Posterior

# Of one less the leverage. Sampled variances are off by some per cent, and can exceed the noise.
_LEAST_REST, _LEAST_SAMPLED_REST = 1e-7, 0.05


@dataclass(frozen=True, eq=False)
class Pulls:
    """Of the posterior's normal rows, in their fixed order."""

    residual: Floats
    noise: Floats
    variance: Floats | None  # of their fitted values, if the solver has that exactly

    @classmethod
    def of(cls, posterior: Posterior) -> "Pulls":
        observed, exact = posterior.observed, posterior.solver.has_exact_variances
        variance = posterior.row_variances if exact else None
        return cls(observed.mean - posterior.fitted, observed.variance, variance)

    def left_out(
        self, rows: Observations, fitted: Moments, gain: Floats | float, widening: Floats
    ) -> LeftOut | None:
        """`fitted` is as each row's instrument reads it, and its variances are widened."""
        if len(rows) != len(self.residual):  # other values were measured too
            return None
        support = on_ticks(rows.support, rows.time_unit)
        order = replace(rows, support=support, group=np.arange(len(rows))).in_fixed_order().group
        row = np.argsort(np.asarray(order))
        noise = self.noise[row] * gain**2 * widening
        if self.variance is None:
            rest = np.clip(1 - fitted.variance / noise, _LEAST_SAMPLED_REST, 1)
        else:
            rest = np.clip(1 - self.variance / self.noise, _LEAST_REST, 1)[row]
        return LeftOut.of(fitted, gain * self.residual[row], noise, rest)
