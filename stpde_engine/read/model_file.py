"""Opens a model.nc, which holds arrays and JSON only."""

from pathlib import Path

import numpy as np
import xarray as xr

from ..core.errors import InputError

MODEL_FORMAT = 1


def read_model_file(path: Path) -> xr.Dataset:
    """The file's content, if it is whole and of a format that this version knows."""
    if not path.is_file():
        raise InputError(f"There is no model file {path}. Give the model.nc of an earlier fit.")
    try:
        with xr.open_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False
        ) as stored:
            _check_format(path, stored.attrs.get("format_version"))
            return stored.load()
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"Cannot read {path}: permission denied.") from None
    except Exception as error:  # HDF5 reports damage in many ways
        raise damaged(path) from error


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is damaged, or is not a model file. Copy it again, or fit again with "
        "`stpde run` on the job.json beside it."
    )


def _check_format(path: Path, version: object) -> None:
    if not isinstance(version, int | np.integer):
        raise InputError(f"{path} is not a model file. Give the model.nc of an earlier fit.")
    if version > MODEL_FORMAT:
        raise InputError(
            f"{path} is from a newer stpde: it has format {version}, and this version reads up to "
            f"{MODEL_FORMAT}. Upgrade stpde, or fit again."
        )
