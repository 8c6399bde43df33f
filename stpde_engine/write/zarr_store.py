"""A cube as a Zarr store: a folder of chunks, for cubes too large for one file."""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..fitted.frame import Frame


def require_zarr() -> None:
    if find_spec("zarr") is None:
        raise InputError('--format zarr needs the zarr package: pip install "stpde[zarr]".')


def zarr_arrays(
    path: Path,
    frame: Frame,
    variables: Mapping[str, Mapping[str, str]],
    attributes: Mapping[str, str],
) -> dict[str, Any]:
    """Empty arrays to fill, one chunk to a block. Format 2 is the one that most readers know."""
    import numcodecs
    import zarr

    skeleton = frame.coordinates().assign_attrs(Conventions="CF-1.8", **attributes)
    skeleton.to_zarr(path, zarr_format=2, consolidated=False)
    group, rank = zarr.open_group(path, mode="r+"), len(frame.dims)
    placement: dict[str, Any] = {
        "grid_mapping": "crs",
        "_ARRAY_DIMENSIONS": list(frame.dims),  # for xarray
        "_CRS": {"wkt": frame.crs.to_wkt()},  # for GDAL
    }
    arrays = {
        name: group.create_array(
            name,
            shape=frame.shape[-rank:],
            chunks=frame.block_shape[-rank:],
            dtype="float32",
            fill_value=np.nan,
            compressors=numcodecs.Blosc("zstd", clevel=1),
            attributes={**about, **placement},
        )
        for name, about in variables.items()
    }
    zarr.consolidate_metadata(path)
    return arrays
