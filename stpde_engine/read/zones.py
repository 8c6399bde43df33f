"""The polygons that a model is summarised over."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely import MultiPolygon

from ..coordinates.crs import is_wide, parse_crs
from ..core.arrays import Shapes
from ..core.reporter import Reporter
from .conventions import Conventions
from .geometry.footprint import Footprint, settle_crs
from .geometry.layer import Layer
from .identity import identities

_AROUND = 2e6  # metres: further off, a zone may have no shape in the model's local projection


@dataclass(frozen=True)
class Zones:
    name: str
    shapes: Shapes  # one for each feature, in the model's CRS, or None
    labels: pd.DataFrame  # `id` and `name`, where the layer has them


def read_zones(
    given: Any,
    crs: str | None,
    conventions: Conventions,
    outline: MultiPolygon,
    reporter: Reporter,
    option: str = "--zones",
) -> Zones:
    stated = None if crs is None else parse_crs(crs, "--zones-crs")
    layer = Layer.read(given, option, (2,), stated, reporter)
    table = layer.table
    if stated is not None and layer.crs != stated:
        reporter.warn(f"{table.name} states its own CRS, so --zones-crs was not used.")
    model = Footprint("the model", conventions.crs, shapely.get_coordinates(outline))
    if conventions.input_crs is not None and conventions.input_crs.is_projected:
        model = replace(model, name="the observations", crs=conventions.input_crs)
    xy = shapely.get_coordinates(layer.shapes)
    crs_option = "--zones-crs" if option == "--zones" else f"a CRS in the file of {option}"
    layer = replace(layer, crs=settle_crs(table, xy, layer.crs, model, crs_option))
    labels = identities(table.frame, np.arange(len(table)), len(table), conventions.columns.id)
    if "id" in labels and (labels["id"].duplicated() | labels["id"].isna()).any():
        reporter.note(f"The ids in {table.name} do not tell its zones apart, so they are numbered.")
        labels = (
            labels.drop(columns="id") if "name" in labels else labels.set_axis(["name"], axis=1)
        )
    near = outline.envelope.buffer(_AROUND) if is_wide(layer.footprint.crs, xy) else None
    return Zones(table.name, layer.project(conventions.crs, near), labels)
