"""Names of columns, layers and classes, however they are spelled."""

import re
import unicodedata
from collections.abc import Sequence

from .numbers import as_text


def name_key(name: object) -> str:
    """What two spellings of a name share when they differ in case, spaces or accents' encoding."""
    return re.sub(r"[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def distinct_names(names: Sequence[object]) -> tuple[list[str], tuple[str, ...]]:
    """Column names made distinct, and those that were repeated."""
    distinct: list[str] = []
    repeated = []
    for position, given in enumerate(names, start=1):
        name = as_text(given).strip("\ufeff") or f"column {position}"
        if name in distinct:
            repeated.append(name)
            name = f"{name} ({position})"
        distinct.append(name)
    return distinct, tuple(repeated)
