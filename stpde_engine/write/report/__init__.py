"""The one-page reports, and maps for notebooks. matplotlib is imported only when one is drawn."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from ...core.arrays import Floats
    from ...fitted.model import FittedModel
    from ...read.dataset import Dataset
    from ...validation.ranking import Outcome


def write_report(
    path: Path,
    model: FittedModel,
    dataset: Dataset,
    fitted: Floats,
    suspects: pd.DataFrame,
    validation: Outcome | None = None,
) -> None:
    """Write a fit's report, which draws its maps from the cube already written beside it.

    `fitted` has the estimate for each observation. After a validation, the residuals shown are
    those of hidden rows, which say more: kriging may pass through every row that it has seen.
    """
    from .fit import write_fit_report

    write_fit_report(path, model, dataset, fitted, suspects, validation)


def write_patterns_report(
    path: Path,
    model: FittedModel,
    summary: dict[str, Any],
    zones: pd.DataFrame | None,
    places: pd.DataFrame | None,
) -> None:
    """Write the report of `summarise`, which draws the patterns.nc beside it."""
    from .patterns import write_page_of_patterns

    write_page_of_patterns(path, model, summary, zones, places)


def write_decision_report(
    path: Path,
    command: str,
    model: FittedModel,
    summary: dict[str, Any],
    tables: dict[str, pd.DataFrame],
) -> None:
    """Write the report of `design`, `impact` or `alerts`."""
    from .decisions import write_page_of_decision

    write_page_of_decision(path, command, model, summary, tables)
