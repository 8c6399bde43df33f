"""Choosing the rule for smoothing, and following it."""

from dataclasses import dataclass

from ...core.reporter import Reporter
from ...options.smoothing import SmoothingOptions
from ..regression import Fit
from ..setup import Setup
from .gcv import by_gcv
from .likelihood import by_likelihood
from .search import prepare_search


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
    setup: Setup, options: SmoothingOptions, reporter: Reporter, tolerance: float = 1e-6
) -> Choice:
    given = options.lambda_space, options.lambda_time
    search = prepare_search(setup.problem, setup.data, given, reporter)
    rule = options.selection
    if not search.free.any():
        rule, position = "given", search.start
    elif rule == "gcv":
        position = by_gcv(search, options.gcv_inflation)
    else:
        rule, position = "reml", by_likelihood(search)
    search.warn_at_limits(position)
    fit = search.fit(position, tolerance)
    edf = search.probes.freedom(fit, 1e-4 if search.probes.exact else 0.02).total
    return Choice(fit, edf, rule, search.trials)
