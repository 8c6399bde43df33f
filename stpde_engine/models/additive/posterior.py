"""The posterior of the terms and the covariates' coefficients, for given parameters."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ...core.arrays import Floats
from ...core.lazy import cached_property
from ...core.reporter import Reporter
from ...fem.sampling import Sampling
from .model import Model, Rows
from .propagation import Normal, Tilted
from .solvers.mesh.preconditioner import Patterns
from .solvers.method import Method
from .solvers.solver import Solution, Solver

_FLAT = 1e8  # the fixed effects' prior variance, in units of the data's
_PROBES = 4  # enough where the degrees of freedom are many
_MOST_SWEEPS = 30
_SETTLED = 0.1  # the root mean square change in the rows' means, in standard deviations
_FRESH_VARIANCES = 0.5  # a larger change than this has the variances worked out anew
# Row variances that are off by less, on average and each, leave standard errors within some 2%.
_BIAS, _SCATTER = 0.04, 0.2
_FEW_SITES = 40  # their seasons cost less than another factorisation
_MOST_LEVERAGE = 0.995  # a sampled variance can exceed what the row's own weight allows


@dataclass(frozen=True, eq=False)
class Posterior:
    """Given normal rows, whose variances include the model's noise."""

    model: Model
    sampling: Sampling
    columns: Floats
    observed: Normal
    solver: Solver

    @cached_property
    def solution(self) -> Solution:
        """For each column of the design, and then the values."""
        columns = np.column_stack([self.columns, self.observed.mean])
        return self.solver.solve(columns)

    @cached_property
    def prior(self) -> Floats:
        return self.model.design.variances(self.model.values, _FLAT * self.model.spread)

    @cached_property
    def covariance(self) -> Floats:
        """Of the columns' coefficients."""
        root = np.sqrt(self.prior)
        precision = self.solution.gram[:-1, :-1] * np.outer(root, root) + np.eye(len(root))
        size = np.sqrt(precision.diagonal())
        return linalg.pinvh(precision / np.outer(size, size), rtol=1e-14) * np.outer(
            root / size, root / size
        )

    @property
    def owed_to_gains(self) -> Floats | float:
        """What the errors of the instruments' gains add to `covariance`.

        A change in a gain adds a multiple of its column to the values, and the others follow that.
        """
        if (errors := self.model.gain_covariance) is None:
            return 0.0
        own = np.eye(len(self.prior))[:, -len(errors) :]
        factors = np.exp([-self.model.values[name] for name in self.model.design.gain_names])
        moves = (own - self.covariance @ self.solution.gram[:-1, :-1] @ own) * factors
        return moves @ errors @ moves.T

    @cached_property
    def coefficients(self) -> Floats:
        return self.covariance @ self.solution.gram[:-1, -1]

    @cached_property
    def fitted(self) -> Floats:
        return self.solution.fitted[:, -1] + self._unsmoothed @ self.coefficients

    @cached_property
    def row_variances(self) -> Floats:
        return self.solver.row_variances() + self.column_variances

    @cached_property
    def column_variances(self) -> Floats:
        """What the rows' variances owe to the coefficients."""
        return np.sum(self._unsmoothed @ self.covariance * self._unsmoothed, axis=1)

    def sampled_degrees_of_freedom(self) -> float:
        """Hutchinson's estimate of the trace of the hat matrix."""
        deviation = np.sqrt(self.observed.variance)[:, None]
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(deviation), _PROBES))
        smoothed = self.solver.solve(deviation * signs, rough=True).fitted
        of_columns = self.column_variances @ (1 / self.observed.variance)
        return float(of_columns + np.sum(smoothed * signs / deviation) / _PROBES)

    @property
    def squares(self) -> float:
        """Of the whitened rows: the residuals' part, and the prior's."""
        return float(self.solution.gram[-1, -1] - self.coefficients @ self.solution.gram[:-1, -1])

    def log_likelihood(self) -> float:
        """Of the normal rows, with the fixed effects at their estimates."""
        gram, fixed = self.solution.gram, self.model.design.fixed
        root = np.sqrt(self.model.design.variances(self.model.values, 0)[fixed:])
        effects = gram[fixed:-1, fixed:-1] * np.outer(root, root) + np.eye(len(root))
        log_determinant = self.solver.log_determinant() + np.linalg.slogdet(effects)[1]
        return -0.5 * float(log_determinant + self.squares + len(self.fitted) * np.log(2 * np.pi))

    @cached_property
    def _unsmoothed(self) -> Floats:
        return self.columns - self.solution.fitted[:, :-1]


