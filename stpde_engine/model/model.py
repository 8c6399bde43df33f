"""A fitted model: a field, and all that it takes to use it on new places."""

from __future__ import annotations

import os
from contextlib import nullcontext
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from geopandas import GeoDataFrame
from shapely import MultiPolygon

from ..core.arrays import Floats
from ..core.atomic import staged_file
from ..core.errors import InputError
from ..core.field import Field
from ..core.reporter import Reporter, python_reporter
from ..core.threads import NETCDF, one_blas_thread
from ..options.inputs import TargetOptions
from ..options.outputs import MapOptions
from ..read.conventions import Conventions
from ..read.dataset import Dataset
from ..read.model_file import damaged, read_model_file
from ..read.targets import read_targets
from . import cube, stored
from .columns import with_columns
from .frame import Frame, make_frame
from .predictions import predictions
from .quantities import quantity
from .rows import after_fit, dropped_by_reason, fitted_rows
from .times import chosen_times, default_times, listed, observed_period


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """What `fit`, `krige` and `load` return.

    `summary` is the content of summary.json. `fitted` holds the input rows with their fitted
    values, and is None for a model that was loaded from a file.
    """

    field: Field
    conventions: Conventions
    outline: MultiPolygon
    period: tuple[float, float]
    times: Floats  # mapped by default
    summary: dict[str, Any]
    dataset: Dataset | None = None

    @classmethod
    def of(cls, field: Field, dataset: Dataset, reporter: Reporter) -> Model:
        support, conventions = dataset.observations.support, dataset.conventions
        dataset = after_fit(dataset, field)
        dropped = dropped_by_reason(dataset)
        summary = {
            "value": conventions.columns.value,
            "quantity": quantity(conventions),
            "family": conventions.family,
            "n_observations": len(dataset.rows) - sum(dropped.values()),
            "n_dropped": sum(dropped.values()),
            "dropped": dropped,
            "warnings": list(reporter.warnings),
            "notes": list(reporter.notes),
        }
        summary |= {name: item for name, item in field.summary().items() if name not in summary}
        period, times = observed_period(support), default_times(support, conventions.timeline)
        return cls(field, conventions, dataset.region.outline, period, times, summary, dataset)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Model:
        path = Path(path, "model.nc") if Path(path).is_dir() else Path(path)
        dataset = read_model_file(path)
        try:
            return cls(**stored.model_parts(dataset))
        except (InputError, ImportError, MemoryError):
            raise
        except Exception as error:
            raise damaged(path) from error

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to one NetCDF file, for `load` or `stpde predict`."""
        with staged_file(Path(path).absolute()) as file:
            stored.store(self, file)

    def predict(
        self,
        at: Any,
        *,
        times: Any = (),
        threshold: float | None = None,
        change: bool = False,
        geometry: bool = False,
        reporter: Reporter | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """The rows of `at`, in their order, with estimates and their uncertainty added.

        `at` is a data frame or a file of points or polygons, with the columns that the fit read.
        `times` repeats rows that have no time. `geometry` makes a plain table a GeoDataFrame.
        `options` are the other options of `stpde predict`.
        """
        if unknown := options.keys() - {item.name for item in fields(TargetOptions)}:
            raise InputError(f"predict has no option {min(unknown)!r}.")
        reporter = reporter or python_reporter()
        given, timeline = listed(times), self.conventions.timeline
        repeats = chosen_times(given, timeline, self.times) if given else None
        targets = read_targets(
            at, self.conventions, self.outline, reporter, TargetOptions(**options), repeats
        )
        with one_blas_thread():
            table = predictions(self, targets, threshold, change, reporter)
        if geometry and not isinstance(table, GeoDataFrame):
            shapes = targets.geometry.set_axis(table.index)
            table = with_columns(table, {"geometry": shapes}).set_geometry("geometry")
        if isinstance(at, pd.DataFrame) and len(at) == len(table):
            table.index = at.index
        return table

    def grid(
        self,
        cell_size: float | None = None,
        times: Any = (),
        *,
        threshold: float | None = None,
        change: bool = False,
        lazy: bool = False,
    ) -> xr.Dataset:
        """Maps as in field.nc, with `cell_size` in metres.

        With `lazy`, the variables are Dask arrays, and each block is computed when it is read.
        """
        options = MapOptions(threshold=threshold, change=change)
        with one_blas_thread():
            frame = self.frame(cell_size, times)
            return cube.grid(self, frame, options, python_reporter(), lazy=lazy)

    def frame(self, cell_size: float | None = None, times: Any = ()) -> Frame:
        crs, timeline = self.conventions.crs, self.conventions.timeline
        times = chosen_times(listed(times), timeline, self.times)
        return make_frame(self.outline, crs, timeline, times, cell_size)

    def map_covariates(self, xy: Floats, times: Floats) -> Floats:
        reads_files = any(covariate.raster for covariate in self.conventions.covariates)
        with NETCDF if reads_files else nullcontext():
            return self.conventions.map_covariates(xy, times)

    @cached_property
    def fitted(self) -> GeoDataFrame | None:
        # On first use only: for kriging, predicting every row costs as much as the fit.
        with one_blas_thread():
            return None if self.dataset is None else fitted_rows(self.field, self.dataset)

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

    def beyond_period(self, times: Floats, things: str) -> str:
        """A warning about the times that lie outside the observed period, if any do."""
        first, last = self.period
        rounding = 1e-9 * (last - first) + 1e-12 * abs(last)
        count = np.count_nonzero((times < first - rounding) | (times > last + rounding))
        if not count or self.conventions.timeline is None:
            return ""
        return (
            f"{count:,} of {len(times):,} {things} lie outside the observed period, "
            f"{self.period_text}. They are extrapolated: treat them with care."
        )

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<stpde Model: {summary['model']} of {summary['quantity']}, "
            f"{summary['n_observations']:,} observations>"
        )
