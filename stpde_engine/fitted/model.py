"""A field, and all that it takes to use it on new places."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from geopandas import GeoDataFrame
from shapely import MultiPolygon

from ..core.arrays import Floats
from ..core.families import Skewed
from ..core.field import ChecksItsTotals, Field
from ..core.lazy import cached_property
from ..core.reporter import Reporter
from ..core.threads import NETCDF, one_blas_thread
from ..options.outputs import LabelOptions
from ..read.conventions import Conventions
from ..read.dataset import Dataset
from ..read.grid import Grid
from ..read.others import ONLY_OTHERS
from .frame import Frame
from .labels import is_relative_risk, own_units, quantity
from .layout import make_frame
from .record import Record
from .rows import (
    AtRows,
    after_fit,
    as_mapped,
    censored_count,
    dropped_by_reason,
    fitted_rows,
    in_use,
)
from .times import chosen_times, default_times, listed, observed_period


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel:
    """All of a model that needs no file. `commands.model.Model` adds what users call."""

    field: Field
    conventions: Conventions
    outline: MultiPolygon
    period: tuple[float, float]
    times: Floats  # mapped by default
    summary: dict[str, Any]
    dataset: Dataset | None = None
    record: Record | None = None  # which the models of early releases lack
    by_district: bool = False  # whether maps take each district's own covariates

    @classmethod
    def of(
        cls, field: Field, dataset: Dataset, reporter: Reporter, labels: LabelOptions | None = None
    ) -> Self:
        labels = labels or LabelOptions()
        support, conventions = dataset.observations.support, dataset.conventions
        dataset = after_fit(dataset, field)
        dropped = dropped_by_reason(dataset)
        only_others = dropped.pop(ONLY_OTHERS, 0)
        summary = {
            "value": conventions.columns.value,
            "quantity": quantity(conventions),
            "title": labels.title or None,
            "units": labels.units or None,
            "relative_risk": is_relative_risk(dataset),
            "rate_per": conventions.rate_per,
            "family": conventions.family,
            "n_observations": len(dataset.rows) - sum(dropped.values()) - only_others,
            "n_censored": censored_count(dataset),
            "n_dropped": sum(dropped.values()),
            "dropped": dropped,
            "warnings": list(reporter.warnings),
            "notes": list(reporter.notes),
        }
        if only_others:
            summary["n_only_others"] = only_others
        if conventions.events:
            summary["n_events"] = int(dataset.observations.value[in_use(dataset)].sum())
        summary |= {name: item for name, item in field.summary().items() if name not in summary}
        period, times = observed_period(support), default_times(support, conventions.timeline)
        outline, record = dataset.region.outline, Record.of(as_mapped(dataset, field))
        return cls(field, conventions, outline, period, times, summary, dataset, record)

    @property
    def all_times(self) -> Floats:
        """Every time of a common clock. Of a long record, `times` has only some."""
        return self.record.times if self.record and self.record.shared else self.times

    def frame(
        self, cell_size: float | None = None, times: Any = (), grid: Grid | None = None
    ) -> Frame:
        crs, timeline = self.conventions.crs, self.conventions.timeline
        times = chosen_times(listed(times), timeline, self.times, self.all_times)
        return make_frame(self.outline, crs, timeline, times, cell_size, grid)

    def map_covariates(self, xy: Floats, times: Floats) -> Floats:
        reads_files = any(covariate.raster for covariate in self.conventions.covariates)
        with NETCDF if reads_files else nullcontext():
            mapped = self.conventions.map_covariates(xy, times)
        if self.record is None or not self.by_district:
            return mapped
        return self.record.within_districts(self.conventions, xy, times, mapped)

    @property
    def held_covariates(self) -> tuple[str, ...]:
        """Those that `map_covariates` holds at their means."""
        return () if self.by_district else self.conventions.held_covariates

    def without_rows(self) -> Self:
        """All that maps need, to send to another process."""
        return replace(self, dataset=None, record=self.record if self.by_district else None)

    def with_own_covariates(self) -> Self:
        """For answers that must agree with the districts' own values, where the fit has any."""
        return replace(self, by_district=bool(self.record and self.record.places.is_area.any()))

    def with_totals_checked(self, reporter: Reporter) -> Self:
        """With maps that add up to what was observed, where the fit's own clearly do not."""
        if self.record is None or not isinstance(self.field, ChecksItsTotals):
            return self
        if (field := self.field.for_totals(self.record.rows)) is not self.field:
            reporter.warn(
                "Between the samples, the fit's maps add up to clearly more than was observed, "
                "since their means allow for high values that the data do not bear out. These "
                "means and totals allow for less, and so are lower than the fit's maps."
            )
        return replace(self, field=field)

    @cached_property
    def at_rows(self) -> AtRows:
        # On first use only: for kriging, predicting every row costs as much as the fit.
        assert self.dataset is not None  # nosec B101
        with one_blas_thread():
            return AtRows.of(self.field, self.dataset.observations)

    @cached_property
    def fitted(self) -> GeoDataFrame | None:
        return None if self.dataset is None else fitted_rows(self.at_rows, self.dataset)

    @property
    def title(self) -> str:
        """What the maps show: in the user's words, if they gave any."""
        return self.summary.get("title") or self.summary["quantity"]

    @property
    def units(self) -> str | None:
        return self.summary.get("units") or own_units(self.conventions)

    def threshold_or_usual(self, threshold: float | None) -> float | None:
        """A relative risk is set against one, unless the user names another level."""
        return 1.0 if threshold is None and self.summary.get("relative_risk") else threshold

    def relabelled(self, labels: LabelOptions) -> Self:
        given = {name: text for name in ("title", "units") if (text := getattr(labels, name))}
        return replace(self, summary=self.summary | given)

    @property
    def effect_scale(self) -> str:
        """The link on whose scale effects and terms are given: "identity" for the data's units."""
        response = self.field.response
        return "identity" if isinstance(response, Skewed) else response.link  # type: ignore[attr-defined]

    @property
    def forecasts(self) -> bool:
        """Whether the model carries its course and its seasons on, with widening intervals."""
        return all("terms" in part for part in self.summary.get("members", [self.summary]))

    @property
    def warnings(self) -> list[str]:
        """What may make the fit differ from what you expect."""
        return self.summary["warnings"]

    @property
    def notes(self) -> list[str]:
        """The routine choices that were made for you."""
        return self.summary["notes"]

    @property
    def period_labels(self) -> list[str]:
        timeline = self.conventions.timeline
        return [] if timeline is None else timeline.labels(np.array(self.period))

    @property
    def period_text(self) -> str:
        """The first and last observed time, or an empty text for a model without time."""
        return " to ".join(self.period_labels)

    def outside_period(self, times: Floats) -> tuple[int, int]:
        """How many of the times lie before the observed period, and how many after it."""
        first, last = self.period
        rounding = 1e-9 * (last - first) + 1e-12 * abs(last)
        if self.conventions.timeline is None:
            return 0, 0
        return int(np.sum(times < first - rounding)), int(np.sum(times > last + rounding))

    def report_beyond_period(self, times: Floats, things: str, reporter: Reporter) -> str:
        """Say so if times lie outside the observed period, and return what was said.

        A forecast is routine, unless it reaches so far that the date is more likely a slip.
        """
        (before, after), (first, last) = self.outside_period(times), self.period
        if not before + after:
            return ""
        meaning, say = "They are extrapolated: treat them with care.", reporter.warn
        if self.forecasts and not before:
            meaning = "They are forecasts, which hold only if things go on as in that period."
            if times.max() - last <= last - first:
                say = reporter.note
            else:
                meaning += " They reach further ahead than it is long: treat them with care."
        text = (
            f"{before + after:,} of {len(times):,} {things} lie outside the observed period, "
            f"{self.period_text}. {meaning}"
        )
        say(text)
        return text

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<stpde Model: {summary['model']} of {summary['quantity']}, "
            f"{summary['n_observations']:,} observations>"
        )
