"""The model that users hold: a fitted model that also reads and writes their files."""

from __future__ import annotations

import os
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr
from geopandas import GeoDataFrame

from ..core.errors import InputError
from ..core.reporter import Reporter, python_reporter
from ..core.threads import one_blas_thread
from ..fitted import cube, stored
from ..fitted.columns import with_columns
from ..fitted.decisions.distrust import Distrust
from ..fitted.model import FittedModel
from ..fitted.predictions import predictions
from ..fitted.times import chosen_times, listed
from ..options.inputs import TargetOptions
from ..options.jobs import COMMANDS
from ..options.outputs import MapOptions
from ..read.model_file import damaged, read_model_file
from ..read.targets import read_targets
from ..write.framing import frame_of
from ..write.model_file import write_model_file
from .values import checked

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Model(FittedModel):
    """What `fit`, `krige` and `load` return.

    `summary` is the content of summary.json. `fitted` holds the input rows with their fitted
    values, and is None for a model that was loaded from a file.
    """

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

    @property
    def suspects(self) -> GeoDataFrame | None:
        """The input rows that the others contradict, as in suspects.csv. None after `load`."""
        return None if self.dataset is None else Distrust.of(self).rows

    @property
    def suspect_stations(self) -> GeoDataFrame | None:
        """Those that drift or jump against their neighbours. None where that cannot be told."""
        tested = None if self.dataset is None else Distrust.of(self).stations
        return None if tested is None else tested[tested["suspect"]]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to one NetCDF file, for `load` or `stpde predict`."""
        write_model_file(Path(path).absolute(), self)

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
        for name in ("nodata", "columns"):  # which may be one text with commas
            if options.get(name) is not None:
                options[name] = checked(COMMANDS["predict"].options[name], options[name], Path())
        reporter = reporter or python_reporter()
        given, timeline = listed(times), self.conventions.timeline
        repeats = chosen_times(given, timeline, self.all_times) if given else None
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
        forecast: int = 0,
        like: str | os.PathLike[str] | None = None,
        output_crs: Any = None,
        simultaneous: bool = False,
    ) -> xr.Dataset:
        """Maps as in field.nc, with `cell_size` in metres.

        `forecast` adds that many time steps after the observed ones. `like` is a raster whose CRS
        and cells to take, and `output_crs` just a CRS. With `lazy`, the variables are Dask arrays,
        and each block is computed when it is read. With `simultaneous`, `lower` and `upper` hold
        for a whole map at once. The draws for that are made now, even with `lazy`.
        """
        options = MapOptions(
            cell_size=cell_size,
            times=tuple(listed(times)),
            like=like,
            output_crs=output_crs,
            forecast=forecast,
            threshold=threshold,
            change=change,
            simultaneous=simultaneous,
        )
        reporter = python_reporter()
        with one_blas_thread():
            return cube.grid(self, frame_of(self, options, reporter), options, reporter, lazy=lazy)

    def plot(
        self,
        variable: str = "estimate",
        times: Any = (),
        *,
        cell_size: float | None = None,
        threshold: float | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Maps of a variable of `grid`, on one colour scale, as a matplotlib figure.

        Without `times` there are up to six, spread over the observed period. `ax` takes a single
        map, by default the last, in the model's CRS.
        """
        from ..write.report.plot import plot_model

        return plot_model(self, variable, times, cell_size=cell_size, threshold=threshold, ax=ax)