def condition(
    model: Model, rows: Rows, method: Method, reporter: Reporter, patterns: Patterns
) -> tuple[Posterior, float]:
    """The posterior, and what the true likelihood adds to that of its normal rows."""
    noise = rows.noise(model).value + rows.lost
    pseudo = Normal(rows.pseudo.mean + rows.calibration(model).value, rows.pseudo.variance)

    def given(terms: Model, known: Patterns) -> Posterior:
        observed = pseudo.widened(noise)
        solver = method.solver(terms, rows.sampling, observed.variance, known)
        return Posterior(terms, rows.sampling, rows.columns, observed, solver)

    if rows.evidence is None:
        return given(model, patterns), float(rows.log_jacobian(model).value)
    # Seasons that vary by place are most of the work, and the first sweeps can do without them.
    local = [t.name for t in model.terms if len(t.labels) > 1 and t.space.lives_on != "region"]
    costly = method.name == "mesh" or (method.name == "sites" and len(model.sites) > _FEW_SITES)
    sketch = model.without(local) if costly and 0 < len(local) < len(model.terms) else None
    left_out: Floats = np.zeros(len(rows))
    last: Floats = np.zeros(len(rows))
    change, share = np.inf, 1.0
    following: Posterior | None = None
    for sweep in range(_MOST_SWEEPS):
        reporter.progress(1 - 0.7**sweep, "Fitting the terms")
        posterior = following or (given(model, patterns) if sketch is None else given(sketch, {}))
        observed = posterior.observed
        if change > _FRESH_VARIANCES:
            variances = np.clip(posterior.row_variances, 0, _MOST_LEVERAGE * observed.variance)
            left_out = variances / (1 - variances / observed.variance)
        pull = (observed.mean - posterior.fitted) / observed.variance
        cavity = Normal(posterior.fitted - left_out * pull, left_out + noise)
        tilted = Tilted(model.family, rows.evidence, cavity, model.spread)
        shift = tilted.moments.mean - (posterior.fitted + noise * pull)
        before, change = change, float(np.sqrt(np.mean(shift**2 / tilted.moments.variance)))
        # Rare counts each ask for a tiny move, and yet move the field far together.
        travelled = np.sqrt(np.mean((posterior.fitted - last) ** 2 / tilted.cavity.variance))
        last = posterior.fitted
        if sketch is None and change < _SETTLED / 10 and travelled < _SETTLED * 3:
            break
        share = share / 2 if change > before else min(1.5 * share, 1)
        if sketch is not None and change < _SETTLED:
            sketch, change = None, np.inf
        wanted, following = tilted.pseudo_observations(), None
        if posterior.model is (sketch or model) and _alike(
            wanted.variance + noise, observed.variance
        ):
            # The means settle where they would anyway, and the factorisation serves again.
            pseudo = pseudo.towards(tilted.pseudo_observations(pseudo.variance), share)
            following = replace(posterior, observed=pseudo.widened(noise))
        else:
            pseudo = pseudo.towards(wanted, share)
    else:
        reporter.warn(
            "The fit did not settle, so estimates may be a little off. Check the family, and "
            "look for wild values."
        )
    stand_in = cavity.widened(pseudo.variance).log_density(pseudo.mean)
    return posterior, float(np.sum(tilted.log_evidence - stand_in))


def _alike(variance: Floats, other: Floats) -> bool:
    apart = np.log(variance / other)
    return bool(abs(apart.mean()) < _BIAS and apart.std() < _SCATTER and apart.min() > -np.log(4))
