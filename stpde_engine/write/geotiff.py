"""Tiled GeoTIFFs with one band per time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window as Pixels

from ..core.arrays import Floats
from ..core.atomic import write_failure
from ..fitted.frame import TILE, Frame, Window
from .netcdf import NO_CLASS, Attributes, as_classes

_CACHE = 32 << 20  # bytes; GDAL would otherwise keep a twentieth of the memory
_LAYOUT = {
    "driver": "GTiff",
    "dtype": "float32",
    "nodata": np.nan,
    "tiled": True,
    "blockxsize": TILE,
    "blockysize": TILE,
    "interleave": "band",
    "photometric": "minisblack",
    "compress": "deflate",
    "predictor": 3,
    "zlevel": 1,
    "bigtiff": "if_safer",
    "num_threads": 2,
}
_CLASSES = {"dtype": "int16", "nodata": int(NO_CLASS), "predictor": 2}


@contextmanager
def geotiff(
    path: Path, frame: Frame, attributes: Attributes, variable: Attributes | None = None
) -> Iterator[Callable[[Window, Floats], None]]:
    """A function that writes one block of maps. Its tags are the NetCDF attributes."""
    variable = variable or {}
    classes = "flag_values" in variable
    layout = _LAYOUT | _CLASSES if classes else _LAYOUT
    count, height, width = frame.shape
    where = {"crs": frame.crs.to_wkt(), "transform": frame.transform}

    def write(window: Window, maps: Floats) -> None:
        run, y, x = window
        cells = as_classes(maps) if classes else maps
        file.write(cells, range(run.start + 1, run.stop + 1), Pixels.from_slices(y, x))

    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE):
            with rasterio.open(
                path, "w", count=count, height=height, width=width, **where, **layout
            ) as file:
                file.descriptions = frame.labels or [path.stem]
                file.update_tags(**{**attributes, **_tags(variable)})
                if units := variable.get("units") or variable.get("units_text"):
                    file.units = [units] * count
                yield write
            _check_whole(path)
    except RasterioError as error:
        raise write_failure(path) from error


def _tags(variable: Attributes) -> dict[str, str]:
    tags = {"title": variable["comment"]} if "comment" in variable else {}
    if "flag_values" in variable:
        tags["flag_values"] = " ".join(map(str, variable["flag_values"]))
        tags["flag_meanings"] = variable["flag_meanings"]
    return tags


def _check_whole(path: Path) -> None:
    """GDAL only logs a failure to write the tiles that it holds until the file closes."""
    size = path.stat().st_size
    with rasterio.open(path) as file:
        tiles = [f"{column}_{row}" for (row, column), _ in file.block_windows(1)]
        for band in range(1, file.count + 1):
            for tile in tiles:
                start, length = (
                    int(file.get_tag_item(f"BLOCK_{item}_{tile}", "TIFF", band) or 0)
                    for item in ("OFFSET", "SIZE")
                )
                if not length or start + length > size:
                    raise RasterioError(f"band {band} is cut short")
