"""Options for the conditions along the outline, and for the operator in the penalty."""

from dataclasses import dataclass
from typing import Any

from .declare import option


@dataclass(frozen=True)
class BoundaryOptions:
    boundary: Any = option(
        "lines",
        "Boundary stretches",
        "Lines along the parts of the outline that have a condition. Elsewhere nothing crosses.",
    )
    boundary_type: str = option(
        "text",
        "Boundary condition",
        "value, flux, mixed or none; or the lines' column that holds one of these.",
        "value",
    )
    boundary_value: Any = option(
        "text",
        "Boundary value",
        "A number, or the lines' column: the value, or the inward flux per metre, on the link "
        "scale. Without lines, it holds along the whole outline.",
    )
    boundary_exchange: Any = option(
        "text",
        "Boundary exchange",
        "For a mixed condition, the rate of exchange per metre: a number or the lines' column.",
    )


@dataclass(frozen=True)
class PhysicsOptions:
    anisotropy_angle: Any = option(
        "number_or_raster",
        "Anisotropy angle",
        "The direction in which the field carries farthest, in degrees clockwise from north.",
    )
    anisotropy_ratio: Any = option(
        "number_or_raster", "Anisotropy ratio", "How many times farther it carries that way."
    )
    flow_x: Any = option("number_or_raster", "Flow to the east", "The velocity to the east.")
    flow_y: Any = option("number_or_raster", "Flow to the north", "The velocity to the north.")
    reaction: Any = option("number_or_raster", "Reaction", "The rate of decay.")
    diffusivity: float = option(
        "number",
        "Diffusivity",
        "In square metres per unit of time. Flow and reaction are divided by it, and share its "
        "unit of time.",
        1.0,
        above=0,
    )
    elevation: Any = option(
        "file", "Elevation", "A raster of heights in metres, to smooth over the terrain."
    )
