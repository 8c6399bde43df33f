"""Tiled GeoTIFFs with one band per time."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window as Pixels

from ..core.arrays import Floats
from ..core.atomic import write_failure
from ..model.frame import TILE, Frame, Window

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


@contextmanager
def geotiff(
    path: Path, frame: Frame, tags: Mapping[str, str]
) -> Iterator[Callable[[Window, Floats], None]]:
    """A function that writes one block of maps."""
    count, height, width = frame.shape
    where = {"crs": frame.crs.to_wkt(), "transform": frame.transform}

    def write(window: Window, maps: Floats) -> None:
        run, y, x = window
        file.write(maps, range(run.start + 1, run.stop + 1), Pixels.from_slices(y, x))

    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE):
            with rasterio.open(
                path, "w", count=count, height=height, width=width, **where, **_LAYOUT
            ) as file:
                file.descriptions = frame.labels or [path.stem]
                file.update_tags(**tags)
                yield write
            _check_whole(path)
    except RasterioError as error:
        raise write_failure(path) from error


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
