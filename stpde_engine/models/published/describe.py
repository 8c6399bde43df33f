"""The summary of a fitted smoother."""

from typing import Any

import numpy as np

from ...core.coefficients import wald
from ...core.families import Family
from ...options.smoothing import SmoothingOptions
from .selection.choose import Choice
from .selection.gcv import gcv_score
from .setup import Setup
from .surface import Surface


def describe(
    setup: Setup,
    choice: Choice,
    surface: Surface,
    response: Family,
    options: SmoothingOptions,
) -> dict[str, Any]:
    fit, basis = choice.fit, surface.basis
    smoothing = fit.system.penalty.smoothing
    degrees = np.inf if setup.data.known_scale else max(len(setup.rows) - choice.edf, 1.0)
    errors = np.sqrt(response.scale * surface.covariance.diagonal())
    terms = zip(setup.observations.covariate_names, surface.coefficients, errors, strict=True)
    return {
        "model": "smoothing",
        "family": response.name,
        "link": response.link,
        "coefficients": {name: wald(value, error, degrees) for name, value, error in terms},
        "edf": choice.edf,
        "gcv": gcv_score(fit, choice.edf, options.gcv_inflation),
        "deviance": fit.deviance,
        "scale": response.scale,
        "lambda_space": float(smoothing.space),
        "lambda_time": None if basis.constant else float(smoothing.time),
        "selection": choice.rule,
        "search": [t | {"lambda_time": None} if basis.constant else t for t in choice.trials],
        "variance": options.variance,
        "mesh_nodes": len(setup.mesh.nodes),
        "knots": None if basis.constant else len(basis.knots),
        "solver": setup.problem.solver,
    }
