"""The named covariances: the terms that their parameters make."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.lazy import cached_property
from .kernel import Kernel
from .names import PART, SEASON, SECOND_SILL, SHAPED_PARTS, Shapes, level_parameter
from .periodic import Cycle, Periodic
from .shapes import Correlation
from .terms import Metric, Nonseparable, Product, Term

WHITE = Correlation("exponential", 1.0, nugget=1.0)
# Of a lasting term's sill. The term is kriged with no error, so its shape needs this much.
_LEAST_NUGGET = 1e-6


@dataclass(frozen=True)
class Covariance(Kernel):
    """A covariance of the field, and the variance `error` of one measurement of it.

    Points are rows of (x, y, time). Parameters that are absent take their neutral value.
    """

    kind: str
    shapes: Shapes = Shapes()
    parameters: Mapping[str, float] = field(default_factory=dict)
    cycles: tuple[Cycle, ...] = ()  # the seasons that differ from place to place
    fades: bool = False  # whether the terms of `lasting` are left out

    @property
    def error(self) -> float:
        return self.parameters.get("error", 0.0)

    @property
    def sill(self) -> float:
        return sum(term.sill for term in self.terms)

    @property
    def level(self) -> float:
        """The variance of what a site has of its own at all times."""
        return self.parameters.get(level_parameter(self.kind), 0.0)

    @property
    def is_smooth(self) -> bool:
        """Whether some part is differentiable, so that near rows almost determine each other."""
        shapes = {getattr(self.shapes, part) for part in self.shape_names}
        matern = "matern" in shapes and self.shapes.smoothness > 0.5
        return matern or "gaussian" in shapes or self.kind == "nonseparable"

    @property
    def season_parameters(self) -> dict[Cycle, tuple[str, ...]]:
        """For each cycle, the names of its sill, range, nugget and decay."""
        prefixes = (f"season{number if number > 1 else ''}_" for number in count(1))
        pairs = zip(self.cycles, prefixes, strict=False)
        return {cycle: tuple(prefix + name for name in SEASON) for cycle, prefix in pairs}

    @property
    def fading(self) -> "Covariance":
        return replace(self, fades=True)

    @property
    def lasting(self) -> tuple["Lasting", ...]:
        """The terms that are constant or periodic in time, the constant one first."""
        direction = {n: v for n, v in self.parameters.items() if n in ("ratio", "angle")}
        found = []
        for term in self.terms:
            if isinstance(term, Product) and term.space and _lasts(term):
                space, nugget = term.space, max(term.space.nugget, _LEAST_NUGGET)
                parts = term.sill * (1 - nugget), space.range, term.sill * nugget
                shapes = Shapes(space.shape, smoothness=space.smoothness)
                own = Covariance("spatial", shapes, dict(zip(PART, parts, strict=True)) | direction)
                found.append(Lasting(own, term.time if isinstance(term.time, Periodic) else None))
        return tuple(found)

    @property
    def shape_names(self) -> dict[str, str]:
        """The shape of each part that this kind has."""
        parts = SHAPED_PARTS.get(self.kind, ("space", "time"))
        names = {part: getattr(self.shapes, part) for part in parts}
        order = f" {self.shapes.smoothness:g}"
        return {part: name + order * (name == "matern") for part, name in names.items()}

    @property
    def description(self) -> str:
        details = [f"{part} {name}" for part, name in self.shape_names.items()]
        if SECOND_SILL in self.parameters:
            details.append("with a second scale")
        if self.parameters.get("ratio", 1) != 1:
            details.append("stretched in one direction")
        return f"{self.kind} ({', '.join(details)})" if details else self.kind

    def without_site_nuggets(self) -> "Covariance":
        """The covariance as an area sees it: what no two places share averages out."""
        p = dict(self.parameters)
        for name, value in self.parameters.items():
            if name.endswith("space_share"):
                p[name] = 0.0
                p[name.replace("space_share", "sill")] *= 1 - value
            elif (
                name.endswith(("nugget", "level"))
                and name != "time_nugget"
                and self.kind != "temporal"
            ):
                p[name] = 0.0
        return replace(self, parameters=p)

    def updated(self, changes: Mapping[str, float]) -> "Covariance":
        return replace(self, parameters={**self.parameters, **changes})

    def reshaped(self, shapes: Mapping[str, Any]) -> "Covariance":
        return replace(self, shapes=replace(self.shapes, **shapes))

    def __call__(self, h: Floats, u: Floats) -> Floats:
        shape, parts = np.broadcast_shapes(h.shape, u.shape), [term(h, u) for term in self.terms]
        total = max(parts, key=np.size, default=np.zeros(()))
        others = [part for part in parts if part is not total]
        if total.shape != shape:
            total = total + np.zeros(shape, total.dtype)
        for part in others:
            total += part
        return total

    def stretch(self, xy: Floats) -> Floats:
        return xy if self.parameters.get("ratio", 1.0) == 1 else xy @ self._axes

    @cached_property
    def _axes(self) -> Floats:
        ratio, angle = self.parameters["ratio"], np.radians(self.parameters.get("angle", 0.0))
        sin, cos = np.sin(angle), np.cos(angle)
        return np.array([[sin, cos], [cos, -sin]]) * [ratio**-0.5, ratio**0.5]

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        white = Product(self.parameters.get("point_nugget", 0.0), WHITE, WHITE)
        terms = [*self._terms(), Product(self.parameters.get("level", 0.0), WHITE), white]
        if SECOND_SILL in self.parameters:
            terms.append(self._second_scale())
        for cycle, (sill, *_, decay) in self.season_parameters.items():
            part = self._part(sill.removesuffix("sill"), "exponential")
            terms.append(Product(*part, Periodic(cycle, self.parameters.get(decay, 1.0))))
        return tuple(t for t in terms if t.sill > 0 and not (self.fades and _lasts(t)))

    def _terms(self) -> list[Term]:
        p, shapes = self.parameters, self.shapes
        if self.kind == "spatial":
            return [Product(*self._part("", shapes.space))]
        if self.kind == "temporal":
            sill, time = self._part("", shapes.time)
            return [Product(sill, time=time)]
        if self.kind == "separable":
            return [self._separable("", shapes.space)]
        if self.kind == "metric":
            return [Metric(*self._part("", shapes.joint), p["anisotropy"])]
        if self.kind == "nonseparable":
            return [Nonseparable(p["sill"], p["a"], p["b"], p.get("d", 2.0))]
        space_sill, space = self._part("space_", shapes.space)
        time_sill, time = self._part("time_", shapes.time)
        terms: list[Term] = [Product(space_sill, space), Product(time_sill, time=time)]
        if self.kind == "product_sum":
            terms.append(Product(p["k"] * space_sill * time_sill, space, time))
        elif self.kind == "sum_metric":
            terms.append(Metric(*self._part("joint_", shapes.joint), p["anisotropy"]))
        elif self.kind == "sum_separable":
            terms.append(self._separable("joint_", shapes.joint))
        return terms

    def _second_scale(self) -> Product:
        """A separable term with the first scale's shapes."""
        factors = {
            part: self._correlation(f"second_{part}_", getattr(self.shapes, part), 0.0)
            for part in self.shape_names
        }
        return Product(self.parameters[SECOND_SILL], **factors)

    def _part(self, prefix: str, shape: str) -> tuple[float, Correlation]:
        nugget = self.parameters.get(f"{prefix}nugget", 0.0)
        total = self.parameters[f"{prefix}sill"] + nugget
        return total, self._correlation(prefix, shape, nugget / total if total else 0.0)

    def _separable(self, prefix: str, space_shape: str) -> Product:
        space, time = (
            self._correlation(axis, shape, self.parameters.get(f"{axis}share", 0.0))
            for axis, shape in (
                (f"{prefix}space_", space_shape),
                (f"{prefix}time_", self.shapes.time),
            )
        )
        return Product(self.parameters[f"{prefix}sill"], space, time)

    def _correlation(self, prefix: str, shape: str, nugget: float) -> Correlation:
        reach = self.parameters[f"{prefix}range"]
        return Correlation(shape, reach, nugget, self.shapes.smoothness)


@dataclass(frozen=True)
class Lasting:
    """A term as a few functions of time, whose coefficients each have the covariance `space`."""

    space: Covariance
    time: Periodic | None

    @property
    def size(self) -> int:
        return 2 * self.time.cycle.harmonics if self.time else 1

    def basis(self, times: Floats) -> Floats:
        return self.time.basis(times) if self.time else np.ones((len(times), 1))


def _lasts(term: Term) -> bool:
    return isinstance(term, Product) and not isinstance(term.time, Correlation)
