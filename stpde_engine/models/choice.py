"""The choice between the two smooth models: the additive one, and the published one."""

from dataclasses import replace
from functools import partial

from ..core.errors import InputError
from ..core.observations import Observations
from ..core.region import Region
from ..core.reporter import Reporter
from ..mesh.graph import AnyMesh, Graph
from ..mesh.triangles import Mesh
from ..options.declare import flag
from ..options.smoothing import SmoothingOptions
from ..options.terms import TERMS, TermOptions
from .additive.boundaries import BoundedField, fit_bounded
from .additive.fit import fit_additive
from .additive.fitted import AdditiveField
from .additive.setup import family_named
from .additive.spaces.transport import report_transport
from .additive.totals import fit_totals
from .published.fit import fit_smoother
from .published.fitted import SmoothField


def fit_smooth_field(
    observations: Observations,
    region: Region,
    mesh: AnyMesh,
    family: str,
    terms: TermOptions,
    options: SmoothingOptions,
    reporter: Reporter,
) -> AdditiveField | BoundedField | SmoothField:
    terms = _checked(terms)
    causes = options.only_published
    if terms.terms != ("published",) and not causes:
        return _fit_default(observations, region, mesh, family, terms, options, reporter)
    if isinstance(mesh, Graph):
        raise InputError(
            f"{next(iter(causes), '--terms published')} belongs to the published model, which "
            "needs a region, so it cannot go with --network. Leave one out."
        )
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
    if observations.support.integrate and family != "gaussian":
        reporter.warn(
            "With --area-value integral, the published model sums the field on the link scale, and "
            "not the amount itself, so its map is not an amount per square metre. The default "
            "model's is: leave out --terms published, and the options that imply it."
        )
    return fit_smoother(observations, region, mesh, family, options, reporter)


def _fit_default(
    observations: Observations,
    region: Region,
    mesh: AnyMesh,
    family: str,
    terms: TermOptions,
    options: SmoothingOptions,
    reporter: Reporter,
) -> AdditiveField | BoundedField:
    def fit(
        rows: Observations, region: Region, said: Reporter, wanted: TermOptions = terms
    ) -> AdditiveField:
        return fit_additive(rows, region, mesh, family, wanted, options, said)

    if isinstance(mesh, Mesh) and region.physics.transports:
        report_transport(mesh, region.physics, reporter)
    if isinstance(mesh, Mesh) and region.boundaries:
        # A few rows may not carry the terms that were named.
        trial = partial(fit, wanted=replace(terms, terms=("auto",), season=("none",)))
        link = family_named(family, options.link).link
        return fit_bounded(fit, trial, observations, region, mesh, link, reporter)
    return fit_totals(lambda rows, said: fit(rows, region, said), observations, reporter)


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
