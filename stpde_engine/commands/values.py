"""Checks one option's value, whether it was typed, read from a job file or given in Python."""

import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..options.jobs import Option

LAYER_KINDS = ("table", "polygons", "lines", "shapes")
PATH_KINDS = (*LAYER_KINDS, "file", "files", "folder", "number_or_raster")
LIST_KINDS = ("columns", "texts", "files")


def checked(option: Option, value: Any, base: Path) -> Any:
    """The value in its declared type, with paths made absolute from `base`."""
    kind = option.declaration.kind
    if kind == "files":
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(_path(option, item, base) for item in items)
    if kind in LIST_KINDS:
        return tuple(_text(option, item) for item in _items(value))
    if kind in ("integer", "number") or (kind == "number_or_raster" and _is_number(value)):
        return _number(option, value)
    if kind in PATH_KINDS:
        return _path(option, value, base)
    if kind == "flag":
        if value not in (True, False):
            raise _refusal(option, "true or false", value)
        return bool(value)
    if kind == "choice":
        return _choice(option, value)
    if kind == "crs" and hasattr(value, "to_wkt"):
        return value.to_wkt()
    return _text(option, value)


def between_commas(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return between_commas(value)
    if hasattr(value, "to_numpy") and hasattr(value, "ndim"):  # a Series or a DataArray
        value = value.to_numpy()[()]
    return list(value) if isinstance(value, Iterable) and not isinstance(value, dict) else [value]


def _text(option: Option, value: Any) -> str:
    if isinstance(value, bool | list | tuple | dict | None):
        raise _refusal(option, "a name or a text", value)
    return str(value)


def _path(option: Option, value: Any, base: Path) -> Any:
    if isinstance(value, str | os.PathLike) and str(value).strip() and "\0" not in str(value):
        text = os.path.expanduser(value)  # noqa: PTH111  (Path would mangle GDAL's /vsizip//x)
        return text if text.startswith("/vsi") else str(base / text)
    is_json = isinstance(value, str | int | float | list | dict | None)
    if is_json or option.declaration.kind in ("folder", "file"):
        raise _refusal(option, "a path", value)
    return value  # a data frame or a geometry


def _is_number(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return False
    return not isinstance(value, bool)


def _number(option: Option, value: Any) -> float:
    declared = option.declaration
    if not _is_number(value) or not math.isfinite(number := float(value)):
        raise _refusal(option, "a number", value)
    if declared.above is not None and number <= declared.above:
        raise _refusal(option, f"greater than {declared.above:g}", value)
    if declared.at_least is not None and number < declared.at_least:
        raise _refusal(option, f"at least {declared.at_least:g}", value)
    if declared.kind != "integer":
        return number
    if not number.is_integer():
        raise _refusal(option, "a whole number", value)
    return int(number)


def _choice(option: Option, value: Any) -> str:
    choices = option.declaration.choices
    for choice in choices:
        if str(value).lower().replace("-", "_") == choice.lower().replace("-", "_"):
            return choice
    raise _refusal(option, "one of " + ", ".join(choices), value)


def _refusal(option: Option, wanted: str, value: Any) -> InputError:
    name = option.name if option.declaration.positional else option.flag
    return InputError(f"{name} must be {wanted}, not {value!r:.80}.")
