"""An additive model of format 2, as the present format holds it."""

from typing import Any

import numpy as np

from ...fem.knots import Knots
from .terms.passing import memory_over_tau

Arrays = dict[str, np.ndarray]
Settings = dict[str, Any]


def from_format_2(arrays: Arrays, settings: Settings) -> tuple[Arrays, Settings]:
    """Its rows read the knots, and what it called a memory was τ."""
    values = dict(settings["values"])
    for name in [name.removesuffix(".inertia") for name in values if name.endswith(".inertia")]:
        values[f"{name}.memory"] += np.log(memory_over_tau(np.exp(values[f"{name}.inertia"])))
    return arrays | {"times": arrays["knots"]}, settings | {
        "terms": [_term(*each) for each in settings["terms"]],
        "values": values,
        "solver": settings["back_end"],
        "step": Knots(arrays["knots"]).step,
        "elongation": 1.0,
    }


def _term(name: str, kind: str, space: list[Any], in_time: list[Any]) -> list[Any]:
    (tag, own), common = in_time, {"name": name, "kind": kind, "space": space}
    if tag == "markov":
        return ["passing", common | {"steps": own["steps"]}]
    if not own["count"]:
        return ["constant", common]
    return [
        "harmonics",
        common | {"shape": own["name"], "period": own["period"], "count": own["count"]},
    ]
