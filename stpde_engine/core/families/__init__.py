"""Distributions of the data. A new family is one class, and one entry here."""

import json

from .binomial import Binomial
from .exponential import ExponentialFamily
from .family import Family
from .gamma import Gamma
from .gaussian import Gaussian
from .links import LINKS, Z95, Link
from .negative_binomial import NegativeBinomial
from .poisson import Poisson
from .skewed import Skewed
from .student import Student
from .tweedie import Tweedie

__all__ = [
    "FAMILIES",
    "LINKS",
    "Z95",
    "Binomial",
    "ExponentialFamily",
    "Family",
    "Gamma",
    "Gaussian",
    "Link",
    "NegativeBinomial",
    "Poisson",
    "Skewed",
    "Student",
    "Tweedie",
    "family_from_json",
]

FAMILIES: dict[str, type[Family]] = {
    family.name: family
    for family in (Gaussian, Poisson, Binomial, Gamma, NegativeBinomial, Tweedie, Student)
}
_STORED: dict[str, type[Family]] = {**FAMILIES, "skewed": Skewed}


def family_from_json(text: str) -> Family:
    """The family that `Family.to_json` wrote."""
    fields = json.loads(text)
    return _STORED[fields.pop("name")](**fields)
