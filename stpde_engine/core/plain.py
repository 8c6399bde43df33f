"""Values that every JSON parser reads: no NaN, no NumPy types."""

import math
from pathlib import Path
from typing import Any


def plain(value: Any) -> Any:
    """The value as plain lists, dicts and scalars, with None for numbers that are not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
