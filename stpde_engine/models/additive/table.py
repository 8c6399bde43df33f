"""Posterior variances of the terms at some places and every knot, for known coefficients."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.threads import Once
from .model import Model
from .pairing import Pairing
from .spatial import Places


@dataclass(frozen=True, eq=False)
class VarianceTable:
    """`priors` are of the Markov terms. Each costs a solve, and serves only between the knots."""

    values: Floats  # (all knots, places)
    priors: Once[Floats]  # (Markov terms, places)

    @classmethod
    def of(cls, model: Model, places: Places, values: Floats) -> "VarianceTable":
        def priors() -> Floats:
            found = [
                term.variance(model.values) * model.prior_variances(term.space, places)
                for term, _ in (model.markov if len(places) else [])
            ]
            return np.reshape(found, (len(model.markov), len(places)))

        return cls(values.clip(min=0).astype(np.float32), Once(priors))

    def take(self, places: slice) -> "VarianceTable":
        return VarianceTable(self.values[:, places], Once(lambda: self.priors()[:, places]))

    def read(self, model: Model, pairing: Pairing, read: sparse.csr_array) -> Floats:
        """Linear between the knots, plus what a term can do there unseen.

        That addition is exact if the values at the knots are known, and if nothing is known.
        """
        variance = pairing.table(model.knots.all, self.values, read).astype(float)
        inside = model.knots.within(pairing.times)
        if model.markov and (inside & model.knots.leave_open(pairing.times)).any():
            priors = [pairing.by_place(read @ prior) for prior in self.priors()]
            unseen = sum(
                prior
                * pairing.by_time(inside * time.between(model.values, model.knots, pairing.times))
                for (_, time), prior in zip(model.markov, priors, strict=True)
            )
            variance += unseen * np.maximum(1 - variance / np.maximum(sum(priors), 1e-300), 0)
        return variance
