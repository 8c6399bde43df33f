"""The rows and the stations that a fit gives cause to distrust."""

from typing import Any

import pandas as pd

from ...read.conventions import Columns
from .markup import Markup, number, section, table, tag

_MOST_ROWS = 10


def suspect_section(found: dict[str, Any], rows: pd.DataFrame, columns: Columns) -> Markup:
    parts = [tag("p", found["sentence"])]
    if stations := found["stations"]:
        named = ([one.get("name") or one["id"], one["fault"]] for one in stations[:_MOST_ROWS])
        parts.append(table(["Station", "Against its neighbours, it"], named))
    if len(rows):
        place = [columns.id] if columns.id in rows else columns.coordinates
        shown = [name for name in (*place, *columns.time, columns.value) if name in rows]
        worst = (
            [*(row[name] for name in shown), number(row["expected"]), number(row["score"], 2)]
            for _, row in rows.head(_MOST_ROWS).astype(object).iterrows()
        )
        text = (
            "The worst rows are below. A score is in standard deviations from what the other rows "
            "lead one to expect. A real but very local event looks the same as a fault."
        )
        parts += [tag("p", text), table([*map(str, shown), "Expected", "Score"], worst)]
    return section("What to distrust", *parts)
