"""The report's sections, put together as one file that needs no network and runs no script."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ... import __version__
from .atlas import map_sections
from .maps import Sheet
from .markup import Markup, join, section, tag
from .ranking import validation_section
from .residuals import residual_section
from .style import STYLE
from .tuning import tuning_sections
from .words import coefficient_section, overview

if TYPE_CHECKING:
    from ...core.arrays import Floats
    from ...model.model import Model
    from ...read.dataset import Dataset
    from ...validation.ranking import Outcome

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)


def write_report(
    path: Path,
    model: Model,
    dataset: Dataset,
    fitted: Floats,
    validation: Outcome | None = None,
) -> None:
    """Write the report, which draws its maps from the cube already written beside it.

    `fitted` has the estimate for each observation. After a validation, the residuals shown are
    those of hidden rows, which say more: kriging may pass through every row that it has seen.
    """
    title = ", ".join(filter(None, [model.summary["quantity"], model.period_text]))
    sheet = Sheet(model.outline)
    said = fitted if validation is None else validation.held.estimate
    body = [
        sheet.definitions(),
        tag("h1", title),
        overview(model, dataset, fitted),
        _listed("Warnings", model.warnings, class_="warnings"),
        map_sections(path.parent, sheet, model, dataset.observations.support),
        coefficient_section(model),
        validation_section(None if validation is None else validation.summary),
        residual_section(sheet, model, dataset.observations, said, hidden=validation is not None),
        tuning_sections(model),
        _listed("Notes", model.notes),
        tag("footer", f"Made by stpde {__version__}. summary.json holds these numbers in full."),
    ]
    head = tag("head", _HEAD, tag("title", title), tag("style", Markup(STYLE)))
    page = tag("html", head, tag("body", join(body)), lang="en")
    path.write_text(f"<!DOCTYPE html>\n{page}\n", encoding="utf-8", errors="replace")


def _listed(heading: str, messages: list[str], **attributes: str) -> Markup:
    if not messages:
        return Markup()
    return section(heading, tag("ul", *(tag("li", text) for text in messages)), **attributes)
