"""Estimating again, for a model like the one that the search found."""

from dataclasses import dataclass, replace

from ....core.reporter import Reporter
from ..model import Model
from .elimination import simplified
from .likelihood import Likelihood
from .objective import Point, climb, start
from .site_noise import SiteNoise, normalised


@dataclass(frozen=True, eq=False)
class Refits:
    likelihood: Likelihood
    point: Point  # where the search ended
    tolerance: float

    def noise_refitted(self, model: Model) -> Model:
        """With one more step for the sites' own noises."""
        found = self.likelihood(self._as_searched(model), self.point.pseudo, slopes=False)
        if (noise := SiteNoise.of(found)) is None:
            return model
        return normalised(model.with_site_noise(noise.factors))

    def refitted(self, model: Model) -> Model:
        """All its terms stay, but a stretch must earn its place again."""
        likelihood, has_noises = self.likelihood, model.site_noise is not None
        begun = self._as_searched(model)
        point = start(likelihood, begun, self.point.pseudo, learns_noise=has_noises)
        point = climb(likelihood, point, self.tolerance, Reporter())[0]
        found = simplified(likelihood, point, model.values.keys() - model.space_names)
        return replace(normalised(found), design=model.design)

    def _as_searched(self, model: Model) -> Model:
        return replace(model, design=self.point.model.design)
