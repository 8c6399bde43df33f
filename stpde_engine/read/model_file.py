"""Opens a model.nc, which holds arrays and JSON only."""

import zlib
from pathlib import Path

import numpy as np
import xarray as xr

from ..core.errors import InputError
from ..core.netcdf import open_dataset

MODEL_FORMAT = 3
_SEAL = b"stpde crc32 "
_SEAL_SIZE = len(_SEAL) + 8


def read_model_file(path: Path) -> xr.Dataset:
    """The file's content, if it is whole and of a format that this version knows."""
    if not path.is_file():
        raise InputError(f"There is no model file {path}. Give the model.nc of an earlier fit.")
    try:
        sealed = _check_seal(path)
        with open_dataset(path, decode_times=False, decode_timedelta=False) as stored:
            _check_format(path, stored.attrs.get("format_version"))
            if not sealed:
                raise damaged(path)
            return stored.load()
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"Cannot read {path}: permission denied.") from None
    except Exception as error:  # HDF5 reports damage in many ways
        raise damaged(path) from error


def seal(content: bytes | memoryview) -> bytes:
    """The checksum that follows the NetCDF content, where other readers ignore it."""
    return _SEAL + b"%08x" % zlib.crc32(content)


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is damaged, was edited, or is not a model file. Copy it again, or fit again with "
        "`stpde run` on the job.json beside it."
    )


def _check_seal(path: Path) -> bool:
    """Whether the file has a seal. HDF5 may hang on damage or miss it, so this comes first."""
    content = path.read_bytes()
    found = content[-_SEAL_SIZE:]
    if found.startswith(_SEAL) and found != seal(memoryview(content)[:-_SEAL_SIZE]):
        raise damaged(path)
    return found.startswith(_SEAL)


def _check_format(path: Path, version: object) -> None:
    if not isinstance(version, int | np.integer):
        raise InputError(f"{path} is not a model file. Give the model.nc of an earlier fit.")
    if version > MODEL_FORMAT:
        raise InputError(
            f"{path} is from a newer stpde: it has format {version}, and this version reads up to "
            f"{MODEL_FORMAT}. Upgrade stpde, or fit again."
        )
