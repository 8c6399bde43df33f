"""A fitted model: a field, and all that it takes to use it on new places."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, fields
from functools import cached_property
from inspect import currentframe
from itertools import takewhile
from pathlib import Path
from traceback import walk_stack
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
from ..core.reporter import Reporter
from ..core.threads import NETCDF, one_blas_thread
from ..options.inputs import TargetOptions
from ..options.outputs import MapOptions
from ..read.conventions import Conventions
from ..read.dataset import Dataset
from ..read.model_file import damaged, read_model_file
from ..read.targets import read_targets
from . import cube, stored
from .columns import with_columns
from .fitted import dropped_by_reason, fitted_rows
from .frame import Frame, make_frame
from .predictions import predictions
from .quantities import quantity
from .times import chosen_times, default_times, observed_period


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
        dropped = dropped_by_reason(field, dataset)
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
        repeats = self._chosen(times) if len(_listed(times)) else None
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
        return make_frame(self.outline, crs, timeline, self._chosen(times), cell_size)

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

    def beyond_period(self, times: Floats, things: str) -> str:
        """A warning about the times that lie outside the observed period, if any do."""
        first, last = self.period
        rounding = 1e-9 * (last - first) + 1e-12 * abs(last)
        count = np.count_nonzero((times < first - rounding) | (times > last + rounding))
        if not count or self.conventions.timeline is None:
            return ""
        return (
            f"{count:,} of {len(times):,} {things} lie outside the observed period, "
            f"{' to '.join(self.period_labels)}. They are extrapolated: treat them with care."
        )

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<stpde Model: {summary['model']} of {summary['quantity']}, "
            f"{summary['n_observations']:,} observations>"
        )

    def _chosen(self, times: Any) -> Floats:
        return chosen_times(_listed(times), self.conventions.timeline, self.times)


def python_reporter() -> Reporter:
    """Passes warnings on as Python's own, pointing at the caller's line."""
    return Reporter(on_warning=_warn)


def _warn(message: str) -> None:
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe()))
    ours = takewhile(lambda module: module.startswith("stpde_engine."), modules)
    warnings.warn(message, stacklevel=len(list(ours)) + 1)


def _listed(times: Any) -> Sequence[Any]:
    if times is None:
        return []
    times = times.to_numpy()[()] if isinstance(times, xr.DataArray) else times
    return list(times) if pd.api.types.is_list_like(times) else [times]
