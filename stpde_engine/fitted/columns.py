"""Adds results to a user's table without overwriting any of its columns."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd


def with_columns(table: pd.DataFrame, added: Mapping[str, Any]) -> Any:
    """A column of the table that has one of the new names gets `_input` after its own."""
    taken = {str(name).lower() for name in (*table.columns, *added)}
    clashing = [name for name in table.columns if str(name).lower() in added]
    renamed = {name: unused_name(f"{name}_input", taken) for name in clashing}
    return table.rename(columns=renamed).assign(**added)


def unused_name(name: str, taken: Collection[str]) -> str:
    """`taken` is in lower case, since a GeoPackage ignores the case of names."""
    while name.lower() in taken:
        name += "_"
    return name
