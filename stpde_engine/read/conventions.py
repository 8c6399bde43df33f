"""What a fit learnt about its input, kept so that maps and later tables are read alike."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from pyproj import CRS
from shapely import Geometry

from ..coordinates.timeline import Timeline
from ..core.arrays import Floats
from ..core.observations import Sizes, Support
from .covariates import Covariate
from .geometry.join_layer import JoinLayer
from .geometry.network import Network
from .geometry.packing import pack_shapes, unpack_shapes
from .population import PopulationGrid
from .stations import Stations


@dataclass(frozen=True)
class Columns:
    """The names of the columns that the fit read."""

    value: str = "value"
    time: tuple[str, ...] = ()
    time_end: str | None = None
    coordinates: tuple[str, ...] = ()
    id: str | None = None
    exposure: str | None = None
    trials: str | None = None
    offset: str | None = None
    weights: str | None = None
    group: str | None = None

    @property
    def read(self) -> list[str]:
        named = (self.time_end, self.id, self.exposure, self.trials, self.offset, self.weights)
        return [self.value, *self.time, *self.coordinates, *filter(None, (*named, self.group))]


@dataclass(frozen=True)
class Conventions:
    crs: CRS  # of the computation and the outputs, in metres
    timeline: Timeline | None = None
    family: str = "gaussian"
    columns: Columns = Columns()
    integrate: bool = False
    covariates: tuple[Covariate, ...] = ()
    input_crs: CRS | None = None  # that the observations came in
    nodata: tuple[str, ...] = ()
    join_layer: JoinLayer | None = None
    snap_distance: float | None = None
    left_empty: tuple[Geometry, ...] = ()  # parts without data, next to the outline
    network: Network | None = None  # if the field lives on lines
    events: bool = False  # the exposure is square kilometres times units of time
    stations: Stations | None = None
    rate_per: float | None = None  # the model counts exposure in lots of so many
    population: PopulationGrid | None = None  # or square metres, if `integrate`

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return tuple(name for covariate in self.covariates for name in covariate.names)

    @property
    def has_people(self) -> bool:
        return self.population is not None and not self.integrate

    @property
    def field_integrates(self) -> bool:
        """The published model sums over an area itself. The default has that in its exposure."""
        return self.integrate and self.population is None

    @property
    def exposure_unit(self) -> str:
        """What a rate is per, as in "cases per 100,000 of population"."""
        return "unit" if self.rate_per in (None, 1) else f"{self.rate_per:,.12g}"

    @property
    def held_covariates(self) -> tuple[str, ...]:
        """Those that neither a raster nor the lines give, which maps hold at their means."""
        mapped = () if self.network is None else self.network.attributes.columns
        return tuple(
            c.name for c in self.covariates if c.raster is None and {*c.names}.isdisjoint(mapped)
        )

    def as_modelled(self, sizes: Sizes) -> Sizes:
        """With a table's exposure in the model's unit. Every rate is then per `rate_per`."""
        if self.rate_per is None or not isinstance(sizes.exposure, np.ndarray):
            return sizes
        return replace(sizes, exposure=sizes.exposure / self.rate_per)

    def over_areas(self, sizes: Sizes, support: Support) -> Sizes:
        """With each area's people, or its square metres, in its exposure. A point gives a rate."""
        if self.population is None or not support.is_area.any():
            return sizes
        lot = self.rate_per if self.rate_per and self.has_people else 1
        people = self.population.in_areas(support) / np.where(support.is_area, lot, 1)
        return replace(sizes, exposure=sizes.exposure * people)

    def map_covariates(self, xy: Floats, times: Floats) -> Floats:
        """Covariates for maps, shaped (times, places, q). NaN where a raster has no data."""
        blocks = [
            covariate.for_map(xy, times, self.crs, self.timeline) for covariate in self.covariates
        ]
        if self.network is not None and not self.network.attributes.empty:
            on_lines = self.network.attributes_at(xy)
            for number, covariate in enumerate(self.covariates):
                if not {*covariate.names}.isdisjoint(on_lines):
                    blocks[number] = on_lines[list(covariate.names)].to_numpy()[None]
        least = np.broadcast_shapes((1, 1), *(block.shape[:2] for block in blocks))
        blocks = [np.broadcast_to(block, (*least, block.shape[2])) for block in blocks]
        joined = np.concatenate([np.empty((*least, 0)), *blocks], axis=2)
        return np.broadcast_to(joined, (len(times), len(xy), joined.shape[2]))

    def to_json(self) -> str:
        return json.dumps(
            {
                "crs": self.crs.to_wkt(),
                "timeline": self.timeline and self.timeline.to_json(),
                "family": self.family,
                "columns": asdict(self.columns),
                "integrate": self.integrate,
                "covariates": [asdict(covariate) for covariate in self.covariates],
                "input_crs": self.input_crs and self.input_crs.to_wkt(),
                "nodata": self.nodata,
                "lookup": self.join_layer and self.join_layer.to_json(),  # as released
                "snap_distance": self.snap_distance,
                "left_empty": pack_shapes(np.array(self.left_empty, dtype=object)),
                "network": self.network and self.network.to_json(),
                "events": self.events,
                "stations": self.stations and self.stations.to_json(),
                "rate_per": self.rate_per,
                "population": self.population and self.population.to_json(),
            }
        )

    @classmethod
    def from_json(cls, text: str) -> "Conventions":
        stored = json.loads(text)
        crs = CRS.from_wkt(stored["crs"])
        timeline = stored["timeline"] and Timeline.from_json(stored["timeline"])
        covariates = tuple(Covariate(**_with_tuples(one)) for one in stored["covariates"])
        people = stored.get("population")
        return cls(
            crs=crs,
            timeline=timeline,
            family=stored["family"],
            columns=Columns(**_with_tuples(stored["columns"])),
            integrate=stored["integrate"],
            covariates=covariates,
            input_crs=stored["input_crs"] and CRS.from_wkt(stored["input_crs"]),
            nodata=tuple(stored["nodata"]),
            join_layer=stored["lookup"] and JoinLayer.from_json(stored["lookup"], crs),
            snap_distance=stored["snap_distance"],
            left_empty=tuple(unpack_shapes(stored["left_empty"])),
            network=stored.get("network") and Network.from_json(stored["network"]),
            events=stored.get("events", False),
            stations=stored.get("stations") and Stations.from_json(stored["stations"]),
            rate_per=stored.get("rate_per"),
            population=people and PopulationGrid.from_json(people, crs, covariates, timeline),
        )


def _with_tuples(stored: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(held) if isinstance(held, list) else held for key, held in stored.items()}
