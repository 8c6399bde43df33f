"""The fit of the straight covariates alone, around which the terms are fitted.

It shows what no prior could mend: covariates that repeat each other, or separate the outcomes.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.coefficients import COLLINEAR, SEPARATION_STEPS, SETTLED, STILL_MOVING
from ...core.errors import InputError
from ...core.families import Family
from .propagation import Evidence

_LONGEST_STEP = 3.0  # on the link scale: Fisher scoring can overshoot from a poor start
_WILD = 0.02  # the share of the rows at each end that a first guess at the spread holds back
_LEAST_SPREAD = 0.01  # on a link scale, where a tenth is a small difference


def check_columns(columns: Floats, names: tuple[str, ...]) -> None:
    """`columns` holds the intercept and the standardised covariates."""
    if len(columns) < (needed := columns.shape[1] + 2):
        raise InputError(
            f"Too few rows: {len(columns)} can be used, and this model needs at least {needed}. "
            "Add rows, or use fewer covariates."
        )
    left = np.abs(np.diagonal(np.linalg.qr(columns, mode="r"))[1:])
    for name, rest in zip(names, left, strict=True):
        if rest <= COLLINEAR * np.sqrt(len(columns)):
            raise InputError(
                f"The covariate '{name}' is constant, or collinear with the covariates before it. "
                "Leave it out of --covariates."
            )


def fit_baseline(
    family: Family, evidence: Evidence, columns: Floats, names: tuple[str, ...]
) -> Floats:
    """The columns' coefficients, by least squares and then Fisher scoring."""
    value, sizes = evidence.value, evidence.sizes
    seen = (columns.T * sizes.gain).T, family.start(value, sizes) * sizes.gain
    coefficients = np.linalg.lstsq(*seen)[0]
    if family.link == "identity":
        return coefficients
    rates = value / sizes.exposure
    if family.has_zeros and (not rates.any() or (family.has_trials and (rates == 1).all())):
        raise InputError(
            "The outcomes are all the same, so there is nothing to map. Check --value, or fit a "
            "period in which they vary."
        )
    for _ in range(2 * SEPARATION_STEPS):
        field = columns @ coefficients
        score = family.derivatives(value, field, sizes)[0]
        information = (columns.T * family.information(field, sizes)) @ columns
        step = np.linalg.lstsq(information, score @ columns, rcond=1e-300)[0]
        longest = np.abs(columns @ step).max()
        if longest < SETTLED:
            return coefficients
        coefficients = coefficients + step * min(1, _LONGEST_STEP / longest)
    moving = np.abs(step[1:]) > STILL_MOVING * np.abs(step).max()
    if family.has_zeros and moving.any():
        culprits = ", ".join(f"'{name}'" for name in np.array(names)[moving])
        raise InputError(
            f"Perfect separation: {culprits} can single out rows whose outcomes are all the same, "
            "so the effect has no finite estimate. Leave it out of --covariates, or merge its "
            "rare categories."
        )
    return coefficients


def first_spread(family: Family, evidence: Evidence, level: float) -> float:
    """The variance on the link scale. `evidence` is around the baseline, whose size is `level`."""
    gain = evidence.sizes.gain
    left = family.start(evidence.value, evidence.sizes) * gain / np.sqrt(np.mean(gain**2))
    held = np.clip(left, *np.quantile(left, [_WILD, 1 - _WILD]))
    if family.link != "identity":
        return max(float(held.var()), _LEAST_SPREAD)
    # Values that are all the same still differ by their rounding.
    return float(max(held.var(), 1e-4 * left.var(), (1e-9 * level) ** 2)) or 1e-18


def with_first_scale(family: Family, evidence: Evidence, spread: float) -> Family:
    """With a scale that leaves most of the spread to the terms."""
    if "scale" not in family.named_parameters:
        return family
    sizes = evidence.sizes
    if family.link == "identity":
        usual = np.median(sizes.weight * sizes.exposure**2)
        return replace(family, scale=float(spread * usual / 10))
    deviance = family.deviance(
        evidence.value, family.mean_at(np.asarray(sizes.offset), sizes), sizes
    )
    return replace(family, scale=max(float(deviance.mean()) / 2, 1e-12))
