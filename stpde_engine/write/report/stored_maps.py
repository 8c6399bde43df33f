"""Reads as much of the written maps as a page can show."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from ...core.arrays import Floats, Shapes
from ...core.netcdf import open_netcdf
from ...core.threads import NETCDF
from ...fitted.areas import as_mapped

_MOST_CELLS_ACROSS = 640


class StoredMaps:
    """A NetCDF file or a Zarr group, thinned, and cropped to the bounds given to `crop`."""

    def __init__(self, file: Any) -> None:
        self._file = file
        mapping = file["crs"]
        self.crs = CRS(mapping.attrs["crs_wkt"] if hasattr(mapping, "attrs") else mapping.crs_wkt)
        self.x, self.y = file["x"][:], file["y"][:]
        self._window = [slice(None), slice(None)]

    def moved(self, shapes: ArrayLike, source: CRS) -> Shapes:
        """Shapes in the CRS of these maps, which need not be the model's."""
        return as_mapped(np.asarray(shapes), source, self.crs, self.x.mean())

    def crop(self, bounds: tuple[float, float, float, float]) -> None:
        """The user's raster may be far larger than the region."""
        west, south, east, north = bounds
        spans = []
        for centres, low, high in ((self.y, south, north), (self.x, west, east)):
            cell = abs(centres[-1] - centres[0]) / max(len(centres) - 1, 1)
            near = np.flatnonzero((centres >= low - cell) & (centres <= high + cell))
            spans.append((near[0], near[-1] + 1) if len(near) else (0, len(centres)))
        step = -(-max(stop - start for start, stop in spans) // _MOST_CELLS_ACROSS)
        self._window = [slice(int(start), int(stop), int(step)) for start, stop in spans]
        self.y, self.x = self.y[self._window[0]], self.x[self._window[1]]

    def read(self, name: str, time: int = 0) -> Floats:
        variable, (rows, columns) = self._file[name], self._window
        # Thinned here: the NetCDF library is very slow at strides.
        window = slice(rows.start, rows.stop), slice(columns.start, columns.stop)
        cells = variable[(time, *window) if variable.ndim == 3 else window]
        return np.ma.filled(cells[:: rows.step, :: columns.step].astype(float), np.nan)


@contextmanager
def stored_maps(path: Path) -> Iterator[StoredMaps]:
    """The maps in `path`, or in the Zarr store that was written in its place."""
    if (store := path.with_suffix(".zarr")).exists():
        import zarr

        yield StoredMaps(zarr.open_group(store, mode="r"))
    else:
        with NETCDF, open_netcdf(path) as file:
            file.set_always_mask(False)
            yield StoredMaps(file)
