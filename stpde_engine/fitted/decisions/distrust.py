"""What a fit gives cause to distrust: some rows, and some stations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ...core.wording import count, percent, rounded, some
from ..answers.period import known_cycles
from ..model import FittedModel
from .drifts import Drift, drifting_stations
from .suspects import suspect_rows


@dataclass(frozen=True)
class Distrust:
    rows: GeoDataFrame
    stations: GeoDataFrame | None  # every one, with `suspect` and `fault`; None if none was tested

    @classmethod
    def of(cls, model: FittedModel) -> "Distrust":
        record, response, conventions = model.record, model.field.response, model.conventions
        assert model.dataset is not None and record is not None  # nosec B101
        rows = suspect_rows(model.at_rows, response, model.dataset)
        known = model.summary["coefficients"]
        effects = [known.get(name, {}).get("estimate", 0) for name in conventions.covariate_names]
        drifts = drifting_stations(record, response, np.array(effects), known_cycles(model))
        if drifts is None:
            return cls(rows, None)
        faults = pd.Series({drift.place: _fault(drift, model) for drift in drifts}, dtype=object)
        areas, (x, y) = record.places.areas, record.places.xy.T
        readings = np.bincount(record.place, minlength=len(x))
        table = areas.labels.assign(x=x, y=y, n_observations=readings)
        table = table.assign(suspect=table.index.isin(faults.index), fault=faults)
        stations = GeoDataFrame(
            table.fillna({"fault": ""}), geometry=areas.shapes, crs=conventions.crs
        )
        return cls(rows, stations[~record.places.is_area & (readings > 0)])

    @property
    def summary(self) -> dict[str, Any]:
        said = [
            f"The other rows contradict {count(len(self.rows), 'row')}, listed in suspects.csv."
            if len(self.rows)
            else "No row is contradicted by the others."
        ]
        faults = None
        if self.stations is not None:
            named = self.stations[self.stations["suspect"]]
            faults = named.filter(["id", "name", "fault"]).to_dict("records")
            said.append(
                f"Against their neighbours, these stations drift or jump: {some(named['id'])}."
                if faults
                else "No station drifts or jumps against its neighbours."
            )
        if len(self.rows) or faults:
            said.append("Nothing was removed.")
        return {"n_rows": len(self.rows), "stations": faults, "sentence": " ".join(said)}


def _fault(drift: Drift, model: FittedModel) -> str:
    timeline, link = model.conventions.timeline, getattr(model.field.response, "link", "")
    assert timeline is not None and model.record is not None  # nosec B101
    times = model.record.times
    when = timeline.labels(times[[np.searchsorted(times, drift.time).clip(max=len(times) - 1)]])[0]
    sizes = dict.fromkeys(("identity", "shifted_log"), f" by {rounded(abs(drift.size), digits=2)}")
    if link == "log":
        sizes["log"] = f" by {percent(abs(np.expm1(drift.size)))}"
    verb, way = "jumps" if drift.jumps else "drifts", "up" if drift.size > 0 else "down"
    return f"{verb} {way}{sizes.get(link, '')} from about {when}"
