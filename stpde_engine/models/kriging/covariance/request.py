"""From a user's options to a covariance: which parameters are held, and which are to be fitted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ....core.errors import InputError
from ....options.kriging import CovarianceOptions
from ..points import REPEATED, Layout
from .kinds import Covariance
from .names import PARAMETERS, Shapes

DIRECTION = ("ratio", "angle")
_ANY_KIND = ("error", *DIRECTION)
_OPTIONAL = ("nugget", "share", "correlation")
_ROUGHEST, _SMOOTHEST = 0.1, 10  # beyond, a Matérn shape is nearly a nugget, or gaussian


@dataclass(frozen=True)
class Request:
    """What the options say of the parameters."""

    held: Mapping[str, float]
    fitted: tuple[str, ...]  # named as NAME=fit

    @classmethod
    def of(cls, options: CovarianceOptions) -> "Request":
        held, fitted = {}, []
        for text in options.parameters:
            name, equals, value = (part.strip().lower() for part in text.partition("="))
            if not equals:
                raise InputError(f"Write the parameter {text!r} as NAME=VALUE, as in range=5000.")
            if name in held or name in fitted:
                raise InputError(f"The parameter {name} is given twice. Keep one.")
            if value == "fit":
                fitted.append(name)
            else:
                held[name] = _number(name, value)
        if options.measurement_error is not None:
            if "error" in held or "error" in fitted:
                raise InputError("Give either --measurement-error or the parameter error.")
            held["error"] = _number("error", str(options.measurement_error))
        if {*DIRECTION} & {*fitted} and {*DIRECTION} & {*held}:
            raise InputError("ratio and angle are fitted together. Give both, or write ratio=fit.")
        return cls(held, tuple(fitted))

    @property
    def specific(self) -> list[str]:
        """The names that mean something for some kinds of covariance only."""
        return [name for name in (*self.held, *self.fitted) if name not in _ANY_KIND]

    def missing(self, kind: str) -> list[str]:
        """The parameters without which this kind is not fully given."""
        needed = (n for n in PARAMETERS[kind] if n != "d" and not n.endswith(_OPTIONAL))
        return [name for name in needed if name not in self.held]

    def start(self, kind: str, shapes: Shapes) -> Covariance:
        """The covariance with the held parameters, once these are known to belong to it."""
        directed = kind not in ("temporal", "random_effects")
        known = (*PARAMETERS[kind], *(_ANY_KIND if directed else ["error"]))
        if unknown := [name for name in (*self.held, *self.fitted) if name not in known]:
            raise InputError(
                f"The {kind} covariance has no parameter {unknown[0]}. Its parameters are "
                f"{', '.join(known)}."
            )
        if "d" in self.fitted:
            raise InputError("d is the number of dimensions, and cannot be fitted.")
        sizes = [n for n in PARAMETERS[kind] if n.endswith(("sill", "nugget", "variance"))]
        unset = {*self.missing(kind), *self.fitted}
        if not any(self.held.get(name) or name in unset for name in sizes):
            raise InputError("The covariance is zero everywhere. Give a sill above zero.")
        return Covariance(kind, shapes, dict(self.held))

    def free(self, kind: str, layout: Layout, *, time_nuggets: bool = True) -> tuple[str, ...]:
        """What to fit. Nuggets are zero if all else is given, or if they would pass for error."""
        names = [*self.missing(kind), *self.fitted]
        if self.missing(kind):
            names.append("error")
            if layout.revisited:
                names += [
                    n for n in PARAMETERS[kind] if n.endswith(("space_nugget", "space_share"))
                ]
            if time_nuggets and layout.rows >= REPEATED * layout.times:
                names += [n for n in PARAMETERS[kind] if n.endswith(("time_nugget", "time_share"))]
            if kind == "random_effects":
                names.append("correlation")
        if {*DIRECTION} & {*names}:
            names += DIRECTION
        ordered = (*PARAMETERS[kind], *_ANY_KIND)
        return tuple(name for name in ordered if name in names and name not in self.held)


def shapes_of(options: CovarianceOptions) -> Shapes:
    """The shapes that the options name, and exponential where they leave it open."""
    if not _ROUGHEST <= options.smoothness <= _SMOOTHEST:
        raise InputError(
            f"The Matérn smoothness must be from {_ROUGHEST} to {_SMOOTHEST}, not "
            f"{options.smoothness:g}. For smoother fields, use the gaussian shape."
        )
    space = "exponential" if options.shape == "auto" else options.shape
    time, joint = (space if s == "auto" else s for s in (options.time_shape, options.joint_shape))
    return Shapes(space, time, joint, options.smoothness)


def _number(name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if name.endswith("range") or name in ("a", "b", "anisotropy", "ratio"):
        valid, wanted = value > 0, "a number above zero"
    elif name.endswith("share"):
        valid, wanted = 0 <= value <= 1, "a number from 0 to 1"
    elif name == "correlation":
        valid, wanted = -1 <= value <= 1, "a number from -1 to 1"
    elif name == "d":
        valid, wanted = value >= 1, "2 for a map, or 1 if all places are on one line"
    elif name == "angle":
        valid, wanted = True, "a number of degrees"
    else:
        valid, wanted = value >= 0, "zero or a number above it"
    if not (valid and math.isfinite(value)):
        raise InputError(f"The parameter {name} must be {wanted}, not {text!r}.")
    return value
