"""A weighted mean of Gaussian fields, which is itself a field.

The members were fitted to the same rows, so their errors do not average out. The blend's standard
deviation is the weighted mean of theirs, times a `stretch` that cross-validation calibrates.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Floats, Mask
from ..core.coefficients import wald
from ..core.families import Gaussian
from ..core.field import Field, Moments
from ..core.observations import Support


def can_blend(field: Field) -> bool:
    return isinstance(field.response, Gaussian)


def blend_moments(members: Sequence[Moments], weights: Sequence[float], stretch: float) -> Moments:
    mean = _weighted([member.mean for member in members], weights)
    spread = _weighted([np.sqrt(member.variance) for member in members], weights)
    return Moments(mean, (stretch * spread) ** 2)


@dataclass(frozen=True, eq=False)
class BlendField:
    names: tuple[str, ...]
    members: tuple[Field, ...]
    weights: tuple[float, ...]  # positive, with sum one
    stretch: float = 1.0

    @property
    def response(self) -> Gaussian:
        scales = [member.response.scale for member in self.members]  # type: ignore[attr-defined]
        return Gaussian(scale=float(self.stretch * np.dot(self.weights, np.sqrt(scales))) ** 2)

    def covers(self, support: Support) -> Mask:
        return np.logical_and.reduce([member.covers(support) for member in self.members])

    def predict(self, support: Support, covariates: Floats) -> Moments:
        return self._blend([member.predict(support, covariates) for member in self.members])

    def cube(self, xy: Floats, times: Floats, covariates: Floats) -> Moments:
        return self._blend([member.cube(xy, times, covariates) for member in self.members])

    def change(self, xy: Floats, times: Floats) -> Moments:
        return self._blend([member.change(xy, times) for member in self.members])

    def draws(self, xy: Floats, times: Floats, covariates: Floats, count: int, seed: int) -> Floats:
        """Draws with the blend's mean and variance, and the weighted mean of the correlations."""
        cubes = [member.cube(xy, times, covariates) for member in self.members]
        seeds = np.random.SeedSequence(seed).generate_state(len(self.members)).tolist()
        standard = np.zeros((count, *cubes[0].mean.shape))
        for member, cube, weight, own in zip(self.members, cubes, self.weights, seeds, strict=True):
            deviation = member.draws(xy, times, covariates, count, own) - cube.mean
            standard += deviation * np.sqrt(weight / np.maximum(cube.variance, 1e-300))
        moments = self._blend(cubes)
        return moments.mean + np.sqrt(moments.variance) * standard

    def correlation(self, xy: Floats, times: Floats, anchor: Support, *, prior: bool) -> Floats:
        each = [member.correlation(xy, times, anchor, prior=prior) for member in self.members]
        return _weighted(each, self.weights)

    def summary(self) -> dict[str, Any]:
        summaries = [member.summary() for member in self.members]
        members = zip(self.names, self.weights, summaries, strict=True)
        return {
            "model": "blend",
            "coefficients": self._coefficients([s["coefficients"] for s in summaries]),
            "scale": self.response.scale,
            "stretch": self.stretch,
            "members": [{"name": name, "weight": weight, **own} for name, weight, own in members],
        }

    def to_dataset(self) -> xr.Dataset:
        """The members' arrays and attributes, each under the prefix of its member."""
        parts, attributes = [], dict[str, Any]()
        for index, member in enumerate(self.members):
            part, prefix = member.to_dataset(), _prefix(index)
            attributes |= {prefix + name: value for name, value in part.attrs.items()}
            names = {*part.variables, *part.dims}
            parts.append(part.rename({name: f"{prefix}{name}" for name in names}))
        recipe = json.dumps({"names": self.names, "weights": self.weights, "stretch": self.stretch})
        dataset = xr.merge(parts, combine_attrs="override")
        dataset.attrs = {"kind": "blend", "blend": recipe, **attributes}
        return dataset

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset, load: Callable[[xr.Dataset], Field]) -> BlendField:
        recipe = json.loads(dataset.attrs["blend"])
        members = [load(_member(dataset, _prefix(index))) for index in range(len(recipe["names"]))]
        return cls(
            tuple(recipe["names"]), tuple(members), tuple(recipe["weights"]), recipe["stretch"]
        )

    def _blend(self, members: Sequence[Moments]) -> Moments:
        return blend_moments(members, self.weights, self.stretch)

    def _coefficients(self, tables: list[dict[str, Any]]) -> dict[str, dict[str, float]]:
        blended = {}
        for name in (name for name in tables[0] if all(name in table for table in tables)):
            estimate, error = (
                float(np.dot(self.weights, [table[name][key] for table in tables]))
                for key in ("estimate", "std_error")
            )
            blended[name] = wald(estimate, error)
        return blended


def _weighted(arrays: Sequence[Floats], weights: Sequence[float]) -> Floats:
    return np.asarray(sum(w * array for array, w in zip(arrays, weights, strict=True)))


def _prefix(index: int) -> str:
    return f"member{index}_"


def _member(dataset: xr.Dataset, prefix: str) -> xr.Dataset:
    part = dataset.drop_vars([n for n in dataset.variables if not str(n).startswith(prefix)])
    part = part.rename({n: str(n).removeprefix(prefix) for n in {*part.variables, *part.dims}})
    part.attrs = {
        name.removeprefix(prefix): value
        for name, value in dataset.attrs.items()
        if name.startswith(prefix)
    }
    return part
