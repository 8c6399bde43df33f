"""Where the variation comes from: each term's share, and how far and how long it reaches."""

from typing import Any

from ...fitted import extents
from ...fitted.instruments import listings
from ...fitted.model import FittedModel
from .labels import for_the_reader
from .markup import Markup, join, number, section, table, tag

_CARRIES = {
    "field": "patterns that change with time",
    "map": "a pattern that stays",
    "river field": "patterns that change with time, and follow the water",
    "river map": "a pattern that stays, and follows the water",
    "tilt": "a steady slope across the region",
    "sway": "a slope across the region that changes with time",
    "curve": "the course that all places share",
    "slow curve": "the long-run course that all places share",
    "level": "each {place}’s own level",
    "drift": "each {place}’s own spells",
    "trend": "a steady slope in time that all places share",
    "trend map": "a steady slope in time that varies by place",
    "trend level": "each {place}’s own steady slope in time",
    "noise": "what is left in each row",
}
# A restricted likelihood is on the scale of its link and its covariates, and a density is not a
# probability.
_ABOUT_AIC = (
    "The lower AIC is the better only between fits with the same rows, family, link, exposure and "
    "covariates. To choose among families, run stpde compare."
)
_SEASONS = {"map": "a cycle that varies by place", "level": "each {place}’s own cycle"}


def term_section(model: FittedModel) -> Markup:
    parts = model.summary.get("members", [model.summary])
    return join(_terms(part, model) for part in parts if part.get("terms"))


def instrument_sections(model: FittedModel) -> Markup:
    return join(
        section(each.heading, tag("p", each.meaning), table(each.header, each.rows))
        for each in listings(model.summary)
    )


def _terms(summary: dict[str, Any], model: FittedModel) -> Markup:
    terms = summary["terms"]
    reach = {name: extents.extents(term, model) for name, term in terms.items()}
    shown = [key for key in ("range", "memory", "period") if any(key in r for r in reach.values())]
    has_areas = model.dataset is not None and model.dataset.observations.support.is_area.any()
    rows = [
        [
            _named(name, "area" if has_areas else "station"),
            _share(term["share"]),
            number(term.get("sd")),
            *(reach[name].get(key, "") for key in shown),
        ]
        for name, term in sorted(terms.items(), key=lambda t: (t[0] == "noise", -t[1]["share"]))
    ]
    header = ["Term", "Share of the variance", "Standard deviation", *map(str.capitalize, shown)]
    link = model.effect_scale
    key = [
        "" if link == "identity" else f"All are on the {link.replace('_', ' ')} scale. ",
        "Places further apart than the range are nearly unrelated. " * ("range" in shown),
        "Ranges run along the lines, and each junction on the way shortens them. "
        * ("range" in shown and model.conventions.network is not None),
        "A departure fades to about a third within the memory. " * ("memory" in shown),
    ]
    return section(
        "Sources of variation" + (f" in {summary['name']}" if "name" in summary else ""),
        table(header, rows),
        tag("p", *key, class_="aside"),
        *(tag("p", text) for text in _remarks(summary)),
    )


def _named(name: str, place: str) -> Markup:
    carries = _CARRIES.get(name, "")
    if name.startswith("season"):
        carries = _SEASONS.get(name.split()[-1], "a cycle")
    return join([name, " ", tag("span", carries.format(place=place), class_="aside")])


def _share(share: float) -> Markup:
    bar = tag("span", tag("span", style=f"width: {share:.1%}"), class_="bar")
    return join([bar, tag("span", "< 1%" if share < 0.005 else f"{share:.0%}", class_="share")])


def _remarks(summary: dict[str, Any]) -> list[str]:
    remarks = []
    if dropped := summary.get("dropped_terms"):
        remarks.append(f"Left out, since the data do not support them: {', '.join(dropped)}.")
    remarks += extents.remarks(summary)
    figures = {"Log likelihood": summary.get("log_likelihood"), "AIC": summary.get("aic")}
    said = [f"{name}: {number(v, like=10)}." for name, v in figures.items() if v is not None]
    if summary.get("aic") is not None:
        said.append(for_the_reader(_ABOUT_AIC))
    for name, value in (summary.get("family_parameters") or {}).items():
        if name != "scale" or "noise" not in summary["terms"]:  # the table has that already
            estimate = number(value)
            remarks.append(f"The family’s {name.replace('_', ' ')} is estimated at {estimate}.")
    return [*remarks, " ".join(said)] if said else remarks
