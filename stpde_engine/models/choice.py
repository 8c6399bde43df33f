"""The choice between the two smooth models: the additive one, and the published one."""

from dataclasses import fields, replace

from ..core.errors import InputError
from ..core.observations import Observations
from ..core.region import Region
from ..core.reporter import Reporter
from ..mesh.triangles import Mesh
from ..options.declare import flag
from ..options.smoothing import SmoothingOptions
from ..options.terms import TERMS, TermOptions
from .additive.fit import fit_additive
from .additive.fitted import AdditiveField
from .published.fit import fit_smoother
from .published.fitted import SmoothField

_OF_BOTH_MODELS = ("knots", "link", "overdispersed", "solver")


def fit_smooth_field(
    observations: Observations,
    region: Region,
    mesh: Mesh,
    family: str,
    terms: TermOptions,
    options: SmoothingOptions,
    reporter: Reporter,
) -> AdditiveField | SmoothField:
    terms = _checked(terms)
    causes = _only_published(options, region)
    if observations.support.integrate:
        causes.append("--area-value integral")
    if terms.terms != ("published",) and not causes:
        return fit_additive(observations, region, mesh, family, terms, options, reporter)
    if terms.terms != ("published",):
        asked = [
            name
            for name in ("terms", "season")
            if getattr(terms, name) not in (("auto",), ("none",))
        ]
        if asked:
            raise InputError(
                f"{causes[0]} belongs to the published model, which is one field alone, so it "
                f"cannot go with {flag(asked[0])} {','.join(getattr(terms, asked[0]))}. "
                "Leave one out."
            )
        reporter.note(f"{causes[0]} implies --terms published: one field, with no other terms.")
    return fit_smoother(observations, region, mesh, family, options, reporter)


def is_published(terms: TermOptions, options: SmoothingOptions, region: Region) -> bool:
    return _checked(terms).terms == ("published",) or bool(_only_published(options, region))


def _checked(terms: TermOptions) -> TermOptions:
    names = tuple(dict.fromkeys(name.strip().lower() for name in terms.terms)) or ("auto",)
    for name in names:
        if name not in (*TERMS, "auto", "published"):
            raise InputError(
                f"--terms must be auto, published, or some of {', '.join(TERMS)}; not {name!r}."
            )
        if name not in TERMS and len(names) > 1:
            raise InputError(f"--terms: {name} cannot be listed with other terms.")
    return replace(terms, terms=names)


def _only_published(options: SmoothingOptions, region: Region) -> list[str]:
    """What the job has that only the published model can take."""
    usual, physics = SmoothingOptions(), region.physics
    causes = [
        flag(each.name)
        for each in fields(options)
        if each.name not in _OF_BOTH_MODELS
        and getattr(options, each.name) != getattr(usual, each.name)
    ]
    causes += [
        flag(name) for name in ("flow_x", "flow_y", "reaction") if getattr(physics, name) != 0
    ]
    causes += ["A boundary condition"] * bool(region.boundaries)
    return causes + ["--link negative_inverse"] * (options.link == "negative_inverse")
