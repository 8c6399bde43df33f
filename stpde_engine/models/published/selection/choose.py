"""Choosing the rule for smoothing, and following it."""

from dataclasses import dataclass
from functools import partial

from ....core.reporter import Reporter
from ....options.smoothing import SmoothingOptions
from ..regression import Fit
from ..setup import Setup
from .blocks import by_blocks
from .gcv import by_gcv
from .likelihood import by_likelihood
from .search import prepare_search

TOLERANCE = 1e-6  # of the final fit, relative to the values: maps are kept in single precision
NEARLY_ALL = 0.98  # of the rows: with so many degrees of freedom, a fit interpolates
# Squared, these match the tolerance where the trace is exact, and its random error where it is not.
EXACT_ACCURACY, SAMPLED_ACCURACY = 1e-4, 0.02


@dataclass(frozen=True, eq=False)
class Choice:
    fit: Fit
    edf: float
    rule: str
    trials: list[dict[str, float]]

    @property
    def scale(self) -> float:
        data = self.fit.data
        if data.known_scale:
            return 1.0
        scale = self.fit.pearson / max(len(data.value) - self.edf, 1e-6)
        return max(scale, 1.0) if data.family.counts else scale


def choose_and_fit(
    setup: Setup, options: SmoothingOptions, reporter: Reporter, tolerance: float = TOLERANCE
) -> Choice:
    work = partial(_choose_and_fit, setup, options, reporter, tolerance)
    return setup.problem.on_either_back_end(work) if options.solver == "auto" else work()


def _choose_and_fit(
    setup: Setup, options: SmoothingOptions, reporter: Reporter, tolerance: float
) -> Choice:
    given = options.lambda_space, options.lambda_time
    search = prepare_search(setup.problem, setup.data, given, reporter)
    rule = options.selection
    if not search.free.any():
        rule, position = "given", search.start
    elif rule == "gcv":
        position = by_gcv(search, options.gcv_inflation)
    elif rule == "blocks":
        position = by_blocks(search, setup.observations.support, setup.outline)
    else:
        position = by_likelihood(search)
    search.warn_at_limits(position)
    fit = search.fit(position, tolerance)
    accuracy = EXACT_ACCURACY if search.hutchinson.exact else SAMPLED_ACCURACY
    edf = search.hutchinson.trace(fit, accuracy).total
    if edf > NEARLY_ALL * len(setup.rows) and rule != "given":
        reporter.warn(
            f"The fit uses {edf:,.0f} degrees of freedom for {len(setup.rows):,} rows, so it "
            "passes almost through the data. If they are noisy, try another --selection."
        )
    if setup.data.family.has_trials and _separated(fit):
        reporter.warn(
            "Perfect separation: the field divides successes from failures with no exception, so "
            "how sharp the divide is comes from the smoothing and not from the data."
        )
    return Choice(fit, edf, rule, search.trials)


def _separated(fit: Fit) -> bool:
    value = fit.data.value
    return bool(fit.predictor[value > 0].min() > fit.predictor[value < 1].max())
