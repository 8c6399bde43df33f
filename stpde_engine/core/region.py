"""The region as the numerical core sees it: shapes in metres, and the physics on them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from shapely import Geometry, MultiPolygon

from .arrays import Floats

# A constant, or a function from places (n, 2) to finite values (n,), such as a sampled raster.
Coefficient = float | Callable[[Floats], Floats]


@dataclass(frozen=True)
class BoundaryStretch:
    """A condition, on the link scale, along the part of the outline that `line` follows.

    With n the outward normal: `value` is f = value; `flux` is n·K∇f = value, per metre; `mixed`
    is n·K∇f = exchange · (value − f), with `exchange` per metre.
    """

    line: Geometry
    kind: Literal["value", "flux", "mixed"]
    value: float
    exchange: float = 0.0


@dataclass(frozen=True)
class Physics:
    """The operator −div(K∇f) + b·∇f + c·f, in which K has determinant one."""

    angle: Coefficient = 0.0  # of the long axis, in degrees clockwise from grid north
    ratio: Coefficient = 1.0  # how many times farther the field carries along that axis
    flow_x: Coefficient = 0.0  # b, per metre: velocity divided by diffusivity
    flow_y: Coefficient = 0.0
    reaction: Coefficient = 0.0  # c, per square metre
    elevation: Coefficient = 0.0  # in metres; lifts the elements onto the terrain
    sealed: bool = False  # a flux is given, so the terms may carry none of their own

    @property
    def flows(self) -> bool:
        return self.flow_x != 0 or self.flow_y != 0

    @property
    def transports(self) -> bool:
        return self.flows or self.reaction != 0


@dataclass(frozen=True)
class Region:
    """The domain, with barriers and excluded land already cut out of it."""

    outline: MultiPolygon
    boundaries: tuple[BoundaryStretch, ...] = ()
    physics: Physics = Physics()
