"""The sections of a fit's report, in the order in which a reader needs them."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ...core.arrays import Floats
from ...fitted.model import FittedModel
from ...read.dataset import Dataset
from .canvas import drawing
from .effects import effect_sections
from .map_sections import map_sections
from .maps import Sheet
from .page import write_page
from .ranking import validation_section
from .residuals import residual_section
from .suspects import suspect_section
from .terms import instrument_sections, term_section
from .tuning import tuning_sections
from .words import overview

if TYPE_CHECKING:
    import pandas as pd

    from ...validation.ranking import Outcome


def write_fit_report(
    path: Path,
    model: FittedModel,
    dataset: Dataset,
    fitted: Floats,
    suspects: pd.DataFrame,
    validation: Outcome | None,
) -> None:
    rows, sheet = dataset.observations, Sheet.of(model)
    said = fitted if validation is None else validation.held.estimate
    with drawing():
        sections = [
            map_sections(path.parent, model, rows.support),
            instrument_sections(model),
            term_section(model),
            effect_sections(sheet, model),
            validation_section(None if validation is None else validation.summary),
            residual_section(sheet, model, rows, said, hidden=validation is not None),
            suspect_section(model.summary["suspects"], suspects, model.conventions.columns),
            tuning_sections(model),
        ]
    write_page(path, model.summary, model.period_text, overview(model, dataset, fitted), sections)
