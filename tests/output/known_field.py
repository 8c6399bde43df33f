"""A field whose posterior is known in closed form, on the survey's region."""

from dataclasses import dataclass, field, replace

import numpy as np

from stpde_engine.core.families import Gaussian
from stpde_engine.core.field import Moments
from tests.output.common import SOUTH, WEST

WAVES = np.random.default_rng(0).normal(0, 1 / 2500, (30, 2))  # radians per metre


@dataclass(frozen=True)
class KnownField:
    """Its errors are a sum of waves in space, whose amplitudes forget at the rate 1 / `memory`."""

    surface: object  # the mean, from kilometres east, kilometres north and time
    error: float = 0.3
    memory: float = 4.0
    response: object = field(default_factory=Gaussian)

    def in_space(self, xy):
        """The correlation between places is this times its transpose."""
        phase = (xy - [WEST, SOUTH]) @ WAVES.T
        return np.hstack([np.cos(phase), np.sin(phase)]) / np.sqrt(len(WAVES))

    def in_time(self, times):
        return self.error**2 * np.exp(-abs(times[:, None] - times) / self.memory)

    def cube(self, xy, times, covariates):
        east, north = ((xy - [WEST, SOUTH]) / 1000).T
        mean = self.surface(east, north, times[:, None]) + np.zeros((len(times), len(xy)))
        return Moments(mean, np.where(np.isnan(mean), np.nan, self.error**2))

    def draws(self, xy, times, covariates, count, seed):
        white = np.random.default_rng(seed).normal(size=(count, len(times), 2 * len(WAVES)))
        errors = np.linalg.cholesky(self.in_time(times)) @ white @ self.in_space(xy).T
        return self.cube(xy, times, covariates).mean + errors


def known_model(model, surface, times=range(12), unit="numbers", **settings):
    times, known = np.array(times, dtype=float), KnownField(surface, **settings)
    timeline = replace(model.conventions.timeline, unit=unit)
    conventions = replace(model.conventions, timeline=timeline, family=known.response.name)
    period, summary = (times[0], times[-1]), model.summary | {"terms": {}}
    return replace(
        model,
        field=known,
        record=None,
        conventions=conventions,
        times=times,
        period=period,
        summary=summary,
    )
