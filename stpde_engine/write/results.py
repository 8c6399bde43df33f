"""All the files of a fitted model."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.errors import InputError
from ..core.reporter import Reporter
from ..core.workers import open_workers
from ..fitted.band import band_over
from ..fitted.decisions.distrust import Distrust
from ..fitted.model import FittedModel
from ..fitted.quantities import change_unit
from ..fitted.times import row_times, thinned
from ..mesh.graph import AnyMesh
from ..options.meshing import MeshOptions
from ..options.outputs import MapOptions
from ..read.dataset import Dataset
from .districts import write_districts
from .effects import write_effects
from .framing import frame_of, frame_over
from .layers import write_layers
from .maps import about_maps, check_room, write_maps
from .model_file import write_model_file
from .network import write_network
from .report import write_report
from .summary import write_summary
from .ugrid import write_mesh
from .zarr_store import require_zarr

if TYPE_CHECKING:
    from ..validation.ranking import Outcome

_LARGEST = 1e37  # maps are 32-bit floats


def check_maps(folder: Path, dataset: Dataset, options: MapOptions) -> None:
    """Refuse maps that cannot be written, before any time goes into the fit."""
    conventions, timeline = dataset.conventions, dataset.conventions.timeline
    if options.change:
        change_unit(conventions)
    if np.abs(dataset.observations.value).max() > _LARGEST:
        raise InputError(
            f"'{conventions.columns.value}' has values beyond {_LARGEST:g}, which maps cannot "
            "hold. Declare a code for missing values with --nodata, or use larger units."
        )
    if options.format == "zarr":
        require_zarr()
    times, _, shared = row_times(dataset.observations.support, timeline)
    usual, every = thinned(times, timeline, shared=shared), times if shared else None
    outline, crs = dataset.region.outline, conventions.crs
    check_room(folder, frame_over(outline, crs, timeline, usual, options, Reporter(), every))


def write_results(
    folder: Path,
    model: FittedModel,
    dataset: Dataset,
    options: MapOptions,
    reporter: Reporter,
    scheduler: str | None = None,
    validation: Outcome | None = None,
) -> dict[str, Any]:
    """Fill a staging folder. Returns the content of summary.json."""
    frame = frame_of(model, options, reporter)
    with open_workers(scheduler) as workers:
        band, begun = None, 0.0
        if options.simultaneous:
            band, begun = band_over(model, frame, reporter.part(0, 0.6), workers), 0.6
        ranges = write_maps(folder, model, frame, options, workers, reporter.part(begun, 0.8), band)
    reporter.progress(0.8, "Writing the mesh and the layers")
    write_mesh(folder / "mesh.nc", _mesh(model, dataset), model, frame.times, options, band)
    distrust = Distrust.of(model)
    write_layers(folder, model, dataset, distrust)
    effects = write_effects(folder, model, frame)
    districts = write_districts(folder, model, frame, options, reporter)
    lines = write_network(folder, model, frame, options, band, reporter)
    write_model_file(folder / "model.nc", model)

    model.summary["suspects"] = distrust.summary
    maps = about_maps(model, frame, options.threshold, ranges) | {"effects": effects}
    maps["simultaneous"] = None if band is None else band.multiples.tolist()
    summary = model.summary | reporter.messages | {"maps": maps} | districts | lines
    write_summary(folder / "summary.json", summary)
    reporter.progress(0.9, "Writing the report")
    assert model.fitted is not None  # nosec B101
    fitted = model.fitted["fitted"].to_numpy()[dataset.used]
    model = replace(model, summary=summary)
    write_report(folder / "report.html", model, dataset, fitted, distrust.rows, validation)
    return summary


def _mesh(model: FittedModel, dataset: Dataset) -> AnyMesh:
    """The smoother's own mesh or, for kriging, one that only displays the field."""
    if (mesh := getattr(model.field, "mesh", None)) is not None:
        return mesh
    from ..mesh.build import build_mesh

    return build_mesh(model.outline, dataset.observations.support, MeshOptions(), Reporter())
