"""Fields and correlations from a covariance alone, with no observations."""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.observations import Support
from ...options.kriging import CovarianceOptions
from .checks import check_valid_on_a_map
from .covariance.kinds import Covariance
from .covariance.request import Request, shapes_of
from .covariance.waves import Waves
from .points import cube_points


def unconditional(
    options: CovarianceOptions, xy: Floats, times: Floats, count: int, seed: int
) -> Floats:
    """Draws of mean zero, without measurement error, shaped (count, times, places)."""
    covariance = given_covariance(options)
    draws = np.empty((count, len(times), len(xy)))
    for number, draw in enumerate(draws):
        draw[:] = Waves.draw(covariance, (seed, number), np.zeros(3)).cube(xy, times)
    return draws


def prior_correlation(
    options: CovarianceOptions, xy: Floats, times: Floats, anchor: Support
) -> Floats:
    """Correlation with the one row of `anchor`, shaped (times, places)."""
    covariance = given_covariance(options)
    point = np.append(anchor.xy[0], anchor.mid_time[0])
    shared = covariance.with_point(cube_points(xy, times), point)
    return shared.reshape(len(times), len(xy)) / covariance.sill


def given_covariance(options: CovarianceOptions) -> Covariance:
    """The covariance that the options spell out in full; spatial if they name no kind."""
    kind = "spatial" if options.covariance == "auto" else options.covariance
    if kind == "random_effects":
        raise InputError(
            "Random effects belong to sites, so they make no map by themselves. Simulate from a "
            "fitted model, or choose another covariance."
        )
    request = Request.of(options)
    covariance = request.start(kind, shapes_of(options))
    if missing := [*request.missing(kind), *request.fitted]:
        raise InputError(
            f"With no observations to fit, the {kind} covariance needs a value for "
            f"{', '.join(missing)}. Give each in --parameters as NAME=VALUE."
        )
    check_valid_on_a_map(covariance)
    return covariance
