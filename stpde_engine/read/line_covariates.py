"""Covariates that a network's lines carry too, so that the maps need no raster of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ..core.arrays import Floats
from ..core.observations import Observations
from ..core.pairs import distinct_pairs
from ..core.reporter import Reporter
from ..core.wording import count
from .covariates import Covariate
from .geometry.network import Network
from .names import name_key
from .tables.numbers import as_text

_MISMATCH = 0.5  # of a covariate's spread: other units or another quantity differ by more
_CODE = 100  # times the rows' range: a value so far from theirs stands for none


def with_covariates(
    network: Network, covariates: Sequence[Covariate], rows: Observations, reporter: Reporter
) -> Network:
    """With those of the fit's columns as its attributes that the lines give as the rows do."""
    by_key = {name_key(name): name for name in network.attributes}
    found: dict[str, Floats] = {}
    for covariate in covariates:
        if covariate.raster is not None or name_key(covariate.name) not in by_key:
            continue
        name, names = by_key[name_key(covariate.name)], covariate.names
        observed = rows.covariates[:, [rows.covariate_names.index(each) for each in names]]
        columns = _columns(covariate, network.attributes[name])
        columns[abs(columns - observed.mean(axis=0)) > _CODE * np.ptp(observed, axis=0)] = np.nan
        x, y, place = distinct_pairs(*rows.support.xy.T)
        misses = columns[network.tree.nearest(shapely.points(x, y))][place] - observed
        known = np.isfinite(misses).all(axis=1)
        if known.mean() < 0.5 or np.sum(misses[known] ** 2) > _MISMATCH**2 * np.sum(
            (observed[known] - observed.mean(axis=0)) ** 2
        ):
            reporter.warn(
                f"'{name}' in {network.name} differs from the rows' own, so the maps do not use "
                "it. Check its units."
            )
            continue
        found |= dict(zip(names, columns.T, strict=True))
        reporter.note(f"The maps take '{name}' from the lines of {network.name}.")
        if lacking := np.isnan(columns).any(axis=1).sum():
            reporter.warn(
                f"{network.name}: {count(lacking, 'line')} with no usable '{name}', left empty in "
                "the maps."
            )
    return replace(network, attributes=pd.DataFrame(found, network.labels.index))


def _columns(covariate: Covariate, values: pd.Series) -> Floats:
    if covariate.levels is None:
        numbers = pd.to_numeric(values, errors="coerce")
        return numbers.to_numpy(dtype=float, na_value=np.nan, copy=True)[:, None]
    return covariate.indicators([as_text(value) for value in values])
