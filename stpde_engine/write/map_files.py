"""One stack of maps written to all its files at once, block by block."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..fitted.frame import Frame, Window
from .geotiff import geotiff
from .netcdf import Attributes, cube_file, fill
from .zarr_store import zarr_arrays

Ranges = dict[str, list[float]]


@dataclass(frozen=True)
class MapFiles:
    sinks: list[tuple[str, Callable[[Window, Floats], None]]]
    ranges: Ranges  # of each variable, so far

    def write(self, window: Window, maps: Mapping[str, Floats]) -> None:
        for name, write in self.sinks:
            write(window, maps[name])
        for name, (low, high) in self.ranges.items():
            self.ranges[name] = [
                np.fmin.reduce(maps[name], axis=None, initial=low),
                np.fmax.reduce(maps[name], axis=None, initial=high),
            ]


@contextmanager
def map_files(
    path: Path,
    frame: Frame,
    variables: Mapping[str, Attributes],
    attributes: Mapping[str, str],
    geotiffs: Collection[str],
) -> Iterator[MapFiles]:
    """A Zarr store, or a NetCDF file with a GeoTIFF beside it for each of `geotiffs`."""
    ranges = {name: [np.nan, np.nan] for name in variables}
    if path.suffix == ".zarr":
        arrays = zarr_arrays(path, frame, variables, attributes)
        yield MapFiles([(name, partial(fill, arrays[name])) for name in variables], ranges)
        return
    with ExitStack() as held:
        cube = held.enter_context(cube_file(path, frame, variables, attributes))
        files = MapFiles([(name, partial(fill, cube[name])) for name in variables], ranges)
        for name in (name for name in variables if name in geotiffs):
            image = geotiff(path.with_name(f"{name}.tif"), frame, attributes, variables[name])
            files.sinks.append((name, held.enter_context(image)))
        yield files
