"""The kinds of covariance, and the names of their parameters and shapes."""

from dataclasses import dataclass

PART = ("sill", "range", "nugget")
_SPACE, _TIME, _JOINT = (
    tuple(f"{part}_{name}" for name in PART) for part in ("space", "time", "joint")
)
PARAMETERS = {
    "spatial": PART,
    "temporal": PART,
    "separable": ("sill", "space_range", "space_share", "time_range", "time_share"),
    "additive": (*_SPACE, *_TIME),
    "product_sum": (*_SPACE, *_TIME, "k"),
    "metric": (*PART, "anisotropy"),
    "sum_metric": (*_SPACE, *_TIME, *_JOINT, "anisotropy"),
    "sum_separable": (
        *_SPACE,
        *_TIME,
        "joint_sill",
        "joint_space_range",
        "joint_space_share",
        "joint_time_range",
        "joint_time_share",
    ),
    "nonseparable": ("sill", "a", "b", "d"),
    "random_effects": ("intercept_variance", "slope_variance", "correlation"),
}
SHAPED_PARTS: dict[str, tuple[str, ...]] = {
    "spatial": ("space",),
    "temporal": ("time",),
    "metric": ("joint",),
    "sum_metric": ("space", "time", "joint"),
    "sum_separable": ("space", "time", "joint"),
    "nonseparable": (),
    "random_effects": (),
}
SEASON = (*PART, "decay")
# A second scale, for the kinds that have one term. The sums have several scales already.
SECOND_SILL = "second_sill"
SECOND_RANGES = {"space": "second_space_range", "time": "second_time_range"}
ONE_TERM_KINDS = ("spatial", "temporal", "separable")


@dataclass(frozen=True)
class Shapes:
    space: str = "exponential"
    time: str = "exponential"
    joint: str = "exponential"
    smoothness: float = 1.5


def level_parameter(kind: str) -> str:
    """A kind with a part in space alone has the sites' levels already, as that part's nugget."""
    return "space_nugget" if "space_nugget" in PARAMETERS[kind] else "level"
